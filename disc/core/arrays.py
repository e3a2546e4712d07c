"""Names for the kinds of array that the package passes around, and a quick way to a long one's largest values."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint32]
Floats = NDArray[np.float64]
Weights = NDArray[np.float32]
Indices = NDArray[np.integer[Any]]
Positions = NDArray[np.int32]
Mask = NDArray[np.bool_]

_GROUP = 64


def largest(values: Weights, count: int) -> Indices:
    """The places of the `count` largest values, largest first."""
    groups, places = len(values) // _GROUP, None
    if groups > count:
        # So many values are at least as large as this, and few others are. That spares sorting a whole vocabulary.
        floor = np.partition(values[: groups * _GROUP].reshape(_GROUP, groups).max(axis=0), -count)[-count]
        above = np.flatnonzero(values > floor)
        places = above if len(above) >= count else np.r_[above, np.flatnonzero(values == floor)[:count]]
    if places is None or len(places) < count:  # Or some are NaN.
        places = np.arange(len(values))
    top = places[np.argpartition(values[places], -min(count, len(places)))[-count:]]
    return top[np.argsort(-values[top])]
