"""Names for the kinds of array that the package passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint32]
Floats = NDArray[np.float64]
Weights = NDArray[np.float32]
Indices = NDArray[np.integer[Any]]
Positions = NDArray[np.int32]
Mask = NDArray[np.bool_]
