"""Names for the array types that signatures use, and a test for missing values."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Vector = NDArray[np.floating[Any]]
Matrix = NDArray[np.floating[Any]]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]


def incomplete(values: Matrix) -> Mask:
    """Return the rows that hold a NaN."""
    return np.logical_or.reduce(np.isnan(values), axis=1)
