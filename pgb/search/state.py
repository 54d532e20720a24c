"""What passes from stage to stage: one field, and all that is known of it."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pgb.accuracy.estimate import Estimate
from pgb.accuracy.length import Length
from pgb.arrays import Reals
from pgb.parallel.ranks import Ranks
from pgb.physics import cells
from pgb.slab.field import Blended, Field
from pgb.slab.grid import Grid
from pgb.slab.slab import Reading
from pgb.space import legendre

INHERITED = -1  # the start that is another result's field


class Bar(NamedTuple):
    """An error bar, by its causes, about this γ."""

    gamma: float
    parts: dict[str, float]

    @property
    def total(self) -> float:
        return sum(self.parts.values())


@dataclass(frozen=True, eq=False)
class Trail:
    """What a start has learnt on its way through the grids. The estimate and the bar may be of an earlier state."""

    start: int
    estimate: Estimate | None = field(default=None, repr=False)
    bar: Bar | None = None
    lengths: tuple[Length, ...] = ()


@dataclass(frozen=True, eq=False)
class State:
    field: Field
    reading: Reading
    trail: Trail
    residual: float
    slack: float = 0.0  # how far the descent may have left γ above its minimum
    polished: bool = False  # whether the descent went as far as a result's must
    curvature: float | None = None  # the lowest, after the stability test
    stable: bool | None = None  # None if the test was not made, or did not converge
    limit: str | None = None  # what kept the grid from the accuracy

    @property
    def gamma(self) -> float:
        return self.reading.gamma

    @property
    def grid(self) -> Grid:
        return self.field.grid

    @property
    def estimate(self) -> Estimate:
        assert self.trail.estimate
        return self.trail.estimate

    @property
    def translation(self) -> list[float]:
        return list(self.field.bicrystal.right.grain.translation.tolist())

    @property
    def periods(self) -> int:
        return cells.periods(cells.cell_of(self.field.bicrystal))

    @property
    def excess(self) -> list[float | None]:
        """Of each field. None where the phases' means differ, since it then depends on where one draws the boundary."""
        bicrystal = self.field.bicrystal
        excess = bicrystal.stiffness.unmixed(bicrystal.excess(np.array(self.reading.means))).tolist()
        means = zip(*(side.bulk.means for side in bicrystal.sides))
        return [own if math.isclose(*pair, rel_tol=1e-12) else None for own, pair in zip(excess, means)]

    @property
    def excess_mass(self) -> float | None:
        return self.excess[0]

    def profile(self, ranks: Ranks) -> Reals:
        """The energy density on the 2N Gauss slices, averaged over the plane."""
        if self.reading.profile is not None:
            return self.reading.profile
        assert isinstance(self.field, Blended)
        # γ is summed on other slices, and counts the clamps. That difference is spread evenly, so both give one γ.
        profile = self.field.profile(ranks)
        return profile + (self.reading.energy - float(np.average(profile, weights=legendre.gauss(self.grid.N)[1])))

    @cached_property
    def error_parts(self) -> dict[str, float]:
        """Before the first estimate all of γ is in doubt, and after it whatever γ has moved since."""
        bar = self.trail.bar or Bar(0.0, {})
        descent = abs(self.gamma - bar.gamma) + self.slack
        return bar.parts | ({"descent": descent} if descent else {})

    @property
    def error(self) -> float:
        return sum(self.error_parts.values())
