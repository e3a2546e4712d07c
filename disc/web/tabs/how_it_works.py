"""How it works: the lessons, in the order of teaching."""

import gradio as gr

from disc.web.host import Host
from disc.web.tabs import rule, stepper


def build(host: Host, written: gr.State, tab: gr.Tab) -> None:
    rule.build()
    stepper.build(host, written, tab)
