"""From a batch's logits to one forced token for each marked row, with as little as can be leaving the device."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
import torch

from disc.core.arrays import Floats, Indices, Mask, Weights
from disc.integrations.vllm.requests import RequestSettings, Row, uniforms_for
from disc.schemes.sampler import REST, Candidates

LEAST_CHANCE, MOST_CANDIDATES = 2.0**-14, 2048
"""A less likely token is drawn plainly. In a row that would have more candidates, the least chance is 1 over that."""

# vLLM does not count our copies when it shares out the device's memory.
_ROWS_AT_ONCE = 64
_BLOCK, _UNITS = 512, 2.0**40
_MOST_IN_THE_HEAD = 1024
_ROOM_FOR_TIES = 32


class Columns(NamedTuple):
    """values: (rows, columns). ids: the token of each, rising along a row, or None if every token has its column."""

    values: torch.Tensor
    ids: torch.Tensor | None = None


Truncate = Callable[[torch.Tensor, torch.Tensor | None, torch.Tensor | None], Columns]
"""vLLM's own top-k and top-p: logits (rows, width), and k and p (rows,) or None, to logits with -inf for the rest."""


class Shortlist(NamedTuple):
    """All that leaves the device: the rows' candidates, and one token drawn plainly from each one's rest (rows,)."""

    candidates: Candidates
    rest_tokens: Indices
    rest_probabilities: Weights


def force_tokens(logits: torch.Tensor, rows: Mapping[int, Row], truncate: Truncate, *, tempered: bool) -> None:
    """Leaves each of `rows` only its drawn token. `tempered`: vLLM has applied temperature and min-p already."""
    if not rows:
        return
    indices = sorted(rows)
    in_order = [rows[index] for index in indices]
    uniforms = uniforms_for(in_order)
    shortlist = shortlist_rows(logits, indices, in_order, uniforms, truncate, tempered=tempered)
    drawn, tokens = draw(in_order, shortlist, uniforms)
    where = torch.from_numpy(np.array([np.array(indices)[drawn], tokens], np.int64)).to(logits.device)
    logits.index_fill_(0, where[0], -math.inf)[where[0], where[1]] = 0


def shortlist_rows(
    logits: torch.Tensor, indices: list[int], rows: list[Row], uniforms: Floats, truncate: Truncate, *, tempered: bool
) -> Shortlist:
    """The device's part of the work. It overwrites the logits at `indices`."""
    parts, for_rest = [], torch.from_numpy(uniforms[:, 2:].copy()).to(logits.device)
    for first in range(0, len(indices), _ROWS_AT_ONCE):
        part = slice(first, first + _ROWS_AT_ONCE)
        some, row_settings = indices[part], [row.settings for row in rows[part]]
        are_neighbours = some[-1] - some[0] < len(some)
        own = logits[slice(some[0], some[-1] + 1) if are_neighbours else some]
        parts.append(_shortlist(distributions(own, row_settings, truncate, tempered=tempered), for_rest[part]))
    *candidates, rest_tokens, rest_probabilities = (torch.cat(each).cpu().numpy() for each in zip(*parts, strict=True))
    return Shortlist(Candidates(*candidates), rest_tokens, rest_probabilities)


def draw(rows: list[Row], shortlist: Shortlist, uniforms: Floats) -> tuple[Mask, Indices]:
    """The host's part. Gives which rows got a token, as all do but those of NaN, and their tokens."""
    candidates, tokens, probabilities = shortlist
    has_mass, groups = (candidates.counts > 0) | (candidates.rest > 0), np.array([row.group for row in rows])
    for group in np.unique(groups[has_mass]).tolist():
        is_member = has_mass & (groups == group)
        members, own = np.flatnonzero(is_member), candidates.of(is_member)
        samplers = [rows[member].sampler for member in members.tolist()]
        winners = samplers[0].draw_together(samplers, own, uniforms[members, :2])
        members, winners = members[winners != REST], winners[winners != REST]
        tokens[members], probabilities[members] = own.tokens[winners], own.probabilities[winners]
    for row, token, probability in compress(zip(rows, tokens.tolist(), probabilities.tolist(), strict=True), has_mass):
        row.drew(token, probability)
    return has_mass, tokens[has_mass]


