"""The tab "Try it": write a text, and detect in it. This file lays it out.

generator.py    the writing half, with live_view.py. Start here
detector.py     the text and its verdict; files.py does the same for files
evidence.py     the coloured text and the three plots
inspecting.py   a clicked token and its rivals
session.py      what is remembered of a visitor
"""

from typing import Any

import gradio as gr

from disc.web.host import Host
from disc.web.try_it.detector import DetectorPanel
from disc.web.try_it.generator import GeneratorPanel
from disc.web.try_it.session import SessionState
from disc.web.ui.latest_text import LatestText
from disc.web.ui.widgets import IN_BROWSER, lesson


def build(host: Host, latest: LatestText) -> None:
    written = latest.written
    session = gr.State(SessionState())
    with gr.Row(elem_id="bench"):
        with gr.Column(min_width=320, scale=8, elem_id="hiding"):
            generator = GeneratorPanel(host)
        with gr.Column(min_width=320, scale=9):
            detector = DetectorPanel(host, session)
        with gr.Column(min_width=320, scale=9, elem_id="reading"):
            lesson("## 3. Read it back")
            live = gr.HTML(elem_id="live")
            detector.add_verdict()
    detector.add_results()
    with gr.Row():
        with gr.Column(min_width=320):
            generator.add_settings()
        with gr.Column(min_width=320):
            detector.add_settings()
    detector.connect()
    writes = generator.connect(session, written, detector.text, live)
    latest.set_by(writes)
    detector.follow(writes.then, written, live)

    # The detector follows the writer's settings, so that a text is checked as it was written.
    ours: list[Any] = [generator.key, generator.with_model]
    theirs = [detector.key, detector.with_model]
    copy = "(...values) => values"
    generator.start.click(inputs=ours, outputs=theirs, js=copy, **IN_BROWSER)
    for source, target in zip(ours, theirs, strict=True):
        source.change(inputs=source, outputs=target, js=copy, **IN_BROWSER)
