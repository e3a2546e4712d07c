"""Keeps what the server remembers of its visitors within a number of bytes. Gradio bounds only their number."""

import gc
import sys
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from disc.models.engine import Engine
from disc.text.vocabulary import Vocabulary
from disc.web import limits

_CONTAINERS = (dict, list, tuple, set, frozenset)
_SHARED_BY_ALL = (type, Engine, Vocabulary)

_sizes: WeakKeyDictionary[Any, int] = WeakKeyDictionary()


def make_room(holder: Any, session: Any, *, has_changed: bool) -> None:
    """After a request of `session`, forgets other sessions until all fit: the longest unused of the large ones.

    holder: Gradio's table of sessions. has_changed: whether the request had any `gr.State`.
    """
    # Gradio keeps each component's last value, keys too, for a kind of link that the page does not use.
    session.config_values.clear()
    if not has_changed:
        return
    _sizes[session] = size_of(session.state_data)
    with holder.lock:
        sizes = {name: _sizes.get(each, 0) for name, each in holder.session_data.items() if each is not session}
        excess = _sizes[session] + sum(sizes.values()) - limits.BYTES_FOR_SESSIONS
        for name, size in sizes.items():
            if excess > 0 and size > limits.BYTES_FOR_SESSIONS / limits.SESSIONS:
                excess -= size
                del holder.session_data[name]
                holder.time_last_used.pop(name, None)


def size_of(value: object) -> int:
    """In bytes, with all that it holds through containers, arrays and this package's objects."""
    seen, unseen, size = set(), [value], 0
    while unseen:
        each = unseen.pop()
        if id(each) in seen or isinstance(each, _SHARED_BY_ALL):
            continue
        seen.add(id(each))
        size += sys.getsizeof(each)
        if isinstance(each, np.ndarray):
            unseen.append(each.base)
        elif isinstance(each, _CONTAINERS) or type(each).__module__.startswith("disc."):
            unseen += gc.get_referents(each)
    return size
