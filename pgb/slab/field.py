"""A field on its own, as it passes between grids and into files."""

from dataclasses import dataclass

from pgb.arrays import Complexes, Integers, Reals


@dataclass(frozen=True, eq=False)
class Field:
    """φ̂(x, k) apart from any solver: Legendre coefficients in x/L, shape (N + 1, this rank's share of the modes)."""

    L: float
    modes: Integers
    series: Complexes
    symmetric: bool
    phases: Reals | None = None  # of the right grain, where that is free to move

    @property
    def N(self) -> int:
        return len(self.series) - 1
