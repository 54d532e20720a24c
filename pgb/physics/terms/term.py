"""The two kinds of term: a kernel between two fields, and a potential at each point."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from pgb.arrays import Reals
from pgb.physics import matrices

Multiplier = Callable[[Reals], Reals]  # of k², which may be complex


class Interaction(ABC):
    """A K(k) B, or A K A/2, for the fields `pair`. Its force on one is K times the other."""

    pair: tuple[int, int] = 0, 0
    local = False  # whether K is a polynomial in k², which acts only nearby

    @abstractmethod
    def kernel(self, squares: Reals) -> Reals:
        """K, which is the term's second derivative."""

    def factors(self, squares: Reals) -> tuple[Reals, Reals]:
        """Those of K that act on each field in the energy density. The choice changes that only by a divergence."""
        return np.ones_like(squares), self.kernel(squares)


class Potential(ABC):
    """F(v) at each point. `values` has a row for each channel: the fields, and then the filtered fields.

    Outside its domain it gives NaN or infinity.
    """

    degree = math.inf  # of a polynomial

    @abstractmethod
    def energy(self, values: Reals) -> Reals: ...

    @abstractmethod
    def force(self, values: Reals) -> Reals:
        """∂F/∂v, with a row for each channel."""

    @abstractmethod
    def hessian(self, values: Reals) -> Reals:
        """∂²F/∂v², along the first two axes."""

    def energy_and_force(self, values: Reals) -> tuple[Reals, Reals]:
        """A term may do this and the next method more quickly."""
        return self.energy(values), self.force(values)

    def hessian_times(self, values: Reals, vector: Reals) -> Reals:
        return matrices.times(self.hessian(values), vector)
