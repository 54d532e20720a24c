"""Names for the kinds of array in signatures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Shares = Sequence[Any] | Reals  # one rank's terms of some sums
Integers = NDArray[np.integer[Any]]
