"""Noticing that a grain has lost its phase."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pgb.parallel.ranks import Ranks
from pgb.search.outcome import State
from pgb.search.progress import Record
from pgb.slab.slab import grain_on_modes
from pgb.space import legendre

_UNLIKE = 0.35  # a misfit that the tail of a sound boundary hardly reaches
_STRAINED = 0.25  # and one that the far-reaching strain near a coincidence angle does not


class Stretch(NamedTuple):
    """A grain's part of the field. Sizes are root mean squares, over that of the stronger grain's waves."""

    side: str
    phase: str
    misfit: float  # the size of its difference from the grain
    order: float  # the size of its own waves
    excess: float  # of its grand potential density


def _stretches(state: State, ranks: Ranks, near: float = 0.3, far: float = 0.95) -> list[Stretch]:
    """Of both grains, between these shares of L. By default that keeps away from the core and the walls."""
    bicrystal, field = state.bicrystal, state.field
    points, weights = legendre.gauss(field.N)
    local = field.modes[ranks.share(len(field.modes))]
    pairs = np.where(local.any(axis=1), 2, 1)
    waves = max(float(np.sum(abs(side.amplitudes[1:]) ** 2)) for side in bicrystal.sides)
    found = []
    for name, sign, side in zip(("left", "right"), (-1, 1), bicrystal.sides):
        inside = (sign * points > near) & (sign * points < far)
        x = field.L * points[inside]
        window = weights[inside] * np.sin(math.pi * (sign * points[inside] - near) / (far - near)) ** 2
        window /= window.sum()
        values = legendre.evaluate(field.series, points[inside])
        difference = values - grain_on_modes(side, local, x)
        means = [window @ each[:, 0].real if ranks.root else 0.0 for each in (values, difference)]
        mean, mass, square, misfit = ranks.sum(
            [*means, *(window @ abs(each) ** 2 @ pairs for each in (values, difference))]
        )
        energy = window @ (state.profile[inside] - side.plane_average(side.bulk.density, x))
        sizes = math.sqrt(misfit / waves), math.sqrt(abs(square - mean**2) / waves)
        found.append(Stretch(name, side.bulk.phase.name, *sizes, energy - bicrystal.chemical_potential * mass))
    return found


def is_disfigured(state: State, ranks: Ranks) -> bool:
    """Whether either grain is unlike itself, for whatever reason."""
    return max(stretch.misfit for stretch in _stretches(state, ranks)) > _UNLIKE


def decay(state: State, accuracy: float, ranks: Ranks) -> str | None:
    """The cause, if a grain has turned into something of lower grand potential. Strain, however large, raises that."""
    for stretch in _stretches(state, ranks):
        if stretch.misfit > _UNLIKE and stretch.excess * state.field.L < -min(accuracy, 0.01 * abs(state.gamma)):
            return _cause(stretch, -stretch.excess, state, ranks)
    return None


def endless_fall(slabs: list[Record], least: float, state: State, ranks: Ranks) -> str | None:
    """The cause, if each longer slab gains more than the last, and `least`: something else is taking its room."""
    falls = [least, *(before["gamma"] - after["gamma"] for before, after in pairwise(slabs[-4:]))]
    if len(slabs) < 4 or falls != sorted(falls):
        return None
    worst = max(_stretches(state, ranks), key=lambda stretch: round(stretch.misfit, 6))
    gain = falls[-1] / (2 * (slabs[-1]["L"] - slabs[-2]["L"]))
    return _cause(worst, gain, state, ranks) if worst.misfit > _STRAINED else None


def _cause(stretch: Stretch, gain: float, state: State, ranks: Ranks) -> str:
    molten = min(inner.order for inner in _stretches(state, ranks, near=0, far=0.3)) < 0.25
    fate = "melts" if molten else "turns into another structure"
    return (
        f"{stretch.phase} is only metastable in this model: the {stretch.side} grain {fate}, which lowers its grand "
        f"potential by {gain:.2g} per unit volume, so that γ falls without end as L grows"
    )
