"""A Fourier series in x about a blend of the grains, whose translation and mass are free."""

from collections.abc import Callable
from typing import Any

from pgb import tuning
from pgb.arrays import Integers, Reals
from pgb.discretisations.interface import Builder, Costs, Discretisation
from pgb.errors import InputError
from pgb.parallel.ranks import Ranks
from pgb.physics import cells
from pgb.physics.bicrystal import Bicrystal
from pgb.physics.scales import slowest_length, typical_gamma
from pgb.planning import resolution
from pgb.slab.disorder import disordered_width
from pgb.slab.field import Field
from pgb.slab.free import FreeSlab
from pgb.slab.grid import Grid, even_count
from pgb.slab.slab import Slab
from pgb.slab.terms import Terms
from pgb.space import modes
from pgb.space.integral import Integral
from pgb.space.slices import Slices


class Free(Discretisation):
    costs = Costs(rows=1, tables=0, vectors=16, passes=3, level_steps=220)
    slack, last_slack = tuning.FREE_SLACK, tuning.NEXT_ERROR
    scouts = sheds = True

    def builder(self, ranks: Ranks) -> Builder:
        held: dict[Grid, Terms] = {}

        def build(bicrystal: Bicrystal, grid: Grid, integral: Callable[[Slices], Integral], directions: Reals) -> Slab:
            if grid not in held:
                held.clear()  # before the next takes its memory
                held[grid] = Terms(bicrystal, grid, Slices(count := even_count(grid.N), grid.modes, ranks, 1 / count))
            return FreeSlab(bicrystal, held[grid], integral(held[grid].slices), directions)

        return build

    def slices(self, N: int, symmetric: bool) -> int:
        return even_count(N)

    def checked(self, bicrystal: Bicrystal) -> Bicrystal:
        for side in bicrystal.sides:
            if side.bulk.separates:
                raise InputError(side.bulk.separation)
        if not bicrystal.coexist:
            ours, theirs = (side.bulk for side in bicrystal.sides)
            potentials = (", ".join(f"{mu:.6g}" for mu in bulk.mu) for bulk in (ours, theirs))
            raise InputError(
                f"{ours.phase.name} and {theirs.phase.name} do not coexist in this model, so one would grow into the "
                f"other and there is no free boundary: their chemical potentials are {' and '.join(potentials)}, and "
                f"their grand potentials {ours.grand_potential:.6g} and {theirs.grand_potential:.6g}; "
                "set bulk.coexist = true (in Python, coexist=True)"
            )
        return bicrystal

    def first_accuracy(self, bicrystal: Bicrystal, allowed: float) -> float:
        return allowed

    def degree(self, bicrystal: Bicrystal, accuracy: float) -> int:
        return resolution.fourier_degree(bicrystal, accuracy)

    def modes(self, bicrystal: Bicrystal, accuracy: float) -> Integers:
        return resolution.filling_modes(bicrystal, accuracy)

    def symmetric(self, bicrystal: Bicrystal) -> bool:
        return False

    def coarse(self, bicrystal: Bicrystal, own: Grid, allowed: float, thick: bool) -> Grid:
        """A reconstruction is decided by weaker waves than a thin core is."""
        typical = typical_gamma(bicrystal)
        length = tuning.FIRST_LENGTH if thick or allowed < 0.99 * tuning.RANKING[1] * typical else tuning.SHORTEST
        short = bicrystal.at(min(own.L, length * slowest_length(bicrystal)))
        kept = self.modes(short, tuning.COARSE_ACCURACY[thick] * typical)
        # The modes' error is common to all starts, but that of the slices depends on where a boundary happens to lie.
        N = self.degree(short, max(allowed, tuning.RANKING[0] * typical))
        return Grid(short.L, min(N, own.N), kept[modes.find(own.modes, kept) >= 0])

    def coarse_density(self, bicrystal: Bicrystal) -> float:
        return tuning.COARSE_DENSITY * (bicrystal.periodic and bicrystal.functional.exact_on_a_box)

    def translations(self, bicrystal: Bicrystal, sliding: bool = False) -> Reals:
        return bicrystal.free_phases(sliding)

    def melts(self, bicrystal: Bicrystal) -> bool:
        """Noise needs all the waves of a cell."""
        return cells.has_cells(bicrystal)

    def drifts(self, bicrystal: Bicrystal, grid: Grid, last: bool) -> bool:
        return bicrystal.slides_freely or (last and bicrystal.left.bulk.phase != bicrystal.right.bulk.phase)

    def facts(self, field: Field, ranks: Ranks) -> dict[str, Any]:
        return {"free": True, "disordered_width": disordered_width(field, ranks)}
