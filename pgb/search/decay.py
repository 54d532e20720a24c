"""Noticing that a grain has lost its phase."""

import math
from typing import NamedTuple

import numpy as np

from pgb import tuning
from pgb.accuracy.aliasing import measure_aliasing
from pgb.arrays import Reals
from pgb.parallel.ranks import Ranks
from pgb.physics.scales import variance
from pgb.search.state import State
from pgb.slab.waves import tanh_blend
from pgb.space import legendre
from pgb.space.slices import scaling


class Stretch(NamedTuple):
    """A grain's part of the field. Sizes are root mean squares, over that of the stronger grain's waves."""

    sign: int
    misfit: float  # the size of its difference from the grain
    order: float  # the size of its own waves
    masses: Reals  # its means, less the grain's


def _window(x: Reals, weights: Reals, near: float, far: float) -> Reals:
    window = weights * np.sin(math.pi * np.clip((x - near) / (far - near), 0, 1)) ** 2
    return window / window.sum()


def _stretches(state: State, ranks: Ranks, span: tuple[float, float] = tuning.GRAIN_STRETCH) -> list[Stretch]:
    """Of both grains, between these shares of L; of a symmetric field, the right one."""
    bicrystal, grid, (x, weights, values, _) = state.field.bicrystal, state.grid, state.field.samples
    local, found = grid.modes[ranks.share(len(grid.modes))], []
    difference = values - tanh_blend([side.strongest(tuning.FAINT) for side in bicrystal.sides], local, x, 1e3 / grid.L)
    for sign in (1,) if grid.symmetric else (-1, 1):
        window = _window(sign * x / grid.L, weights, *span)
        means = [each[..., : int(ranks.root)].real.sum(axis=2) @ window for each in (values, difference)]
        squares = (window @ abs(each) ** 2 @ scaling(local) ** 2 for each in (values, difference))
        mean, masses, square, misfit = ranks.sum(np.concatenate([*means, *squares])).reshape(4, -1)
        unlike, order = (math.sqrt(abs(each.sum()) / variance(bicrystal)) for each in (misfit, square - mean**2))
        found.append(Stretch(sign, unlike, order, masses))
    return found


def decay(state: State, ranks: Ranks) -> str | None:
    """The cause, if a grain has turned into something of lower grand potential. Strain, however large, raises that."""
    bicrystal = state.field.bicrystal
    for stretch in _stretches(state, ranks):
        if stretch.misfit > tuning.UNLIKE:
            side, (points, weights) = bicrystal.sides[stretch.sign > 0], legendre.gauss(state.grid.N)
            density = state.profile(ranks) - side.mean_energy(state.grid.L * points)
            window = _window(stretch.sign * points, weights, *tuning.GRAIN_STRETCH)
            gain = float(bicrystal.mu @ stretch.masses - window @ density)
            # False products on a coarse lattice can feign a gain too, and refinement mends those.
            in_all = gain * state.grid.L
            if in_all > tuning.DECAY_GAIN * abs(state.gamma) and in_all > measure_aliasing(state.field, ranks).bound:
                return _cause(stretch, gain, state, ranks)
    return None


def _cause(stretch: Stretch, gain: float, state: State, ranks: Ranks) -> str:
    molten = min(inner.order for inner in _stretches(state, ranks, (0, tuning.GRAIN_STRETCH[0]))) < tuning.UNLIKE
    phase, side = state.field.bicrystal.sides[stretch.sign > 0].bulk.phase.name, ("left", "right")[stretch.sign > 0]
    fate = "melts" if molten else "turns into another structure"
    if not molten and np.sum(stretch.masses[1:] ** 2) > stretch.misfit**2 * variance(state.field.bicrystal) / 4:
        fate = "separates into a crystal of another composition"
    return (
        f"{phase} is only metastable in this model: the {side} grain {fate}, which lowers its grand potential by "
        f"{gain:.2g} per unit volume, so that γ falls without end as L grows"
    )
