"""The tab "Try it": write a text, and detect in it. This file lays it out.

generator.py    the writing half, with live_view.py. Start here
text_box.py     the one place where the text is read and edited
detector.py     its verdict; files.py does the same for files
evidence.py     its colours and the three plots
inspecting.py   a clicked token and its rivals
session.py      what is remembered of a visitor
"""

import gradio as gr

from disc.web.host import Host
from disc.web.try_it.detector import DetectorPanel
from disc.web.try_it.generator import GeneratorPanel
from disc.web.try_it.session import SessionState
from disc.web.try_it.text_box import TextPanel
from disc.web.ui.latest_text import LatestText
from disc.web.ui.reloading import keep_over_reload
from disc.web.ui.widgets import IN_BROWSER, lesson


def build(host: Host, latest: LatestText, page: gr.Blocks) -> None:
    session = gr.State(SessionState())
    with gr.Row(elem_id="bench"):
        with gr.Column(elem_id="hiding"):
            generator = GeneratorPanel(host)
        with gr.Column(elem_id="finding"):
            with gr.Row(elem_id="text-and-verdict"):
                with gr.Column(elem_id="editor"):
                    text = TextPanel()
                with gr.Column(elem_id="reading"):
                    lesson("## 3. Read it back")
                    live = gr.HTML(elem_id="live")
                    detector = DetectorPanel(host, session, text, generator.key)
            detector.add_results()
            detector.add_settings()
    detector.connect(latest.written)
    writes = generator.connect(session, latest.written, text, live)
    latest.set_by(writes)
    detector.follow(writes, [live, text.live_colours])
    # A text is checked as it was written.
    generator.start.click(inputs=generator.with_model, outputs=detector.with_model, js="(on) => on", **IN_BROWSER)

    restored = keep_over_reload(page, {"text": text.box} | generator.kept | detector.kept)
    generator.catch_up(restored)
    detector.open_after(restored)
    restored.then(js="() => void disc.start()", **IN_BROWSER)
