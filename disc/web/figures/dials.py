"""Round pictures in SVG. A place on a circle is a share of a full turn, clockwise from the top.

Gradio changes HTML in place, so whatever has the class "turns" moves smoothly to its next angle.
"""

import math

from disc.web.markup import escape


def point(place: float, radius: float) -> tuple[float, float]:
    return round(radius * math.sin(math.tau * place), 1), round(-radius * math.cos(math.tau * place), 1)


def at(place: float, radius: float, content: str) -> str:
    x, y = point(place, radius)
    return f'<g transform="translate({x} {y})">{content}</g>'


def turned(share: float, content: str) -> str:
    return f'<g class="turns" style="transform: rotate({360 * share:.2f}deg)">{content}</g>'


def sector(start: float, stop: float, radius: float, style: str) -> str:
    """In two arcs, since one cannot be a whole circle."""
    first, *others = ("{} {}".format(*point(place, radius)) for place in (start, (start + stop) / 2, stop))
    arcs = "".join(f"A{radius} {radius} 0 0 1 {each}" for each in others)
    return f'<path class="{style}" d="M0 0L{first}{arcs}Z"/>'


def pointer(rim: float) -> str:
    """At the top of a circle, pointing in."""
    return f'<path class="pointer" d="M0 {22 - rim}l-11 -25a12 12 0 0 1 22 0Z"/>'


def picture(name: str, description: str, content: str, box: str) -> str:
    return f'<svg class="{name}" viewBox="{box}" role="img" aria-label="{escape(description)}">{content}</svg>'


def small_dial(shift: float) -> str:
    face = '<circle class="face" r="18"/>' + sector(0, shift, 18, "swept")
    hand = turned(shift, '<path class="hand" d="M0 0V-18"/>')
    return f'<svg class="dial" viewBox="-20 -20 40 40" aria-hidden="true">{face}{hand}</svg>'
