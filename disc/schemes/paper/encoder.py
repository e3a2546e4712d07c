"""The paper's encoder, Algorithm 3: a plainly sampled opening, then each token bit by bit."""

from functools import partial

import numpy as np

from disc.core.arrays import Indices, Weights
from disc.core.prf import Secret, to_unit
from disc.schemes.paper import binary
from disc.schemes.paper.keyed_numbers import opening_prf
from disc.schemes.sampler import Draw, Sampler
from disc.text.cleaning import fold
from disc.text.vocabulary import Vocabulary

_LONGEST_OPENING_WRITTEN = 200


class PaperSampler(Sampler):
    """Writes one text. `advance` ends the opening R once it has λ nats, and `_pick` then chooses by the key."""

    def __init__(
        self,
        secret: Secret,
        vocabulary: Vocabulary,
        shift: int,
        *,
        context_tokens: int,
        random_opening: bool,
        opening_nats: float,
    ) -> None:
        super().__init__(vocabulary, context_tokens)
        self.reach = 1 << vocabulary.bits_per_token
        self._opening_nats = opening_nats
        self._secret = secret
        self._shift = shift
        self._opening: list[int] | None = [] if random_opening else None
        self._prf = opening_prf(self._secret, "")

    @property
    def in_opening(self) -> bool:
        return self._opening is not None or not self._window.full

    def advance(self, token: int, probability: float) -> None:
        super().advance(token, probability)
        if self._opening is None:
            return
        self._opening.append(token)
        overdue = len(self._opening) >= _LONGEST_OPENING_WRITTEN
        if overdue or (self._window.full and self.entropy >= self._opening_nats):
            text = self._vocabulary.decode(self._opening)
            # After punctuation or half a character, the pasted text may have no token boundary.
            if overdue or text[-1:].isalnum():
                self._prf, self._opening = opening_prf(self._secret, fold(text)), None

    def _pick(self, context: bytes, probabilities: Weights) -> int | None:
        return binary.descend(probabilities, self._vocabulary.bits_per_token, partial(self._bit, context))

    def _pick_among(self, context: bytes, probabilities: Weights, tokens: Indices) -> int | None:
        return binary.descend_among(probabilities, tokens, self._vocabulary.bits_per_token, partial(self._bit, context))

    def _bit(self, context: bytes, node: int, p_one: float) -> bool:
        if not 0 < p_one < 1:  # A certain bit comes out the same under every keyed number.
            return p_one >= 1
        return bool(binary.choose_bit(p_one, self._prf.word(context, node), self._shift))

    def _draws(self, context: bytes, probabilities: Weights, candidates: list[int]) -> list[Draw]:
        draws = []

        def record(node: int, p_one: float) -> bool:
            y = self._prf.word(context, node)
            bit = bool(binary.choose_bit(p_one, y, self._shift))
            score = binary.bit_score(bit, np.array(y, np.uint32), np.array(self._shift, np.uint32))
            draws.append(Draw(int(bit), p_one, to_unit(y), to_unit(self._shift), float(score)))
            return bit

        binary.descend(probabilities, self._vocabulary.bits_per_token, record)
        return draws
