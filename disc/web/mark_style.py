"""How a text's marks are told apart: by a number, a colour and a kind of underline."""

_BLUE_HUE = 247
# Each step of the golden angle lands far from all the hues before it.
_HUE_STEP = 137.5
_UNDERLINES = ("solid", "dashed", "double", "dotted")


def style(index: int) -> str:
    """An attribute that sets the variables which marks.css uses."""
    hue = (_BLUE_HUE + _HUE_STEP * index) % 360
    return f'style="--hue: {hue:g}; --underline: {_UNDERLINES[index % len(_UNDERLINES)]}"'


def badge(index: int) -> str:
    return f'<span class="badge" {style(index)}>{index + 1}</span>'
