"""Choosing the in-plane grid on which a slab's quartic is integrated."""

from pgb.case.schema import Solver
from pgb.parallel.ranks import Ranks
from pgb.physics.bicrystal import Bicrystal
from pgb.slab.field import Field
from pgb.space.quartic import Quartic
from pgb.space.space import Space


class Planes:
    def __init__(self, bicrystal: Bicrystal, options: Solver, ranks: Ranks) -> None:
        self.bicrystal, self.options, self.ranks = bicrystal, options, ranks

    def quartic(self, space: Space, field: Field | None) -> Quartic:
        """For a slab that starts from this field, or else from the blend."""
        return Quartic(space, self.options.transform)
