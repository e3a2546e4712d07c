"""The first tab: writing and detecting side by side."""

from typing import Any

import gradio as gr

from disc.web.host import Host
from disc.web.tabs.detector import Detector
from disc.web.tabs.generator import Generator
from disc.web.widgets import IN_BROWSER


def build(host: Host, written: gr.State) -> None:
    with gr.Row():
        with gr.Column(min_width=320):
            generator = Generator(host, written)
        with gr.Column(min_width=320):
            detector = Detector(host)
    detector.add_results()

    # The detector follows the writer's settings, so a pasted text is checked as it was written.
    ours: list[Any] = [generator.key, generator.bits, generator.model, generator.with_model]
    theirs = [detector.key, detector.bits, detector.model, detector.with_model]
    copy = "(...values) => values"
    generator.start.click(inputs=ours, outputs=theirs, js=copy, **IN_BROWSER)
    for source, target in zip(ours, theirs, strict=True):
        source.change(inputs=source, outputs=target, js=copy, **IN_BROWSER)
    detector.run_after(generator.send.click, [generator.text, *ours], lambda *values: values)
