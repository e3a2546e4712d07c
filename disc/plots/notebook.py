"""A detection as one Plotly figure, and what a notebook shows of it."""

import html
import textwrap
from typing import Any

import plotly.graph_objects as go

from disc.core.display import headline, message_label, printable, show_message, show_p_value
from disc.plots import captions
from disc.plots.detection import three_plots
from disc.plots.style import FONTS, plain_label
from disc.result import Detection, text_sha256

# In pixels: the verdict, and for each plot its caption, its area and its axis.
_TOP, _CAPTION, _AREA, _AXIS = 70, 70, 170, 55
_LINE_LENGTH, _LONGEST_VERDICT = 85, 110
_INK = "#1e293b"


def verdict_figure(found: Detection, text: str | None) -> go.Figure:
    """The three plots, one under the other, each with its sentence."""
    if found.shift_curve is None or found.start_curve is None:
        raise ValueError("There is nothing to plot, since no token of the text could be scored. Give a longer text.")
    if text is not None and not isinstance(text, str):
        raise TypeError(f"The text must be a str, not {type(text).__name__}.")
    if text is not None and found.checked and text_sha256(text) != found.checked.text_sha256:
        raise ValueError("This is not the text that was checked. Give that one, or none.")
    title, subtitle = (plain_label(line, _LONGEST_VERDICT) for line in _verdict(found))
    height, annotations = 3 * (_CAPTION + _AREA + _AXIS) - _AXIS, []
    whole = go.Figure(layout={"template": {}})
    rows = zip(three_plots(text, found), captions.TITLES, captions.sentences(found), strict=True)
    for row, (plot, name, sentence) in enumerate(rows):
        number, top = str(row + 1) * bool(row), 1 - (row * (_CAPTION + _AREA + _AXIS) + _CAPTION) / height
        whole.add_traces(
            [each.update(xaxis=f"x{number}", yaxis=f"y{number}", legend=f"legend{number}") for each in plot.data]
        )
        domain = [max(0.0, top - _AREA / height), top]
        whole.update_layout(
            {
                f"xaxis{number}": plot.layout.xaxis.update(anchor=f"y{number}"),
                f"yaxis{number}": plot.layout.yaxis.update(anchor=f"x{number}", domain=domain),
                f"legend{number}": plot.layout.legend.update(y=top),
            }
        )
        words = "<br>".join(textwrap.wrap(f"<b>{name}.</b> {sentence}", _LINE_LENGTH))
        place = {"xref": "paper", "yref": "paper", "x": 0, "y": top, "yshift": 22, "yanchor": "bottom"}
        annotations.append(place | {"text": words, "showarrow": False, "align": "left"})
    return whole.update_layout(
        title={"text": title, "subtitle": {"text": subtitle}, "x": 0, "xref": "paper"},
        annotations=annotations,
        height=_TOP + height + _AXIS,
        margin={"t": _TOP, "b": _AXIS, "l": 70, "r": 20},
        font={"family": ", ".join(FONTS), "size": 13, "color": _INK},
        dragmode=False,
    )


def mime_bundle(found: Detection) -> dict[str, Any]:
    """The figure, as Plotly's renderer gives it, and the verdict in words for a notebook that cannot draw it."""
    title, *lines = (html.escape(printable(each)) for each in (*_verdict(found), *found.notes))
    words = {"text/html": f'<div class="tex2jax_ignore mathjax_ignore"><b>{title}</b><br>{"<br>".join(lines)}</div>'}
    if found.shift_curve is None:
        return words
    return words | dict(verdict_figure(found, None)._repr_mimebundle_())


def _verdict(found: Detection) -> tuple[str, str]:
    said = f"p = {show_p_value(found.log10_p)}"
    if found.best_guess is not None:
        said += f". {message_label(found.outcome, found.scheme or '')}: {show_message(found.best_guess)}"
    return headline([mark.outcome for mark in found.marks]), ("The strongest: " if found.marks[1:] else "") + said
