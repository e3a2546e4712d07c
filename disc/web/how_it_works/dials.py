"""Round pictures in SVG. A place on a circle is a share of a full turn, clockwise from the top.

Gradio changes HTML in place, so whatever has the class "turns" moves smoothly to its next angle.
"""

import math
from itertools import accumulate, pairwise

from disc.core.arrays import Floats
from disc.lessons.wheel import MESSAGES, Spin, Wheel
from disc.schemes.sampler import Draw
from disc.web.ui.markup import escape

_RIM, _LABELS, _STOPS = 148, 96, 184
_GOLDEN_RATIO = 0.618034
_BIT_RIM, _LINE_LEFT, _LINE_LENGTH, _LINE_TOP = 78, -180, 360, 160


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


def _slices(wheel: Wheel, radius: float, chosen: str = "") -> str:
    return "".join(
        sector(start, stop, radius, f"slice hue{index}{' chosen' if word == chosen else ''}")
        for index, (word, (start, stop)) in enumerate(zip(wheel.chances, pairwise(wheel.edges), strict=True))
    )


def wheel_of_words(spin: Spin, message: int) -> str:
    wheel, turn = spin.wheel, message / MESSAGES
    parts = [f'<path class="spoke" d="M0 0V-{_STOPS}"/>', _slices(wheel, _RIM, spin.word)]
    for (word, chance), (start, stop) in zip(wheel.chances.items(), pairwise(wheel.edges), strict=True):
        label = f'<text class="word{" chosen" if word == spin.word else ""}" y="-6">{word}</text>'
        label += f'<text class="chance" y="12">{chance:.0%}</text>'
        parts.append(at((start + stop) / 2, _LABELS + 4 * (chance < 0.15), turned(-turn, label)))
    parts.append(f'<path class="spoke" d="M0 0V-{_RIM}"/><circle class="handle" cy="-{_STOPS}" r="19"/>')
    stops = "".join(
        at(
            stop / MESSAGES,
            _STOPS,
            f'<g class="stop{" chosen" if stop == message else ""}" data-message="{stop}">'
            f'<circle r="19"/><text>{stop}</text></g>',
        )
        for stop in range(MESSAGES)
    )
    content = f'<circle class="track" r="{_STOPS}"/>{turned(turn, "".join(parts))}{stops}<circle class="hub" r="11"/>'
    chances = ", ".join(f"{word} {chance:.0%}" for word, chance in wheel.chances.items())
    description = f"A wheel of words: {chances}. Turned to message {message}, it has “{spin.word}” under the pointer."
    return picture("wheel", description, content + turned(spin.pointer, pointer(_RIM)), "-206 -206 412 412")


def sentence(spins: list[Spin], current: int) -> str:
    words = (
        f'{spin.wheel.lead} <span class="picked{" now" if place == current else ""}">{spin.word}</span>'
        for place, spin in enumerate(spins)
    )
    return f'<p class="sentence">{" ".join(words)}.</p>'


def tally(wheel: Wheel, pointers: Floats, counts: list[int], message: int) -> str:
    # Only a dot's angle means anything. Their distances differ so that all can be seen.
    dots = "".join(
        "M{} {}h0".format(*point(place, 64 + 34 * (index * _GOLDEN_RATIO % 1)))
        for index, place in enumerate(pointers.tolist())
    )
    content = turned(message / MESSAGES, _slices(wheel, 60)) + f'<path class="dots" d="{dots}"/>'
    ring = picture("ring", "The pointers of many keys, spread evenly around the wheel.", content, "-100 -100 200 200")
    full = 1.15 * max(wheel.chances.values())
    rows = "".join(
        f'<tr><th scope="row">{word}</th><td class="bar" aria-hidden="true">'
        f'<span class="hue{index}" style="width: {count / len(pointers) / full:.1%}"></span>'
        f'<i style="left: {chance / full:.1%}"></i></td><td>{count / len(pointers):.0%}</td><td>{chance:.0%}</td></tr>'
        for index, ((word, chance), count) in enumerate(zip(wheel.chances.items(), counts, strict=True))
    )
    head = '<tr><th>Word</th><td class="bar" aria-hidden="true"></td><th>Picked</th><th>Slice</th></tr>'
    return f'<div class="tally">{ring}<table>{head}{rows}</table></div>'


def readers_table(words: list[str], fitting: list[set[int]], current: int) -> str:
    """A row for each word. A message stays lit for as long as it has fitted every word."""
    standing = list(accumulate(fitting, lambda left, fits: left & fits))
    head = "".join(f'<th class="{"left" if each in standing[-1] else ""}">{each}</th>' for each in range(MESSAGES))
    rows = ""
    for place, (word, fits, left) in enumerate(zip(words, fitting, standing, strict=True)):
        cells = "".join(
            f'<td class="{"standing" if each in left else ""}">{_tick(each in fits)}</td>' for each in range(MESSAGES)
        )
        rows += f'<tr class="{"now" if place == current else ""}"><th scope="row">{escape(word)}</th>{cells}</tr>'
    return f'<table class="fits"><tr><th>Message</th>{head}</tr>{rows}</table>'


def _tick(fits: bool) -> str:
    return f'<span role="img" aria-label="{"fits" if fits else "does not fit"}">{"✓" if fits else "·"}</span>'


def bit_wheel(draw: Draw) -> str:
    """Above, the wheel of two slices. Below, the same cut at the top and laid flat."""
    chance, parts = draw.probability, ""
    for bit, start, stop in ((0, chance, 1), (1, 0, chance)):
        label = turned(-draw.shift, f'<text class="word">{bit if stop - start > 0.05 else ""}</text>')
        parts += sector(start, stop, _BIT_RIM, f"slice bit{bit}") + at((start + stop) / 2, 42, label)
    cut = f'<path class="cut" d="M0 0V-{_BIT_RIM + 16}"/><text class="note" x="22" y="-{_BIT_RIM + 14}">cut</text>'
    round_part = turned(draw.shift, parts) + cut + turned(draw.y, pointer(_BIT_RIM))

    def slid(share: float, content: str) -> str:
        return f'<g class="turns" style="transform: translateX({_LINE_LENGTH * share:.1f}px)">{content}</g>'

    width = _LINE_LENGTH * chance
    one = f'<text class="word" x="{min(width / 2, 16)}" y="20">{1 if chance > 0.05 else ""}</text>'
    one = f'<rect class="bit1" width="{width}" height="40"/>{one}'
    # The inner picture clips, so what slides off one end comes back at the other.
    line = (
        f'<svg class="line" width="{_LINE_LENGTH}" height="40"><rect class="bit0" width="{_LINE_LENGTH}" height="40"/>'
        f"{slid(draw.shift, one)}{slid(draw.shift - 1, one)}</svg>{slid(draw.y, pointer(8))}"
        f'<text class="note" x="4" y="56">0</text><text class="note" x="{_LINE_LENGTH - 4}" y="56">1</text>'
        f'<text class="note" x="{_LINE_LENGTH / 2}" y="56">the same rim, laid flat</text>'
    )
    content = f'{round_part}<g transform="translate({_LINE_LEFT} {_LINE_TOP - 30})">{line}</g>'
    description = f"A wheel with slices for 1 and 0, and its rim laid flat. The pointer is on the {draw.outcome}."
    return picture("wheel flat", description, content, "-196 -104 392 302")
