"""What the search needs of a slab, anchored or free."""

from typing import NamedTuple, Protocol, runtime_checkable

from pgb.arrays import Reals
from pgb.minimise.problem import Problem
from pgb.physics.bicrystal import Bicrystal
from pgb.slab.field import Field
from pgb.slab.grid import Grid
from pgb.space.integral import Integral


class Reading(NamedTuple):
    gamma: float
    energy: float  # the slab's mean of the energy density,
    means: list[float]  # and of each field
    pull: float | None = None  # −dγ/dL, by the force on the clamps, if the slab has them
    profile: Reals | None = None  # an anchored slab's energy density on its slices, which it has at hand


class Slab(Problem, Protocol):
    """The energy on one grid, at a point that the minimisers move. Its changes are those of γ/2L."""

    grid: Grid
    integral: Integral

    @property
    def bicrystal(self) -> Bicrystal: ...

    def start_at_blend(self, steepness: float | None, centre: float) -> None: ...

    def start_at(self, field: Field) -> None: ...

    def disturb(self, vector: Reals) -> None: ...

    def noise(self, *seed: int) -> Reals:
        """A smooth admissible vector of norm 1."""

    def contrast(self) -> Reals:
        """The right grain less the left one. A field's product with it measures where the boundary is."""

    def read(self) -> Reading: ...

    def snapshot(self) -> Field: ...


@runtime_checkable
class Melting(Protocol):
    """A slab of a discretisation that `melts`."""

    def melt(self, half_width: float, *seed: int) -> None: ...