def distributions(
    logits: torch.Tensor, row_settings: Sequence[RequestSettings], truncate: Truncate, *, tempered: bool
) -> Columns:
    """What vLLM would sample each row from. It overwrites `logits`."""
    width = logits.shape[1]

    def unless_all(neutral: float, values: list[float], dtype: torch.dtype = torch.float32) -> torch.Tensor | None:
        return None if set(values) == {neutral} else torch.tensor(values, dtype=dtype, device=logits.device)

    if not tempered:
        if (temperatures := unless_all(1, [settings.temperature for settings in row_settings])) is not None:
            logits /= temperatures[:, None]
        if (min_p := unless_all(0, [settings.min_p for settings in row_settings])) is not None:
            logits.masked_fill_(logits < (logits.amax(1) + min_p.log())[:, None], -math.inf)
    top_k = unless_all(
        width, [settings.top_k if 0 < settings.top_k < width else width for settings in row_settings], torch.int32
    )
    top_p = unless_all(1, [settings.top_p for settings in row_settings])
    kept = Columns(logits) if top_k is None and top_p is None else truncate(logits, top_k, top_p)
    return Columns(kept.values.softmax(1, dtype=torch.float32), kept.ids)


def _shortlist(columns: Columns, uniforms: torch.Tensor) -> tuple[torch.Tensor, ...]:
    """The arrays of a `Shortlist`, in its order. It overwrites the probabilities."""
    probabilities, ids = columns
    # By a token's own chance and not by its rank, so that no tie and no other row can change a row's candidates.
    rows, places = (probabilities >= LEAST_CHANCE).nonzero(as_tuple=True)
    is_crowded = rows.bincount(minlength=len(probabilities)) > MOST_CANDIDATES
    kept = ~is_crowded[rows] | (probabilities[rows, places] > 1 / MOST_CANDIDATES)
    rows, places = rows[kept], places[kept]
    likely, probabilities[rows, places] = probabilities[rows, places], 0

    # First a block of the rest, then a token in it. That takes one pass, where a running sum would take several.
    whole = probabilities.shape[1] // _BLOCK * _BLOCK
    blocks, tail = probabilities[:, :whole].unflatten(1, (whole // _BLOCK, _BLOCK)), probabilities[:, whole:]
    masses = torch.cat([blocks.sum(2), tail.sum(1, keepdim=True)], 1)
    block = _draw_plainly(masses, uniforms[:, :1]) * _BLOCK + torch.arange(_BLOCK, device=masses.device)
    inside = block.clamp(max=probabilities.shape[1] - 1)
    of_rest = inside.gather(1, _draw_plainly(probabilities.gather(1, inside) * (block == inside), uniforms[:, 1:]))

    tokens, rest_tokens = (places, of_rest) if ids is None else (ids[rows, places], ids.gather(1, of_rest))
    counts, rest_probabilities = rows.bincount(minlength=len(probabilities)), probabilities.gather(1, of_rest)
    return tokens.int(), likely, counts.int(), masses.sum(1), rest_tokens[:, 0].int(), rest_probabilities[:, 0]


def _draw_plainly(masses: torch.Tensor, uniforms: torch.Tensor) -> torch.Tensor:
    """A column for each row: (rows, 1). In whole numbers, since a GPU's running sums of floats vary between workers."""
    mass_below = (masses / masses.amax(1, keepdim=True) * _UNITS).nan_to_num().long().cumsum(1)
    passed = mass_below <= (uniforms * mass_below[:, -1:]).long()
    return passed.sum(1, keepdim=True).clamp(max=masses.shape[1] - 1)


def narrowed(
    top_k_top_p: Callable[..., torch.Tensor], logits: torch.Tensor, k: torch.Tensor | None, p: torch.Tensor | None
) -> Columns:
    """What `top_k_top_p(logits, k, p)` keeps. Rows whose cut may not lie among the likeliest go to it whole."""
    rows, width = logits.shape
    limits = logits.new_full((rows,), width, dtype=torch.int32) if k is None else k
    size = min(int(limits.max()) + _ROOM_FOR_TIES, _MOST_IN_THE_HEAD)
    if width <= size:
        return Columns(top_k_top_p(logits, k, p))
    # In the order of their ids, so that ties fall as they would in the whole row.
    ids = logits.topk(size, sorted=False).indices.sort().values
    head = logits.gather(1, ids)
    least = head.amin(1, keepdim=True)
    k_cuts_the_head, p_of_the_head = (head > least).sum(1) >= limits, p
    if p is not None and not k_cuts_the_head.all():
        # Top-p counts the mass of what top-k has left, which is here the whole row.
        p_of_the_head = torch.where(k_cuts_the_head, p, p / logits.softmax(1).gather(1, ids).sum(1)).clamp(max=1)
    head = top_k_top_p(head, limits.clamp(max=size), p_of_the_head)
    may_cut_the_tail = (head == least).any(1) | (~k_cuts_the_head & (limits < width))
    whole = (may_cut_the_tail & (least[:, 0] > -math.inf)).nonzero()[:, 0]
    if not len(whole):
        return Columns(head, ids)
    redone = top_k_top_p(logits[whole], *(None if each is None else each[whole] for each in (k, p)))
    return Columns(logits.fill_(-math.inf).scatter_(1, ids, head).index_copy_(0, whole, redone))
