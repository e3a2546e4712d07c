"""Without Triton, as on a CPU, vLLM's top-p sorts the whole vocabulary. This shows it only the likeliest tokens."""

import math

import torch

from disc.integrations.vllm.logits import Truncate

_HEAD = 1024


def narrowed(truncate: Truncate, logits: torch.Tensor, k: torch.Tensor | None, p: torch.Tensor | None) -> torch.Tensor:
    """What `truncate(logits, k, p)` gives. Rows whose cut does not lie among the likeliest go to it whole."""
    width = logits.shape[1]
    if p is None or width <= _HEAD:
        return truncate(logits, k, p)
    # In the order of their ids, so that ties fall as they would in the whole row.
    ids = logits.topk(_HEAD, sorted=False).indices.sort().values
    head = logits.gather(1, ids)
    least = head.amin(1, keepdim=True)
    limits = torch.full_like(p, width, dtype=torch.int32) if k is None else k
    k_cuts_the_head = (head > least).sum(1) >= limits
    # Top-p counts the mass of what top-k has left: a part of the head, or the whole row.
    share = torch.where(k_cuts_the_head, 1, logits.softmax(1).gather(1, ids).sum(1))
    head = truncate(head, limits.clamp(max=_HEAD), (p / share).clamp(max=1))
    may_cut_the_tail = (head == least).any(1) | (~k_cuts_the_head & (limits < width))
    whole = (may_cut_the_tail & (least[:, 0] > -math.inf)).nonzero()[:, 0]
    redone = truncate(logits[whole], None if k is None else k[whole], p[whole]) if len(whole) else logits[whole]
    return logits.fill_(-math.inf).scatter_(1, ids, head).index_copy_(0, whole, redone)
