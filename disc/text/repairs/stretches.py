"""Tell a stretch of tampered words from the odd word that any text has."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from disc.core.arrays import Mask


def crowded(odd: Mask, least: int, window: int) -> Mask:
    """Which words lie in `window` words in a row of which `least` are odd."""
    if odd.sum() < least:
        return np.zeros(len(odd), bool)
    counts = np.convolve(odd, np.ones(window))[window // 2 :][: len(odd)]
    return np.asarray(maximum_filter1d(counts >= least, window + 1), bool)
