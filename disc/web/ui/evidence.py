"""A detection's three plots under their captions, and the button that downloads its report."""

from collections.abc import Callable, Iterable, Set
from typing import Any

import gradio as gr

from disc.batch.results import Failure, Result
from disc.plots import captions
from disc.plots.detection import three_plots
from disc.plots.report import HtmlReport
from disc.result import Detection
from disc.web.ui.widgets import download_on_request

_NAMES = ("scores", "shift", "start")


class ThreePlots:
    """Lays out the row. The ids of its parts begin with `prefix`."""

    def __init__(self, prefix: str) -> None:
        headings, plots = [], []
        with gr.Row():
            for name, title in zip(_NAMES, captions.TITLES, strict=True):
                with gr.Column(min_width=280, elem_classes="plot-column"):
                    headings.append(gr.HTML(elem_id=f"{prefix}-{name}-caption", elem_classes="plot-caption"))
                    plots.append(gr.Plot(label=title, show_label=False, container=False, elem_id=f"{prefix}-{name}"))
        self.outputs: list[Any] = [*headings, *plots]

    @staticmethod
    def of(text: str, found: Detection, spoiled: Set[int] = frozenset()) -> list[Any]:
        """The values of `outputs`."""
        return [*captions.above_the_plots(found), *three_plots(text, found, spoiled)]


def report_button(latest: gr.State, results_of: Callable[[Any], Iterable[Result | Failure]]) -> None:
    download_on_request(
        "Download a report", "disc-report.html", lambda value: HtmlReport.of(results_of(value)).encode(), latest
    )
