"""A word on its way into a text and back, in HTML. Pressing a button shows whatever has the same `data-part`."""

import unicodedata
from collections.abc import Sequence

import numpy as np

from disc.core.display import counted, printable, show_message
from disc.core.messages import MAX_BYTES, Payload, header_length
from disc.lessons.message_path import SCHEME, Ballot, Carrier, VoteCount
from disc.web.how_it_works.dials import small_dial
from disc.web.ui import markup
from disc.web.ui.markup import escape

_TOKENS_SHOWN = 6
_FIRST_PART = 2
_KINDS = ("text", "data", "a number")


def way_in(payload: Payload, carriers: Sequence[Carrier]) -> str:
    pieces = _pieces(payload)
    buttons = "".join(
        _button(part, f"<b>{escape(name)}</b><span>{escape(detail)}</span>", _tokens_of(part, carriers))
        for part, (name, detail) in enumerate(pieces)
    )
    shifts = "".join(_panel(part, _shifts(part, carriers)) for part in range(len(pieces)))
    tokens = "".join(
        f'<span class="unscored">{escape(each.text)}</span>'
        if each.piece is None
        else f'<span data-part="{each.piece}" class="{"lit" * (each.piece == _FIRST_PART)}">{escape(each.text)}</span>'
        for each in carriers
    )
    passage = f'<div class="passage" tabindex="0" role="region" aria-label="The text that carries it">{tokens}</div>'
    return _stages(
        _stage("Letters become bytes", "A byte is a number up to 255. Some letters take several.", _letters(payload)),
        _stage(
            "Bytes become pieces",
            "The length, each pair of neighbours, and a check on the whole. The key gives each token one piece. "
            "Press a piece to follow it.",
            f'<div class="parts">{buttons}</div>',
        ),
        _stage(
            "A piece becomes shifts",
            "The key mixes the piece with the last three tokens into a shift: how far the wheel turns. "
            "So one piece gives a new shift each time.",
            shifts,
            "snug",
        ),
        _stage(
            "The shifts pick tokens",
            "The framed tokens carry this piece. Dotted ones were sampled plainly, and carry nothing.",
            passage,
        ),
    )


def way_out(count: VoteCount, verdict: str) -> str:
    """`verdict` is HTML."""
    headers = [
        f"{counted(header_length(each), 'byte')} of {_KINDS[each // MAX_BYTES]}" for each in range(3 * MAX_BYTES)
    ]
    values = [f"{value} “{chr(value)}”" if 32 <= value < 127 else str(value) for value in range(256)]
    messages = [f"“{show_message(Payload(count.payload.header, each).message())}”" for each in count.proposals]
    questions = [
        ("Length", count.header, headers, False),
        *(
            (f"Byte {place + 1}", ballot, values, not count.sure and place in count.doubtful_bytes)
            for place, ballot in enumerate(count.body)
        ),
        ("Check", count.check, messages, not count.sure),
    ]
    buttons = "".join(
        _button(
            part,
            f"<span>{name}{', in doubt' * doubted}</span>{_spikes(ballot)}<b>{escape(answers[ballot.chosen])}</b>",
            f"{ballot.totals[ballot.chosen]:+.1f}, rival {ballot.totals[ballot.rival]:+.1f}"
            + "<br>Fewer votes: see why" * (ballot.lead < 0),
            "doubted" * doubted,
        )
        for part, (name, ballot, answers, doubted) in enumerate(questions)
    )
    tables = "".join(_panel(part, _voters(*question[:3])) for part, question in enumerate(questions))
    doubts = () if count.sure else count.doubtful_bytes
    return _stages(
        _stage(
            "Tokens become votes",
            "The detector has the text and the key, and tries every answer. It takes that answer's shift off each "
            "token's keyed number. If the answer is right, what is left tends to be small, and that is a vote for it. "
            "With the model, a token votes against an answer under which it would have lost its race.",
            tables,
        ),
        _stage(
            "Votes become bytes",
            "A spike for each possible answer, and a dot on the one read. Press one to see its votes above. "
            "A byte's votes take its neighbours as read. Likely spelling and the check count too, so the tallest spike "
            "need not win.",
            f'<div class="parts ballots">{buttons}</div>',
            "snug",
        ),
        _stage("Bytes become letters", "", _letters(count.payload, doubts) + verdict),
    )


def _stages(*stages: str) -> str:
    return f'<ol class="stages">{"".join(stages)}</ol>'


def _stage(title: str, words: str, content: str, style: str = "") -> str:
    return f'<li class="{style}"><div><h4>{title}</h4><p class="caption">{words}</p></div><div>{content}</div></li>'


def _button(part: int, content: str, small: str, style: str = "") -> str:
    state = f'data-part="{part}" aria-pressed="{str(part == _FIRST_PART).lower()}"'
    return f'<button type="button" class="{style}" {state}>{content}<small>{small}</small></button>'


def _panel(part: int, content: str) -> str:
    return f'<div class="panel{" lit" * (part == _FIRST_PART)}" data-part="{part}">{content}</div>'


def _spelled(payload: Payload) -> list[tuple[str, bytes]]:
    """Each letter, in a form that can be seen, with its bytes. A byte that spells nothing has a question mark."""
    if not isinstance(payload.message(), str):
        return [("?", bytes([value])) for value in payload.data]
    letters = payload.data.decode("utf-8", "surrogateescape")
    return [(_visible(letter), letter.encode("utf-8", "surrogateescape")) for letter in letters]


