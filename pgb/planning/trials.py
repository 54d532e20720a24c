"""The coarse grids that a start passes through before it reaches the case's own."""

from typing import NamedTuple

import numpy as np

from pgb.arrays import Integers
from pgb.case.schema import Case
from pgb.physics.bicrystal import Bicrystal
from pgb.planning import lengths, resolution
from pgb.space import modes

_FEW_MODES = 60
_STARTS = (1, 8, 16, 32)  # by the number of phases that can change γ


class Level(NamedTuple):
    L: float
    N: int
    modes: Integers


def default_starts(bicrystal: Bicrystal) -> int:
    return _STARTS[min(bicrystal.free_phases().shape[1], len(_STARTS) - 1)]


def trial_levels(case: Case, bicrystal: Bicrystal, own: Level) -> list[Level]:
    if case.solver.free:
        return [_heat(bicrystal, own), _final(bicrystal, own)]
    # A degree that resolves the field leads to the same state as any higher one.
    if (ample := resolution.starting_degree(bicrystal, 1e-8)) <= own.N / 2:
        return [own._replace(N=ample)]
    return [own] if is_surveyed(case) else []


def is_surveyed(case: Case) -> bool:
    """Whether the starts are ranked on their trial levels, or else each is taken to the end."""
    return case.solver.starts != 1 and (case.solver.free or None in (case.grid.N, case.grid.NF))


def _heat(bicrystal: Bicrystal, own: Level) -> Level:
    """Just enough to find out where a start leads. The leading waves alone are not."""
    terms = 2
    while terms < 4 and len(modes.sums(bicrystal.leading, terms + 1)) <= _FEW_MODES:
        terms += 1
    short = bicrystal.at(min(own.L, lengths.trial_length(bicrystal)))
    return _within(own, short.L, resolution.starting_degree(short, 1e3), modes.sums(bicrystal.leading, terms))


def _final(bicrystal: Bicrystal, own: Level) -> Level:
    """Long and fine enough to rank the states, and to tell them from the same state cut elsewhere by the walls."""
    slab = bicrystal.at(min(own.L, lengths.longer(lengths.trial_length(bicrystal), bicrystal)))
    accuracy = 1e-3 * lengths.typical_gamma(bicrystal)
    return _within(own, slab.L, resolution.starting_degree(slab, accuracy), resolution.starting_modes(slab, accuracy))


def _within(own: Level, L: float, N: int, kept: Integers) -> Level:
    return Level(L, min(N, own.N), kept[np.flatnonzero(modes.find(own.modes, kept) >= 0)])
