"""Controls whose values a reload keeps. reloading.js stores them."""

import json
from collections.abc import Mapping
from typing import Any

import gradio as gr
from gradio.events import Dependency

from disc.web.ui.widgets import IN_BROWSER


def keep_over_reload(page: gr.Blocks, controls: Mapping[str, Any]) -> Dependency:
    """Gives the event of putting them back. Never pass a key's field."""
    parts = list(controls.values())
    # A choice that the host no longer offers is not put back.
    choices = {name: [value for _, value in getattr(each, "choices", ())] for name, each in controls.items()}
    remember = f"(...values) => disc.controls.remember({json.dumps(list(controls))}, values)"
    gr.on([each.change for each in parts], inputs=parts, js=remember, **IN_BROWSER)
    restored: Dependency = page.load(
        outputs=parts, js=f"() => disc.controls.recall({json.dumps(choices)})", **IN_BROWSER
    )
    return restored
