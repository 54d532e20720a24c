"""Which modes outside the kept set a field drives hardest. The cost follows the kept modes, and not their box."""

import math
from dataclasses import dataclass

import numpy as np

from pgb.arrays import Complexes, Integers, Reals
from pgb.parallel.layout import Layout
from pgb.parallel.ranks import Ranks
from pgb.physics.bicrystal import Bicrystal
from pgb.physics.lattice import compacting_change
from pgb.physics.model import Model, symbol
from pgb.planning.resolution import strongest
from pgb.slab import samples
from pgb.slab.field import Field
from pgb.slab.planes import Planes
from pgb.space import modes
from pgb.space.fourier import aligned_zeros
from pgb.space.grids import POINTS_A_MODE, AnyPlane, block_length, blocks_of, plane_on, takes_lattice
from pgb.space.plane import MatrixPlane
from pgb.space.pointwise import advance_and_cube
from pgb.space.rank1 import Rank1, on_ladder

_RANK_PRODUCT, _CANDIDATES = 24, 5  # times the modes


@dataclass(frozen=True, eq=False)
class Screening:
    candidates: Integers
    gains: Reals  # what each would take off γ if nothing else moved

    @property
    def gain(self) -> float:
        return float(self.gains.sum())


def screen(planes: Planes, bicrystal: Bicrystal, field: Field, second: Rank1 | None) -> Screening:
    """`second` is a second lattice for this field, if there is one already."""
    kept, ranks = field.modes, planes.ranks
    if len(kept) == 1:
        return Screening(kept[:0], np.zeros(0))
    wide = np.concatenate([kept[:1], _candidates(bicrystal, kept, planes.amplitudes(kept, field), ranks)])
    points = samples.even_points(field, bicrystal)
    values = samples.by_slices(field, points, ranks)

    def force(narrow: AnyPlane, broad: AnyPlane) -> Complexes:
        ranks.clock.lap("set-up")
        forces = _forces(bicrystal.model, narrow, broad, values, len(wide))
        ranks.clock.lap("FFT")
        return _along_x(forces, len(points), ranks)

    if second is None and (exact := _exact_planes(kept, wide)):
        return Screening(wide[1:], _gains(bicrystal, field, wide, abs(force(*exact)) ** 2, ranks)[1:])
    own = planes.grid(kept, field)
    lattices = (
        own if isinstance(own, Rank1) else planes.roomy(field, 0, seed=2),
        second or planes.roomy(field, 0, seed=1),
    )
    one, other = (force(plane_on(lattice, kept), plane_on(lattice, wide)) for lattice in lattices)
    # A candidate shares its frequency with other modes, but with different ones on the two lattices.
    power = np.clip((one * other.conj()).real, 0, np.minimum(abs(one), abs(other)) ** 2)
    gains = _gains(bicrystal, field, wide, power, ranks)
    gains[_hidden(lattices[0], kept, wide) & _hidden(lattices[1], kept, wide)] = 0
    return Screening(wide[1:], gains[1:])


def _candidates(bicrystal: Bicrystal, kept: Integers, amplitudes: Reals, ranks: Ranks) -> Integers:
    """The likeliest sums of two kept modes. The i-th and j-th strongest are paired while i·j is small enough."""
    sizes, count = on_ladder(amplitudes), len(kept) - 1
    order = np.argsort(-sizes[1:], kind="stable") + 1
    ends = np.minimum(_RANK_PRODUCT * max(count, 400) // np.arange(1, count + 1), count)
    found, weights = modes.pair_sums(kept[order], sizes[order] ** 2, ends, ranks.rank, ranks.size)
    squares = np.maximum(bicrystal.squares(found), max(bicrystal.model.scales) ** 2)
    shares = ranks.gather(weights / (symbol(bicrystal.model, squares) ** 2 + bicrystal.curvature))
    chosen = strongest(np.concatenate(shares), 0, _CANDIDATES * count + 500, rungs=4)
    mine = chosen - sum(map(len, shares[: ranks.rank]))
    return modes.mode_set(*ranks.gather(found[mine[(mine >= 0) & (mine < len(found))]]))[1:]


def _exact_planes(kept: Integers, wide: Integers) -> tuple[AnyPlane, AnyPlane] | None:
    """To a box on which the cube of the kept modes has no alias among the wide ones, unless lattices are cheaper."""
    change = compacting_change(kept)
    inner, outer = kept @ change.T, wide @ change.T
    box = (3 * modes.extents(inner) + np.maximum(modes.extents(inner), modes.extents(outer)) + 1).tolist()
    if takes_lattice("auto", box, 4 * POINTS_A_MODE * len(kept)):
        return None
    return MatrixPlane(inner, box, block_length(box)), MatrixPlane(outer, box, block_length(box))


def _hidden(lattice: Rank1, kept: Integers, wide: Integers) -> np.ndarray:
    return np.isin(abs(lattice.frequencies(wide)), abs(lattice.frequencies(kept)))


def _forces(model: Model, narrow: AnyPlane, broad: AnyPlane, values: Complexes, count: int) -> Complexes:
    """The nonlinear part of F′(φ) on each slice, for so many modes."""
    forces, room = np.empty((len(values), count), complex), aligned_zeros(2, narrow.block * narrow.points)
    for part in blocks_of(len(values), narrow.grid):
        u, cube = room[:, : (part.stop - part.start) * narrow.points]
        narrow.to_grid(values[part], u)
        u -= model.alpha / (3 * model.beta)
        advance_and_cube(u, u, cube)
        broad.to_modes(cube, forces[part])
    forces *= model.beta
    return forces


def _along_x(by_slices: Complexes, count: int, ranks: Ranks) -> Complexes:
    """The cosine series in x of this rank's share of the modes, with the mean square as its sum of squares."""
    layout = Layout(ranks, count, by_slices.shape[1])
    by_modes = by_slices if ranks.size == 1 else np.empty(layout.by_modes, complex)
    layout.to_modes(by_slices, by_modes)
    cosines = np.cos(np.outer(np.arange(count), np.arange(count) + 0.5) * (np.pi / count)) / count
    cosines[1:] *= math.sqrt(2)
    return (cosines @ by_modes.view(float)).view(complex)


def _gains(bicrystal: Bicrystal, field: Field, wide: Integers, power: Reals, ranks: Ranks) -> Reals:
    """Σ |force|²/2 over the typical curvature of each wave, for the whole slab."""
    normal = np.arange(len(power)) * np.pi / (field.L * (1 if field.symmetric else 2))
    squares = normal[:, None] ** 2 + bicrystal.squares(wide[ranks.share(len(wide))])
    gains = field.L * np.sum(power / (symbol(bicrystal.model, squares) ** 2 + bicrystal.curvature), axis=0)
    return np.concatenate(ranks.gather(gains))
