"""From a batch's logits to one forced token for each marked row, with as little as can be leaving the device."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import torch

from disc.core.arrays import Indices, Weights
from disc.integrations.vllm.rows import Order, Row

Truncate = Callable[[torch.Tensor, torch.Tensor | None, torch.Tensor | None], torch.Tensor]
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
        orders = [rows[index].order for index in some]
        own = logits.index_select(0, torch.tensor(some, device=logits.device))
        for place, probabilities, tokens in candidates(distributions(own, orders, truncate, tempered=tempered)):
            forced_rows.append(some[place])
            forced_tokens.append(rows[some[place]].draw(probabilities, tokens))
    if forced_rows:
        where = torch.tensor([forced_rows, forced_tokens], device=logits.device)
        logits.index_fill_(0, where[0], -math.inf)[where[0], where[1]] = 0


def distributions(logits: torch.Tensor, orders: Sequence[Order], truncate: Truncate, *, tempered: bool) -> torch.Tensor:
    """What vLLM would sample each row from. It overwrites `logits`."""
    width = logits.shape[1]

    def unless_all(neutral: float, values: list[float], dtype: torch.dtype = torch.float32) -> torch.Tensor | None:
        return None if set(values) == {neutral} else torch.tensor(values, dtype=dtype, device=logits.device)

    if not tempered:
        if (temperatures := unless_all(1, [order.temperature for order in orders])) is not None:
            logits /= temperatures[:, None]
        if (min_p := unless_all(0, [order.min_p for order in orders])) is not None:
            logits.masked_fill_(logits < (logits.amax(1) + min_p.log())[:, None], -math.inf)
    top_k = unless_all(width, [order.top_k if 0 < order.top_k < width else width for order in orders], torch.int32)
    top_p = unless_all(1, [order.top_p for order in orders])
    if top_k is not None or top_p is not None:
        logits = truncate(logits, top_k, top_p)
    return logits.softmax(1, dtype=torch.float32)


def candidates(probabilities: torch.Tensor) -> Iterator[tuple[int, Weights, Indices | None]]:
    """Each row's place, its probabilities and, if few tokens have any, their ids. Rows of NaN are left out."""
    possible = probabilities > 0
    counts = possible.sum(1, dtype=torch.int32).cpu().numpy()
    is_dense = counts * _SPARSE_COST > probabilities.shape[1]
    if not is_dense.all():
        possible[torch.from_numpy(np.flatnonzero(is_dense)).to(possible.device)] = False
        places, tokens = possible.nonzero(as_tuple=True)
        few, ids = probabilities[places, tokens].cpu().numpy(), tokens.int().cpu().numpy()
        stops = np.where(is_dense, 0, counts).cumsum()
        for place in np.flatnonzero(~is_dense & (counts > 0)).tolist():
            own = slice(stops[place] - counts[place], stops[place])
            yield place, few[own], ids[own]
    for place in np.flatnonzero(is_dense).tolist():
        yield place, probabilities[place].cpu().numpy(), None
