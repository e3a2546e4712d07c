"""The paper decoder's search for the opening n* and the message M*."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import betainc, xlogy

from disc.core.arrays import Floats, Indices, Weights, Words
from disc.core.prf import WORDS_PER_BLOCK, Prf, input_blocks, to_unit
from disc.core.stats import log_tail, total_scores
from disc.schemes.paper.binary import flips_of, message_shift, token_paths

SCORED_TOKENS = 2048
_COARSE_BITS = 6
_BIN_BITS = 10
_OPENINGS_REFINED = 3
_PEAKS_FOLLOWED = 4
_SURE_LOG_ODDS = 10.0
_MARKED_SHARE = 0.9


class BitTable:
    """Every bit of the text with its PRF input. Only the PRF's key differs between openings."""

    def __init__(self, contexts: Words, tokens: Indices, bits_per_token: int) -> None:
        nodes, bits = token_paths(tokens, bits_per_token)
        self.blocks = input_blocks(contexts, nodes // WORDS_PER_BLOCK)
        self.word_places = (nodes % WORDS_PER_BLOCK) + WORDS_PER_BLOCK * np.arange(nodes.size).reshape(nodes.shape)
        self.flips = flips_of(bits)


@dataclass(frozen=True)
class Trial:
    """One guess at the opening: its PRF, and the first token that it leaves to be scored."""

    bits: BitTable
    prf: Prf
    first: int

    @property
    def tokens(self) -> slice:
        return slice(self.first, self.first + SCORED_TOKENS)

    @property
    def count(self) -> int:
        return self.bits.flips[self.tokens].size

    def numbers(self) -> tuple[Words, Words]:
        """y and the flip of each scored bit, flat."""
        output = self.prf.encrypt(self.bits.blocks[self.tokens])
        places = self.bits.word_places[self.tokens].ravel() - self.first * self.bits.blocks[0].size
        return output.take(places), self.bits.flips[self.tokens].ravel()


def exhaustive(trials: list[Trial], message_bits: int) -> tuple[Floats, int, int]:
    """Each opening's least ln p over all messages, the index of the best opening, and its message."""
    shifts = message_shift(np.arange(1 << message_bits), message_bits)
    log_ps, messages = np.empty(len(trials)), []
    for index, trial in enumerate(trials):
        y, flips = trial.numbers()
        totals = total_scores(y, shifts, flips)
        log_ps[index] = log_tail(trial.count, totals.max())
        messages.append(int(totals.argmax()))
    best = int(log_ps.argmin())
    return log_ps, best, messages[best]


def coarse_to_fine(trials: list[Trial], message_bits: int) -> tuple[Floats, int, int]:
    """As `exhaustive`, but all openings get binned scores at a few shifts, and the best few an exact climb."""
    kernel = _binned_scores(min(message_bits, _COARSE_BITS))
    counts = np.empty((len(trials), kernel.shape[1]), np.float32)
    for row, trial in zip(counts, trials, strict=True):
        y, flips = trial.numbers()
        row[:] = np.bincount((y >> (32 - _BIN_BITS)) | (flips & (1 << _BIN_BITS)), minlength=len(row))
    # einsum stays on this thread; a matrix product would wake BLAS workers that then spin beside the model.
    log_ps = log_tail([trial.count for trial in trials], np.einsum("tb,sb->ts", counts, kernel).max(axis=1))

    messages = {}
    for index in np.argsort(log_ps)[:_OPENINGS_REFINED].tolist():
        y, flips = trials[index].numbers()
        messages[index], total = _climb(y, flips, message_bits)
        log_ps[index] = log_tail(trials[index].count, total)
    best = min(messages, key=log_ps.__getitem__)
    return log_ps, best, messages[best]


@cache
def _binned_scores(coarse_bits: int) -> Weights:
    """The mean score at each coarse shift, for each bin of y with a 1 and then with a 0: (shifts, 2 * bins)."""
    bins = 1 << _BIN_BITS
    edges = np.linspace(0, 1, bins + 1)
    mean_score = np.diff(edges - xlogy(edges, edges)) * bins
    v_bins = (np.arange(bins) - np.arange(0, bins, bins >> coarse_bits)[:, None]) % bins
    return np.hstack([mean_score[v_bins], mean_score[::-1][v_bins]]).astype(np.float32)


def _climb(y: Words, flips: Words, message_bits: int) -> tuple[int, float]:
    step = 1 << max(0, message_bits - _COARSE_BITS)
    messages = np.arange(0, 1 << message_bits, step)
    while True:
        totals = total_scores(y, message_shift(messages, message_bits), flips)
        if step == 1:
            return int(messages[totals.argmax()]), float(totals.max())
        step = max(1, step // 4)
        peaks = messages[np.argsort(totals)[-_PEAKS_FOLLOWED:]]
        messages = np.unique((peaks[:, None] + step * np.arange(-4, 5)) % (1 << message_bits))


def beats_rivals(v: Words, flips: Words, message_bits: int) -> bool:
    """Whether the decoded shift is far likelier than its rivals, near and far.

    A lead in C cannot tell: one y that falls just past a wrong shift scores 10 or more. This compares
    likelihoods under the density of v where p(1) is Beta(a, a), in which no single bit weighs much.
    """
    coarse = np.arange(0, 1 << message_bits, 1 << max(0, message_bits - 4))
    near = np.outer([-3, -2, -1, 1, 2, 3], 4 ** np.arange((message_bits + 1) // 2)).ravel()
    offsets = np.unique(np.concatenate([coarse, near]) % (1 << message_bits))
    # Under that density, 1 - 2v has the mean a / (2a + 1).
    lean = float(np.clip(1 - 2 * to_unit(v ^ flips).mean(), 0.01, 1 / 3))
    a, centres = lean / (1 - 2 * lean), (np.arange(1 << _BIN_BITS) + 0.5) / (1 << _BIN_BITS)
    log_density = np.log1p(_MARKED_SHARE * (1 - 2 * betainc(a, a, centres)))
    bins = ((v - message_shift(offsets, message_bits)[:, None]) ^ flips) >> (32 - _BIN_BITS)
    own, *rivals = log_density[bins].sum(axis=1)
    return bool(own - np.logaddexp.reduce(rivals) >= _SURE_LOG_ODDS)