def _visible(letter: str) -> str:
    kind = unicodedata.category(letter)
    if kind[0] not in "CMZ" or kind == "Cn":  # An emoji may be newer than Python's tables.
        return letter
    return "␣" if letter == " " else "?" if kind == "Cs" else f"U+{ord(letter):04X}"


def _letters(payload: Payload, doubtful: tuple[int, ...] = ()) -> str:
    tiles, first = "", 0
    for letter, data in _spelled(payload):
        doubted = any(first + place in doubtful for place in range(len(data)))
        values = "".join(f"<code>{value}</code>" for value in data)
        tiles += f'<div class="{"doubted" * doubted}"><b>{escape(letter)}</b><span>{values}</span></div>'
        first += len(data)
    return f'<div class="letters">{tiles}</div>'


def _pieces(payload: Payload) -> list[tuple[str, str]]:
    owners = ["start", *(letter for letter, data in _spelled(payload) for _ in data), "end"]
    values = [0, *payload.data, 0]
    pairs = [
        (f"{owners[place]} + {owners[place + 1]}", f"{values[place]}, {values[place + 1]}")
        for place in range(len(values) - 1)
    ]
    return [("length", counted(len(payload.data), "byte")), *pairs, ("check", "all bytes")]


def _tokens_of(part: int, carriers: Sequence[Carrier]) -> str:
    return counted(sum(each.piece == part for each in carriers), "token")


def _token(text: str) -> str:
    return printable(text.strip()) or ("↵" if "\n" in text else "␣" if text else "part of a letter")


def _shifts(part: int, carriers: Sequence[Carrier]) -> str:
    places = [place for place, each in enumerate(carriers) if each.piece == part]
    if not places:
        return "<p>No token of this text got this piece. A longer text would have some.</p>"
    cards = ""
    for place in places[:_TOKENS_SHOWN]:
        before = [each.text for each in carriers[:place]]
        start = [index for index, text in enumerate(before) if text.strip()][-SCHEME.context_tokens :]
        context, carrier = " ".join("".join(before[min(start, default=0) :]).split()), carriers[place]
        cards += (
            f"<div><span>…{escape(context)}</span>{small_dial(carrier.shift)}<small>shift {carrier.shift:.2f}</small>"
            f"<b>{escape(_token(carrier.text))}</b></div>"
        )
    return f'<div class="shifts">{cards}</div>'


def _spikes(ballot: Ballot) -> str:
    """From the middle answer's total upward, so that the many poor answers lie flat."""
    heights = np.maximum(ballot.totals - np.median(ballot.totals), 0)
    heights = 1 + 43 * heights / (heights.max() or 1)
    xs = np.linspace(5, 123, len(heights))
    others = "".join(f"M{x:.1f} 50v-{height:.0f}" for x, height in zip(xs, heights, strict=True))
    x, height = xs[ballot.chosen], heights[ballot.chosen]
    chosen = f'<path class="read" d="M{x:.1f} 50v-{height:.0f}"/><circle cx="{x:.1f}" cy="{50 - height:.0f}" r="4"/>'
    return f'<svg class="spikes" viewBox="0 0 128 51" aria-hidden="true"><path d="{others}"/>{chosen}</svg>'


def _voters(name: str, ballot: Ballot, answers: list[str]) -> str:
    loudest = sorted(ballot.voters, key=lambda each: -max(map(abs, each.votes)))
    shown, others = loudest[:_TOKENS_SHOWN], loudest[_TOKENS_SHOWN:]
    rows = [
        [_token(each.text), *(f"{v:.3f} → {vote:+.1f}" for v, vote in zip(each.v, each.votes, strict=True))]
        for each in shown
    ]
    if others:
        rows.append([f"{len(others)} more", *(f"{sum(each.votes[side] for each in others):+.1f}" for side in (0, 1))])
    both = ballot.chosen, ballot.rival
    rows.append(["All votes", *(f"{ballot.totals[answer]:+.1f}" for answer in both)])
    head = ["Token", f"If it is {answers[both[0]]}", f"If it is {answers[both[1]]}"]
    key = f"{name}: the answer read, and its best rival. Each cell gives what is left, then the vote."
    return f'<p class="caption">{key}</p>{markup.table(head, rows)}{_why_outvoted(name, ballot)}'


def _why_outvoted(name: str, ballot: Ballot) -> str:
    if ballot.lead >= 0:
        return ""
    words = f"The rival has {-ballot.lead:.1f} more votes here. "
    if name == "Length":
        words += "But a length is chosen by its best stretch of the text, and by how well a whole message of it fits."
        return markup.card("", "", words)
    total = ballot.lead + ballot.spelling + ballot.elsewhere
    words += (
        f"But the detector weighs whole messages. Against this rival, likely spelling gives the answer read "
        f"{ballot.spelling:+.1f}, and the votes on {'the bytes' if name == 'Check' else 'the check'} give it "
        f"{ballot.elsewhere:+.1f}. "
    )
    if total >= 0:
        return markup.card("", "", f"{words}So it wins by {total:.1f}.")
    return markup.card(
        "", "", f"{words}It still trails by {-total:.1f}, but the rival missed the detector's shortlist."
    )
