"""Downloads are made in the browser, so that no visitor's result is ever a file on the server."""

import json

import gradio as gr

from disc.web.widgets import IN_BROWSER


def download_button(label: str, file_name: str, media_type: str) -> gr.Textbox:
    """Lays out the button. What it saves is the value of the hidden box that is returned."""
    button, content = gr.Button(label, size="md"), gr.Textbox(visible=False)
    save = f"""(content) => {{
        const link = document.createElement("a");
        link.href = URL.createObjectURL(new Blob([content], {{type: {json.dumps(media_type)}}}));
        link.download = {json.dumps(file_name)};
        link.click();
    }}"""
    button.click(inputs=content, js=save, **IN_BROWSER)
    return content
