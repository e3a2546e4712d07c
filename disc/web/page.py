"""Puts the tabs together."""

import gradio as gr

from disc.web import api, break_it, distortion, experiment, how_it_works, length, limits, try_it, who_leaked
from disc.web.host import Host
from disc.web.try_it import files
from disc.web.ui.latest_text import LatestText
from disc.web.ui.widgets import IN_BROWSER

_MASTHEAD = (
    '<header class="masthead"><h1>DISC</h1>'
    "<p>Hide a message in a language model's text, without changing the model's distribution.</p></header>"
)
_CREDIT = (
    "After “Multi-Bit Distortion-Free Watermarking for Large Language Models” by Massieh Kordi Boroujeny, "
    "Ya Jiang, Kai Zeng and Brian Mark. DISC stands for Distribution Interval Shift Coding."
)


def _tab(label: str, address: str) -> gr.Tab:
    """People keep addresses, so they stay as they are when a label changes."""
    return gr.Tab(label, id=address, elem_id=f"tab-{address}")


def build(host: Host) -> gr.Blocks:
    page = api.TolerantBlocks(
        title="DISC: a watermark that carries a message",
        analytics_enabled=False,
        fill_width=True,
        delete_cache=(limits.UPLOAD_SECONDS, limits.UPLOAD_SECONDS),
    )
    with page:
        gr.HTML(_MASTHEAD)
        latest = LatestText()
        with gr.Tabs(overflow_behavior="wrap", elem_id="tabs"):
            with _tab("Try it", "try-it"):
                try_it.build(host, latest, page)
            with _tab("Who leaked it?", "who-leaked-it") as tab:
                who_leaked.build(host, tab)
            with _tab("How it works", "how-it-works") as tab:
                how_it_works.build(host, latest, tab)
            with _tab("Is it distortion-free?", "distortion-free"):
                distortion.build(host)
            with _tab("Try to break it", "break-it") as tab:
                break_it.build(host, latest, tab)
            with _tab("How much text?", "how-much-text"):
                length.build(host, latest)
            with _tab("The paper's experiment", "experiment") as tab:
                experiment.build(tab)
        gr.Markdown(_CREDIT, elem_classes="caption")
        page.load(js=files.WITHHOLD_FILES_OVER_LIMITS, **IN_BROWSER)
        api.add_endpoints(host)
    page.queue(max_size=limits.QUEUE_LENGTH, api_open=False)
    page.serve_in_turn()
    return page
