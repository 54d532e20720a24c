"""Noticing that a grain has lost its phase."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pgb.parallel.ranks import Ranks
from pgb.search.outcome import State
from pgb.search.progress import Record
from pgb.slab.slab import grain_on_modes
from pgb.space import legendre

_NEAR, _FAR = 0.3, 0.95  # of L: the stretch in which a grain is judged
_UNLIKE = 0.35  # a misfit that the tail of a sound boundary hardly reaches


class Stretch(NamedTuple):
    """A grain's part of the field, away from the core and the wall."""

    side: str
    phase: str
    misfit: float  # the root mean square of its difference from the grain, over that of the stronger grain's waves
    order: float  # the root mean square of its own waves, likewise
    excess: float  # of its grand potential density


def _stretches(state: State, ranks: Ranks) -> Iterator[Stretch]:
    bicrystal, field = state.bicrystal, state.field
    points, weights = legendre.gauss(field.N)
    local = field.modes[ranks.share(len(field.modes))]
    pairs = np.where(local.any(axis=1), 2, 1)
    waves = max(float(np.sum(abs(side.amplitudes[1:]) ** 2)) for side in bicrystal.sides)
    for name, sign, side in zip(("left", "right"), (-1, 1), bicrystal.sides):
        inside = (sign * points > _NEAR) & (sign * points < _FAR)
        if not inside.any():
            continue
        x = field.L * points[inside]
        window = weights[inside] * np.sin(math.pi * (sign * points[inside] - _NEAR) / (_FAR - _NEAR)) ** 2
        window /= window.sum()
        values = legendre.evaluate(field.series, points[inside])
        difference = values - grain_on_modes(side, local, x)
        mean, mass = ((window @ each[:, 0].real if ranks.root else 0.0) for each in (values, difference))
        squares = [window @ abs(each) ** 2 @ pairs for each in (difference, values)]
        misfit, square, mean, mass = ranks.sum([*squares, mean, mass])
        energy = window @ (state.profile[inside] - side.plane_average(side.bulk.density, x))
        excess = energy - bicrystal.chemical_potential * mass
        yield Stretch(
            name, side.bulk.phase.name, math.sqrt(misfit / waves), abs(square - mean**2) ** 0.5 / waves**0.5, excess
        )


def is_disfigured(state: State, ranks: Ranks) -> bool:
    """Whether either grain is unlike itself, for whatever reason."""
    return max((stretch.misfit for stretch in _stretches(state, ranks)), default=0) > _UNLIKE


def decay(state: State, accuracy: float, ranks: Ranks) -> str | None:
    """The cause, if a grain has turned into something of lower grand potential. Strain, however large, raises that."""
    for stretch in list(_stretches(state, ranks)):
        if stretch.misfit > _UNLIKE and stretch.excess * state.field.L < -min(accuracy, 0.01 * abs(state.gamma)):
            return _cause(stretch, -stretch.excess)
    return None


def endless_fall(slabs: list[Record], least: float, state: State, ranks: Ranks) -> str | None:
    """The cause, if each longer slab gains more than the last, and `least`: something else is taking its room."""
    if len(slabs) < 3:
        return None
    first, second, third = slabs[-3:]
    if not least < first["gamma"] - second["gamma"] < second["gamma"] - third["gamma"]:
        return None
    worst = max(_stretches(state, ranks), key=lambda stretch: round(stretch.misfit, 6))
    gain = (second["gamma"] - third["gamma"]) / (2 * (third["L"] - second["L"]))
    return _cause(worst, gain) if worst.misfit > _UNLIKE / 2 else None


def _cause(stretch: Stretch, gain: float) -> str:
    fate = "melts" if stretch.order < 0.3 else "turns into another structure"
    return (
        f"{stretch.phase} is only metastable in this model: the {stretch.side} grain {fate}, which lowers its grand "
        f"potential by {gain:.2g} a volume, so that γ falls without end as L grows"
    )
