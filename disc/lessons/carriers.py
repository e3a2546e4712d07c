"""A message's way into a text in the token scheme: which piece of it each token carries, and at what shift."""

from collections.abc import Sequence
from dataclasses import dataclass

from disc.core.messages import Payload
from disc.core.prf import Secret, to_unit
from disc.models.spelling import Spelling
from disc.schemes.token import TokenScheme
from disc.schemes.token.lanes import BODY_LANE, HEADER_LANE, ROUTE_WORD, Lanes, lane_of, pair_of
from disc.text.contexts import ContextWindow
from disc.text.vocabulary import Vocabulary

SCHEME = TokenScheme()


@dataclass(frozen=True)
class Carrier:
    """A token as it was written. Of n bytes, piece 0 is the header, 1 to n + 1 are the pairs, and n + 2 is the check.

    A token that was sampled plainly has no piece.
    """

    text: str
    piece: int | None = None
    shift: float = 0.0


def carriers(
    root: Secret, vocabulary: Vocabulary, payload: Payload, tokens: Sequence[int], opening: int
) -> list[Carrier]:
    """`tokens` are the writer's own, and the first `opening` of them were its opening."""
    lanes, window = Lanes(root, SCHEME.context_tokens), ContextWindow(SCHEME.context_tokens)
    plan, spelling, found = lanes.plan(payload), Spelling(vocabulary), []
    for place, token in enumerate(tokens):
        text, context = spelling.add(token), window.current
        if place < opening or context is None:
            found.append(Carrier(text))
        else:
            piece = _piece(lanes.shifts.word(context, ROUTE_WORD), len(payload.data))
            found.append(Carrier(text, piece, to_unit(lanes.shift(context, plan))))
        window.push(vocabulary.fold(token))
    return found


def _piece(route: int, length: int) -> int:
    if lane_of(route) == BODY_LANE:
        return 1 + int(pair_of(route, length))
    return 0 if lane_of(route) == HEADER_LANE else length + 2
