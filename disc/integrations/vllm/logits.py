"""From a batch's logits to one forced token for each marked row, with as little as can be leaving the device."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import torch

from disc.core.arrays import Indices, Weights
from disc.integrations.vllm.requests import RequestSettings, Row

_MOST_IN_THE_HEAD = 1024
_ROOM_FOR_TIES = 32


class Columns(NamedTuple):
    """values: (rows, columns). ids: the token of each, rising along a row, or None if every token has its column."""

    values: torch.Tensor
    ids: torch.Tensor | None = None


Truncate = Callable[[torch.Tensor, torch.Tensor | None, torch.Tensor | None], Columns]
"""vLLM's own top-k and top-p: logits (rows, width), and k and p (rows,) or None, to logits with -inf for the rest."""

# vLLM does not count our copies when it shares out the device's memory.
_ROWS_AT_ONCE = 64
# Keying a chosen token costs about this many times as much as keying one in a run.
_SPARSE_COST = 16


def force_tokens(logits: torch.Tensor, rows: Mapping[int, Row], truncate: Truncate, *, tempered: bool) -> None:
    """Leaves each of `rows` only its drawn token. `tempered`: vLLM has applied temperature and min-p already."""
    indices, forced_rows, forced_tokens = sorted(rows), [], []
    for first in range(0, len(indices), _ROWS_AT_ONCE):
        some = indices[first : first + _ROWS_AT_ONCE]
        row_settings = [rows[index].settings for index in some]
        are_neighbours = some[-1] - some[0] < len(some)
        own = logits[slice(some[0], some[-1] + 1) if are_neighbours else some]
        for place, probabilities, tokens in candidates(distributions(own, row_settings, truncate, tempered=tempered)):
            forced_rows.append(some[place])
            forced_tokens.append(rows[some[place]].draw(probabilities, tokens))
    if forced_rows:
        where = torch.tensor([forced_rows, forced_tokens], device=logits.device)
        logits.index_fill_(0, where[0], -math.inf)[where[0], where[1]] = 0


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


def candidates(columns: Columns) -> Iterator[tuple[int, Weights, Indices | None]]:
    """Each row's place, its probabilities and, if few tokens have any, their ids. Rows of NaN are left out."""
    probabilities, ids = columns
    counts = probabilities.sign().sum(1).nan_to_num().int().cpu().numpy()
    is_dense = (counts * _SPARSE_COST > probabilities.shape[1]) & (ids is None)
    if not is_dense.all():
        possible = probabilities > 0
        possible[np.flatnonzero(is_dense).tolist()] = False
        cells = possible.nonzero(as_tuple=True)
        few, tokens = probabilities[cells].cpu().numpy(), (cells[1] if ids is None else ids[cells]).int().cpu().numpy()
        stops = np.where(is_dense, 0, counts).cumsum()
        for place in np.flatnonzero(~is_dense & (counts > 0)).tolist():
            own = slice(stops[place] - counts[place], stops[place])
            yield place, few[own], tokens[own]
    for place in np.flatnonzero(is_dense).tolist():
        yield place, probabilities[place].cpu().numpy(), None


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
