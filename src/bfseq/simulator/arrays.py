"""Array types."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]
Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]


def at_look(value: float | Sequence[float], look: int) -> float:
    """Return this look's value of a setting that is given once, or once for each look."""
    return value[look] if isinstance(value, Sequence) else value
