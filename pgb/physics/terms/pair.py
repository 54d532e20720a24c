"""A K(|k|) B, for any function K."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pgb.arrays import Reals
from pgb.physics.terms.term import Interaction


@dataclass(frozen=True)
class Pair(Interaction):
    function: Callable[[Reals], Reals]  # of |k|
    pair: tuple[int, int] = 0, 0
    local: bool = False
    zero: float = 0.0  # the function's value at which K is 0

    def kernel(self, squares: Reals) -> Reals:
        return self.function(np.sqrt(squares)) - self.zero
