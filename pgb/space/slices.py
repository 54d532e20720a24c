"""Slices times modes, spread over the ranks."""

import math

import numpy as np

from pgb.arrays import Complexes, Integers, Reals, Shares
from pgb.errors import SolverError
from pgb.parallel.layout import Layout
from pgb.parallel.ranks import Ranks


def scaling(modes: Integers) -> Reals:
    """From φ̂ to the coefficients whose plain sum of squares is the mean square: a stored mode stands for ±k."""
    return np.where(modes.any(axis=1), math.sqrt(2), 1)


class Slices:
    """Each of `count` slices has this `weight` in a mean over the slab."""

    def __init__(self, count: int, modes: Integers, ranks: Ranks, weight: float) -> None:
        self.count, self.modes, self.ranks, self.weight = count, modes, ranks, weight
        self.layout = Layout(ranks, count, len(modes))
        self.local_modes = modes[self.layout.modes]
        self.scaling = scaling(self.local_modes)
        self._by_modes = np.empty(self.layout.by_modes, complex) if ranks.size > 1 else None

    def slice_labels(self) -> list[int]:
        """For each of this rank's slices, which shift of a lattice it takes."""
        return list(range(self.count)[self.layout.slices])

    def ones(self) -> Reals:
        """How a field that is 1 everywhere is held on this rank's slices."""
        return np.ones(self.layout.by_slices[0])

    def to_slices(self, vector: Reals, by_slices: Complexes) -> None:
        """`vector` has a row for each slice, and the real and imaginary parts of this rank's modes."""
        self.ranks.clock.lap("vectors")
        self.layout.to_slices(vector.view(complex), by_slices)

    def to_modes(self, by_slices: Complexes) -> Complexes:
        """The same values by modes, in an array that the next transform may reuse."""
        self.ranks.clock.lap("vectors")
        by_modes = by_slices if self._by_modes is None else self._by_modes
        self.layout.to_modes(by_slices, by_modes)
        return by_modes

    def sum(self, shares: Shares) -> Reals:
        totals = self.ranks.sum(shares)
        if not np.isfinite(totals).all():
            raise SolverError("the energy is no longer finite (NaN or overflow)")
        return totals
