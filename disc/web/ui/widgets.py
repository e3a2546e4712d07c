"""Pieces of layout and event settings that the tabs share."""

import base64
import json
from collections.abc import Callable
from typing import Any

import gradio as gr

from disc import schemes
from disc.web import limits
from disc.web.ui.wording import title_of

_LATEX: list[dict[str, str | bool]] = [
    {"left": "$$", "right": "$$", "display": True},
    {"left": "$", "right": "$", "display": False},
]
SCHEME_CHOICES = [(title_of(scheme), name) for name, scheme in schemes.DEFAULTS.items() if not scheme.needs_list]

_QUIET: dict[str, Any] = {"api_visibility": "private", "show_progress": "hidden"}
AT_ONCE: dict[str, Any] = _QUIET | {"queue": False, "trigger_mode": "always_last"}
IN_BROWSER: dict[str, Any] = _QUIET | {"fn": None}
USES_MODEL: dict[str, Any] = _QUIET | limits.MODEL_LANE | {"show_progress": "minimal"}
DETECTS: dict[str, Any] = _QUIET | limits.DETECT_LANE | {"show_progress": "minimal", "trigger_mode": "always_last"}
# For handlers that say themselves how far they are.
USES_MODEL_QUIETLY: dict[str, Any] = USES_MODEL | _QUIET
DETECTS_QUIETLY: dict[str, Any] = DETECTS | _QUIET
COMPUTES: dict[str, Any] = DETECTS | limits.LESSON_LANE

Updates = dict[Any, Any]


def lesson(markdown: str) -> gr.Markdown:
    """For our own words only: visitors' text never goes through Markdown."""
    return gr.Markdown(markdown, latex_delimiters=_LATEX, elem_classes="lesson")


def key_field(blank_means: str, name: str, *, is_public: bool) -> gr.Textbox:
    remark = " Anyone can read or forge what is written with it." if is_public else ""
    return gr.Textbox(label="Key", type="password", info=f"Blank means {blank_means}.{remark}", elem_id=name)


def plot(name: str, title: str, how_to_read: str, figure: Any = None) -> gr.Plot:
    """A plot in a column of its own, with one sentence on how to read it."""
    with gr.Column(min_width=320, elem_classes="plot-column"):
        gr.Markdown(f"**{title}** {how_to_read}", latex_delimiters=_LATEX, elem_classes="caption")
        return gr.Plot(figure, label=title, show_label=False, container=False, elem_id=name)


def slider(label: str, low: float, high: float, value: float, step: float = 1, **more: Any) -> gr.Slider:
    """For values that answer at once. A number half typed into the box is clamped, where Gradio would show an error."""
    control = strict_slider(label, low, high, value, step, **more)

    def clamp(payload: Any) -> float:
        inside = min(max(payload, low), high) if isinstance(payload, int | float) else value
        return round(inside) if step >= 1 else float(inside)

    control.preprocess = clamp  # type: ignore[method-assign]
    return control


def strict_slider(label: str, low: float, high: float, value: float, step: float = 1, **more: Any) -> gr.Slider:
    """For the size of a job: the server refuses a value out of range."""
    return gr.Slider(low, high, value, step=step, label=label, buttons=[], **more)


def download_button(label: str, file_name: str, media_type: str) -> gr.Textbox:
    """Lays out the button. What it saves is the value of the hidden box that is returned."""
    button, content = gr.Button(label, size="md"), gr.Textbox(visible=False)
    save = f"(content) => disc.save(content, {json.dumps(file_name)}, {json.dumps(media_type)})"
    button.click(inputs=content, js=save, **IN_BROWSER)
    return content


def download_on_request(label: str, file_name: str, make: Callable[[Any], bytes], source: gr.State) -> None:
    """For a large file, which `make` gives from the value of `source` only once it is asked for. No disk sees it."""
    button, content = gr.Button(label, size="md"), gr.Textbox(visible=False)

    def encoded(value: Any) -> str:
        if value is None:
            raise gr.Error("The page no longer holds this. Make it again, and then download it.", print_exception=False)
        return base64.b64encode(make(value)).decode()

    save = f"""(content) => {{
        if (content) disc.save(Uint8Array.from(atob(content), (each) => each.charCodeAt(0)), {json.dumps(file_name)});
        return "";
    }}"""
    made = button.click(encoded, source, content, **_QUIET, **limits.LESSON_LANE)
    made.success(inputs=content, outputs=content, js=save, **IN_BROWSER)
