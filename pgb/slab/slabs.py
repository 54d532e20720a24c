"""Making the slabs of one boundary: from the blend, or from a field on another grid."""

from functools import lru_cache

from pgb.arrays import Integers
from pgb.case.schema import Solver
from pgb.parallel.ranks import Ranks
from pgb.physics.bicrystal import Bicrystal
from pgb.slab.field import Field
from pgb.slab.planes import Planes
from pgb.slab.slab import BLEND_TAU, Slab
from pgb.space import xbasis
from pgb.space.space import Space

_TRANSFER_TAU = 0.1  # over the typical curvature: a step that descends


class Slabs:
    """They share their x bases."""

    def __init__(self, bicrystal: Bicrystal, options: Solver, ranks: Ranks) -> None:
        self.bicrystal, self.options, self.ranks = bicrystal, options, ranks
        self.planes = Planes(bicrystal, options, ranks)
        scales = len(bicrystal.model.scales)
        self._parity = lru_cache(maxsize=4)(lambda odd, N, L: xbasis.parity_basis(odd, N, L, scales, ranks))

    def _slab(self, bicrystal: Bicrystal, N: int, kept: Integers, symmetric: bool, field: Field | None) -> Slab:
        self.ranks.clock.lap("vectors")
        space = Space([self._parity(odd, N, bicrystal.L) for odd in range(1 if symmetric else 2)], kept, self.ranks)
        return Slab(bicrystal, self.planes.quartic(space, field), self.options)

    def blended(
        self,
        N: int,
        kept: Integers,
        symmetric: bool,
        sigma: float,
        centre: float = 0.0,
        grains: Bicrystal | None = None,
    ) -> Slab:
        slab = self._slab(grains or self.bicrystal, N, kept, symmetric, None)
        slab.start(slab.space.project(slab.blend(sigma, centre, BLEND_TAU)), BLEND_TAU)
        return slab

    def around(self, field: Field) -> Bicrystal:
        """The grains with their walls where this field ends, and where it has moved them."""
        return self.bicrystal.at(field.L, field.phases if self.options.free else None)

    def continued(self, field: Field, N: int, kept: Integers, symmetric: bool, L: float | None = None) -> Slab:
        """One proximal step from a field on any grid, which leaves a stationary field as it is."""
        slab = self._slab(self.around(field).at(L), N, kept, symmetric, field)
        tau = _TRANSFER_TAU / self.bicrystal.curvature
        slab.start(slab.descended(slab.nearest(field), tau), tau)
        return slab
