"""Which modes outside the kept set a field drives hardest. The cost follows the kept modes, and not their box."""

import math
from dataclasses import dataclass

import numpy as np

from pgb import tuning
from pgb.arrays import Complexes, Integers, Reals
from pgb.parallel.layout import by_modes
from pgb.parallel.ranks import Ranks, split_evenly
from pgb.physics import matrices
from pgb.physics.bicrystal import Bicrystal
from pgb.physics.lattice import compacting_change
from pgb.slab import planes
from pgb.slab.field import Field, in_planes
from pgb.space import modes
from pgb.space.grids import (
    POINTS_A_MODE,
    AnyPlane,
    block_length,
    plane_on,
    potential_force,
    takes_lattice,
)
from pgb.space.plane import MatrixPlane
from pgb.space.rank1 import Rank1, on_ladder

_AT_ONCE = 2**16  # coefficients, which stay in the cache


@dataclass(frozen=True, eq=False)
class Screening:
    candidates: Integers
    gains: Reals  # what each would take off γ if nothing else moved

    @property
    def gain(self) -> float:
        return float(self.gains.sum())

    def taken(self, kept: Integers) -> float:
        """The gain of those among these modes."""
        return float(self.gains[modes.find(kept, self.candidates) >= 0].sum())


def screen(field: Field, second: Rank1 | None, ranks: Ranks) -> Screening:
    """`second` is a second lattice for this field, if there is one already."""
    grid, bicrystal, kept, functional = field.grid, field.bicrystal, field.grid.modes, field.bicrystal.functional
    if len(kept) == 1:
        return Screening(kept[:0], np.zeros(0))
    wide = np.concatenate([kept[:1], _candidates(bicrystal, kept, planes.amplitudes(kept, field, ranks), ranks)])
    count, values = len(field.samples.x), in_planes(field.even_channels(), grid, ranks)
    normal = np.arange(count) * np.pi / (grid.L * (1 if grid.symmetric else 2))
    squares = normal[:, None] ** 2 + bicrystal.squares(wide[ranks.share(len(wide))])

    def force(narrow: AnyPlane, broad: AnyPlane) -> Complexes:
        ranks.clock.lap("set-up")
        forces = potential_force(functional.potential, narrow, broad, values, len(wide))
        ranks.clock.lap("FFT")
        forces = _along_x(by_modes(ranks, forces, count))
        return matrices.times(functional.channels(squares).swapaxes(0, 1), forces) if functional.filters else forces

    def gains_of(one: Complexes, other: Complexes) -> Reals:
        """Σ force·H⁻¹·force/2 for the whole slab, of what two readings of the force have in common."""
        gains = np.empty(squares.shape[1])
        for part in split_evenly(len(gains), 1 + squares.size // _AT_ONCE):
            compliance, first, second = (
                bicrystal.stiffness.compliance(squares[:, part]),
                one[..., part],
                other[..., part],
            )
            power = matrices.form(first, compliance, second)
            if one is not other:
                power = np.clip(
                    power, 0, np.minimum(*(matrices.form(each, compliance, each) for each in (first, second)))
                )
            gains[part] = grid.L * power.sum(axis=0)
        return np.concatenate(ranks.gather(gains))

    if second is None and (exact := _exact_planes(kept, wide)):
        return Screening(wide[1:], gains_of(only := force(*exact), only)[1:])
    lattices = (
        grid.rule if isinstance(grid.rule, Rank1) else planes.roomy_lattice(field, 0, ranks, seed=2),
        second or planes.roomy_lattice(field, 0, ranks, seed=1),
    )
    one, other = (force(plane_on(lattice, kept), plane_on(lattice, wide)) for lattice in lattices)
    # A candidate shares its frequency with other modes, but with different ones on the two lattices.
    gains = gains_of(one, other)
    gains[_hidden(lattices[0], kept, wide) & _hidden(lattices[1], kept, wide)] = 0
    return Screening(wide[1:], gains[1:])


def _candidates(bicrystal: Bicrystal, kept: Integers, amplitudes: Reals, ranks: Ranks) -> Integers:
    """The likeliest sums of two kept modes. The i-th and j-th strongest are paired while i·j is small enough."""
    sizes, count = on_ladder(amplitudes), len(kept) - 1
    order = np.argsort(-sizes[1:], kind="stable") + 1
    ends = np.minimum(tuning.PAIRS_A_MODE * max(count, 400) // np.arange(1, count + 1), count)
    found, weights = modes.pair_sums(kept[order], sizes[order] ** 2, ends, ranks.rank, ranks.size)
    squares = np.maximum(bicrystal.squares(found), max(bicrystal.functional.scales) ** 2)
    shares = ranks.gather(weights * np.trace(bicrystal.stiffness.compliance(squares)))
    chosen = modes.strongest(np.concatenate(shares), 0, tuning.CANDIDATES_A_MODE * count + 500, rungs=4)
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


def _along_x(values: Complexes) -> Complexes:
    """The cosine series of each column, but for its phases, with the mean square as its sum of squares."""
    count = values.shape[1]
    for part in split_evenly(values.shape[2], 1 + values.size // _AT_ONCE):
        mirrored = np.concatenate([values[..., part], values[:, ::-1, part]], axis=1)
        values[..., part] = np.fft.fft(mirrored, axis=1)[:, :count]
    values *= np.where(np.arange(count), math.sqrt(2), 1)[:, None] / (2 * count)
    return values
