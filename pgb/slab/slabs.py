"""Making the slabs of one boundary, anchored or free, on any grid."""

from collections.abc import Callable
from functools import lru_cache

from pgb import tuning
from pgb.arrays import Reals
from pgb.case.schema import Solver
from pgb.parallel.ranks import Ranks
from pgb.physics.bicrystal import Bicrystal
from pgb.slab.anchored import AnchoredSlab
from pgb.slab.field import Field
from pgb.slab.free import FreeSlab
from pgb.slab.grid import Grid, even_count
from pgb.slab.planes import fastest_rule, with_rule
from pgb.slab.slab import Slab
from pgb.slab.terms import Terms
from pgb.space import xbasis
from pgb.space.quartic import Quartic
from pgb.space.slices import Slices
from pgb.space.space import Space


class Slabs:
    """They share their tables. `fits` tells whether there is memory to store a grid's values."""

    def __init__(self, bicrystal: Bicrystal, options: Solver, ranks: Ranks, fits: Callable[[Grid], bool]) -> None:
        self.bicrystal, self.options, self.ranks, self._fits = bicrystal, options, ranks, fits
        scales = len(bicrystal.model.scales)
        self._parity = lru_cache(maxsize=4)(lambda odd, N, L: xbasis.parity_basis(odd, N, L, scales, ranks))
        self._terms: Terms | None = None
        self._ruled: dict[Grid, Grid] = {}
        # Any basis would do, but rounding on another node may choose another.
        self._changing, self._all = ranks.on_root(
            lambda: (bicrystal.free_phases(), bicrystal.free_phases(sliding=True))
        )

    def with_rule(self, grid: Grid, grains: Bicrystal) -> Grid:
        """The same one for all the starts on a grid, so that they share its tables and its errors."""
        if not grid.rule and grid not in self._ruled:
            density = tuning.COARSE_DENSITY * (self.options.free and grains.periodic)
            self._ruled[grid] = with_rule(grid, grains, self.options.transform, self.ranks, density)
        return self._ruled.get(grid, grid)

    def _slab(self, grid: Grid, origin: Field | Bicrystal, directions: Reals) -> Slab:
        ranks, bicrystal = self.ranks, (origin if isinstance(origin, Bicrystal) else origin.bicrystal).at(grid.L)
        ranks.clock.lap("vectors")
        grid = grid if grid.rule else with_rule(grid, origin, self.options.transform, ranks)
        rule, keep = fastest_rule(grid), isinstance(grid.rule, str) or self._fits(grid)
        if not self.options.free:
            parities = [self._parity(odd, grid.N, grid.L) for odd in range(1 if grid.symmetric else 2)]
            quartic = Quartic(Space(parities, grid.modes, ranks), rule, keep)
            return AnchoredSlab(bicrystal, grid, quartic, self.options)
        count = even_count(grid.N)
        if not self._terms or self._terms.grid is not grid:
            self._terms = None  # before the next takes its memory
            self._terms = Terms(bicrystal, grid, Slices(count, grid.modes, ranks, 1 / count))
        return FreeSlab(bicrystal, self._terms, Quartic(self._terms.slices, rule, keep), directions)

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
