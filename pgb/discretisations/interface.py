"""All that differs between a free slab and an anchored one, apart from the `Slab` itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

from pgb.arrays import Integers, Reals
from pgb.case.schema import Case
from pgb.parallel.ranks import Ranks
from pgb.physics.bicrystal import Bicrystal
from pgb.slab.field import Field
from pgb.slab.grid import Grid
from pgb.slab.slab import Slab
from pgb.space.integral import Integral
from pgb.space.slices import Slices

# From the grains, a grid, the potential's integral on any slices, and the directions in which the right grain may move.
Builder = Callable[[Bicrystal, Grid, Callable[[Slices], Integral], Reals], Slab]


class Costs(NamedTuple):
    """For the cost model."""

    rows: float  # the coefficients of each mode, over the slices
    tables: int  # of N × slices/2 numbers, through which x is transformed; an FFT has none
    vectors: int  # that a slab keeps, beyond the minimiser's
    passes: int  # over those, in an iteration
    level_steps: int  # that take a state to its end on one grid


class Discretisation(ABC):
    costs: Costs
    slack: float  # of a descent's error: the fall in a stretch of iterations at which to stop
    last_slack: float  # the share of that which a result's last descent leaves
    scouts: bool  # whether there is always a race, whose first start finds the grid on which all are ranked
    sheds: bool  # whether a grain may lose its phase, or the boundary heal or split, with nothing to stop it

    def __init__(self, case: Case) -> None:
        self.case = case

    @abstractmethod
    def builder(self, ranks: Ranks) -> Builder:
        """Its slabs share their tables."""

    @abstractmethod
    def slices(self, N: int, symmetric: bool) -> int: ...

    @abstractmethod
    def checked(self, bicrystal: Bicrystal) -> Bicrystal:
        """These grains, unless it cannot take them."""

    # The first grids. Accuracies are errors in γ.

    @abstractmethod
    def first_accuracy(self, bicrystal: Bicrystal, allowed: float) -> float: ...

    @abstractmethod
    def degree(self, bicrystal: Bicrystal, accuracy: float) -> int: ...

    @abstractmethod
    def modes(self, bicrystal: Bicrystal, accuracy: float) -> Integers: ...

    @abstractmethod
    def symmetric(self, bicrystal: Bicrystal) -> bool:
        """Whether half of the slab will do at first."""

    @abstractmethod
    def coarse(self, bicrystal: Bicrystal, own: Grid, allowed: float, thick: bool) -> Grid:
        """On which a start is first relaxed. `thick` says whether starts may reconstruct."""

    @abstractmethod
    def coarse_density(self, bicrystal: Bicrystal) -> float:
        """The points a mode of that grid's lattice; 0 for the usual."""

    # What may move.

    @abstractmethod
    def translations(self, bicrystal: Bicrystal, sliding: bool = False) -> Reals:
        """Those of `Bicrystal.free_phases` that it allows."""

    @abstractmethod
    def melts(self, bicrystal: Bicrystal) -> bool:
        """Whether a start may have a molten layer."""

    @abstractmethod
    def drifts(self, bicrystal: Bicrystal, grid: Grid, last: bool) -> bool:
        """Whether the grid's own error would push the boundary along x against next to nothing."""

    @abstractmethod
    def facts(self, field: Field, ranks: Ranks) -> dict[str, Any]:
        """What it adds to a summary. Collective."""
