"""The look that all figures share."""

import html
from typing import Any

import plotly.graph_objects as go

from disc.core.display import printable, shortened

# Blue and orange stay apart for every kind of colour blindness, and each has 3:1 contrast on white and on dark.
# The page's page.css repeats them as variables.
BLUE = "#2f83c5"
ORANGE = "#d47500"
GREY = "#858d99"
FAINT_BLUE = "rgba(47, 131, 197, 0.2)"
FAINT_GREY = "rgba(133, 141, 153, 0.22)"
FONTS = ("system-ui", "-apple-system", "Segoe UI", "Noto Sans", "sans-serif")

Trace = dict[str, Any]

_AXIS = {
    "gridcolor": FAINT_GREY,
    "linecolor": GREY,
    "showline": True,
    "zeroline": False,
    "automargin": True,
    "fixedrange": True,  # Else a finger on a plot zooms it, and cannot scroll the page.
}
_LONGEST_LABEL = 16

PERCENT_AXIS = {"tickformat": ".0%"}


def figure(
    traces: list[Trace],
    x_title: str,
    y_title: str,
    *,
    x: dict[str, Any] | None = None,
    y: dict[str, Any] | None = None,
    height: int = 320,
    **layout: Any,
) -> go.Figure:
    return go.Figure(
        traces,
        {
            "template": {},
            "height": height,
            "margin": {"l": 10, "r": 14, "t": 48, "b": 10},
            "paper_bgcolor": "rgba(0,0,0,0)",
            "plot_bgcolor": "rgba(0,0,0,0)",
            "font": {"family": ", ".join(FONTS), "size": 13, "color": GREY},
            "hoverlabel": {"bgcolor": "#1e293b", "bordercolor": GREY, "font": {"color": "white"}},
            "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "font": {"size": 12}},
            "xaxis": _AXIS | {"title": {"text": x_title, "standoff": 8}} | (x or {}),
            "yaxis": _AXIS | {"title": {"text": y_title, "standoff": 8}} | (y or {}),
            **layout,
        },
    )


def _trace(kind: str, name: str, x: Any, y: Any, hover: str) -> Trace:
    # Plain lists, because Gradio's plotly.js is older than this Plotly's binary arrays.
    x, y = (values.tolist() if hasattr(values, "tolist") else list(values) for values in (x, y))
    return {"type": kind, "name": name, "x": x, "y": y, "hovertemplate": f"{hover}<extra></extra>"}


def line(name: str, x: Any, y: Any, colour: str, hover: str, dash: str = "solid", **more: Any) -> Trace:
    style = {"color": colour, "dash": dash, "width": 2.2}
    return _trace("scatter", name, x, y, hover) | {"mode": "lines", "line": style} | more


def level(name: str, x: Any, height: float, colour: str, dash: str) -> Trace:
    """A horizontal line across `x`."""
    return line(name, [float(min(x)), float(max(x))], [height] * 2, colour, f"{name}: %{{y:.4~g}}", dash)


def points(
    name: str, x: Any, y: Any, colour: str, hover: str, symbol: str = "circle", size: int = 9, **more: Any
) -> Trace:
    marker = {"color": colour, "symbol": symbol, "size": size, "line": {"color": colour, "width": 1.5}}
    return _trace("scatter", name, x, y, hover) | {"mode": "markers", "marker": marker} | more


def bars(name: str, x: Any, y: Any, colour: str, hover: str, **more: Any) -> Trace:
    return _trace("bar", name, x, y, hover) | {"marker": {"color": colour, "line": {"width": 0}}} | more


def token_label(text: str) -> str:
    return f"“{plain_label(text.strip() or text, _LONGEST_LABEL)}”"


def plain_label(text: str, longest: int) -> str:
    """Plotly reads labels as HTML and a pair of dollar signs as LaTeX, so both are escaped."""
    return html.escape(printable(shortened(text, longest)), quote=False).replace("$", "&#36;")


def labelled(labels: list[str]) -> dict[str, Any]:
    """An axis of positions 0, 1, 2, ... Labels as categories would merge tokens that look alike."""
    return {"tickmode": "array", "tickvals": list(range(len(labels))), "ticktext": labels, "showgrid": False}
