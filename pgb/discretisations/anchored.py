"""Polynomials in x that meet the grains at the walls, and hold their translation and their mass."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

from pgb import tuning
from pgb.arrays import Integers, Reals
from pgb.discretisations.interface import Builder, Costs, Discretisation
from pgb.parallel.ranks import Ranks
from pgb.physics.bicrystal import Bicrystal
from pgb.physics.scales import typical_gamma
from pgb.planning import resolution
from pgb.slab.anchored import AnchoredSlab
from pgb.slab.field import Field
from pgb.slab.grid import Grid
from pgb.slab.slab import Slab
from pgb.space import xbasis
from pgb.space.integral import Integral
from pgb.space.slices import Slices
from pgb.space.space import Space


class Anchored(Discretisation):
    costs = Costs(rows=0.5, tables=1, vectors=0, passes=1, level_steps=40)
    slack, last_slack = tuning.ANCHORED_SLACK, 0.0
    scouts = sheds = False

    def builder(self, ranks: Ranks) -> Builder:
        scales = len(self.case.model.scales)
        parity = lru_cache(maxsize=4)(lambda odd, N, L: xbasis.parity_basis(odd, N, L, scales, ranks))

        def build(bicrystal: Bicrystal, grid: Grid, integral: Callable[[Slices], Integral], directions: Reals) -> Slab:
            parities = [parity(odd, grid.N, grid.L) for odd in range(1 if grid.symmetric else 2)]
            return AnchoredSlab(bicrystal, grid, integral(Space(parities, grid.modes, ranks)), self.case.solver)

        return build

    def slices(self, N: int, symmetric: bool) -> int:
        return N * (1 if symmetric else 2)

    def checked(self, bicrystal: Bicrystal) -> Bicrystal:
        return bicrystal

    def first_accuracy(self, bicrystal: Bicrystal, allowed: float) -> float:
        return max(allowed, tuning.FINEST_START * typical_gamma(bicrystal))

    def degree(self, bicrystal: Bicrystal, accuracy: float) -> int:
        return resolution.starting_degree(bicrystal, accuracy)

    def modes(self, bicrystal: Bicrystal, accuracy: float) -> Integers:
        return resolution.starting_modes(bicrystal, accuracy)

    def symmetric(self, bicrystal: Bicrystal) -> bool:
        return not self.case.solver.perturbation and bicrystal.mirror_symmetric

    def coarse(self, bicrystal: Bicrystal, own: Grid, allowed: float, thick: bool) -> Grid:
        """A degree that resolves the field leads to the same state as any higher one."""
        ample = self.degree(bicrystal, tuning.AMPLE_DEGREE * typical_gamma(bicrystal))
        return replace(own, N=ample) if ample <= own.N / 2 else own

    def coarse_density(self, bicrystal: Bicrystal) -> float:
        return 0

    def translations(self, bicrystal: Bicrystal, sliding: bool = False) -> Reals:
        return bicrystal.right.grain.phases[:, None][:, :0]

    def melts(self, bicrystal: Bicrystal) -> bool:
        return False

    def drifts(self, bicrystal: Bicrystal, grid: Grid, last: bool) -> bool:
        """The walls' slight push counts, unless the grid's error is sure to be larger."""
        rough = bicrystal.dimension > 3 and None in (self.case.grid.N, self.case.grid.NF) and not grid.symmetric
        return last and rough and bicrystal.slides_freely

    def facts(self, field: Field, ranks: Ranks) -> dict[str, Any]:
        return {"free": False}
