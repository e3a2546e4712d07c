"""Without Triton, as on a CPU, vLLM's top-k and top-p are slow. This shows them only the likeliest tokens."""

import math
from collections.abc import Callable

import torch

from disc.integrations.vllm.logits import Columns

_MOST_IN_THE_HEAD = 1024
_ROOM_FOR_TIES = 32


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
