"""Making the slabs of one boundary, on any grid."""

from functools import partial

from pgb.arrays import Reals
from pgb.parallel.ranks import Ranks
from pgb.physics.bicrystal import Bicrystal
from pgb.planning.budget import Budget
from pgb.slab.field import Field
from pgb.slab.grid import Grid
from pgb.slab.planes import with_rule
from pgb.slab.slab import Slab
from pgb.space.grids import fastest
from pgb.space.integral import integral_of


class Slabs:
    def __init__(self, bicrystal: Bicrystal, budget: Budget, ranks: Ranks) -> None:
        self.bicrystal, self._budget, self.ranks, self._build = bicrystal, budget, ranks, budget.kind.builder(ranks)
        self._ruled: dict[Grid, Grid] = {}
        # Any basis would do, but rounding on another node may choose another.
        self._changing, self._all = ranks.on_root(
            lambda: [budget.kind.translations(bicrystal, s) for s in (False, True)]
        )

    def with_rule(self, grid: Grid, grains: Bicrystal) -> Grid:
        """The same one for all the starts on a grid, so that they share its tables and its errors."""
        if not grid.rule and grid not in self._ruled:
            density = self._budget.kind.coarse_density(grains)
            self._ruled[grid] = with_rule(grid, grains, self._budget.transform, self.ranks, density)
        return self._ruled.get(grid, grid)

    def _slab(self, grid: Grid, origin: Field | Bicrystal, directions: Reals) -> Slab:
        bicrystal = (origin if isinstance(origin, Bicrystal) else origin.bicrystal).at(grid.L)
        self.ranks.clock.lap("vectors")
        grid = grid if grid.rule else with_rule(grid, origin, self._budget.transform, self.ranks)
        keep = isinstance(grid.rule, str) or self._budget.fits(grid)
        integral = partial(integral_of, bicrystal.functional, rule=fastest(grid.rule, grid.modes), may_keep=keep)
        return self._build(bicrystal, grid, integral, directions)

    def blended(
        self, grid: Grid, steepness: float | None, centre: float, of: Bicrystal | None = None, translating: bool = True
    ) -> Slab:
        """`of` are the grains, if translated or in another cell; `translating` lets a free slab move them on."""
        # The grain gives way far sooner than the boundary would move along x to suit it. Later, both would drift.
        slab = self._slab(grid, of or self.bicrystal, self._all[:, : None if translating else 0])
        slab.start_at_blend(steepness, centre)
        return slab

    def continued(self, field: Field, grid: Grid) -> Slab:
        slab = self._slab(grid, field, self._changing)
        slab.start_at(field)
        return slab
