"""Two phases that share μ and the grand potential ω = e − μ·mean: the common tangent of their e(mean).

The energy is even in φ − α/3β but for a term in the mean, so the phases on one side of that centre mirror those on the
other. A rough scan of one side finds where the two ω(μ) cross, and Newton's method on full solves does the rest.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np

from pgb.bulk.absence import Absent, described
from pgb.bulk.cell import FULL, ROUGH, Effort
from pgb.bulk.liquid import liquid_beside
from pgb.bulk.phase import solve_phase
from pgb.errors import InputError, SolverError
from pgb.physics.grain import Bulk
from pgb.physics.model import Model, centred, uniform_energy
from pgb.physics.phases import LIQUID, Phase

_SCANNED = 16
_HALVINGS = 6  # towards the end of a phase's range, near which it often meets the liquid


def coexisting(model: Model, left: Phase, right: Phase) -> tuple[Bulk, Bulk]:
    """With stress-free cells. Of several pairs, the one nearest to the model's mean, or else of the lowest mean."""
    if left == right:
        raise InputError(f"bulk.coexist needs two different phases, and both are {left.name}; a melt is liquid")
    if left == LIQUID:
        return coexisting(model, right, left)[::-1]
    centre = model.alpha / (3 * model.beta)
    ours = list(_scan(model, left))
    theirs = [liquid_beside(bulk) for bulk in ours] if right == LIQUID else list(_scan(model, right))
    hint = -math.inf if model.mean is None else centre - abs(model.mean - centre)
    for means in sorted(_crossings(ours, theirs), key=lambda means: (abs(sum(means) / 2 - hint), means)):
        if model.mean is not None and model.mean > centre:
            means = 2 * centre - means[0], 2 * centre - means[1]
        if (pair := _tangent(model, left, right, means)) and not (pair[1].liquid and pair[1].unstable):
            return pair
    raise InputError(
        f"with {described(model)}, there is no coexistence of {left.name} and {right.name}: "
        f"{_obstacle(left, right, ours, theirs)}"
    )


def _rough(model: Model, phase: Phase, mean: float) -> Bulk | None:
    with suppress(Absent, SolverError):
        return solve_phase(model, phase, mean, True, ROUGH)
    return None


def _scan(model: Model, phase: Phase) -> Iterator[Bulk]:
    """The phase at ascending means below the centre, wherever it exists and μ rises with the mean."""
    centre = model.alpha / (3 * model.beta)
    # Farther out, F less its tangent has a single well, and nothing orders.
    reach = math.sqrt(max(0, 4 * centred(model, centre).epsilon / (3 * model.beta)))
    means = (centre - reach * np.linspace(1, 0.01, _SCANNED)).tolist() if reach else []
    found = {mean: _rough(model, phase, mean) for mean in means}
    for one, other in pairwise(means):
        if bool(found[one]) != bool(found[other]):
            inside, outside = (one, other) if found[one] else (other, one)
            for _ in range(_HALVINGS):
                middle = (inside + outside) / 2
                found[middle] = _rough(model, phase, middle)
                inside, outside = (middle, outside) if found[middle] else (inside, middle)
    rising: list[Bulk] = []
    for bulk in filter(None, (found[mean] for mean in sorted(found, reverse=True))):
        if not rising or bulk.chemical_potential < rising[-1].chemical_potential:
            rising.append(bulk)
    return reversed(rising)


def _at(branch: list[Bulk], potential: float) -> tuple[float, float]:
    """The mean and ω at this μ, by the cubic that has the neighbours' ω and dω/dμ = −mean."""
    place = int(np.clip(np.searchsorted([bulk.chemical_potential for bulk in branch], potential), 1, len(branch) - 1))
    low, high = branch[place - 1 : place + 1]
    width = high.chemical_potential - low.chemical_potential
    t = (potential - low.chemical_potential) / width
    rise = high.grand_potential - low.grand_potential
    bulge = (1 - t) * (-low.mean * width - rise) + t * (high.mean * width + rise)
    return low.mean + t * (high.mean - low.mean), low.grand_potential + t * rise + t * (1 - t) * bulge


def _differences(ours: list[Bulk], theirs: list[Bulk]) -> list[tuple[float, float]]:
    """μ and the first phase's ω less the second's, wherever both exist."""
    if min(len(ours), len(theirs)) < 2:
        return []
    low = max(branch[0].chemical_potential for branch in (ours, theirs))
    high = min(branch[-1].chemical_potential for branch in (ours, theirs))
    potentials = sorted(bulk.chemical_potential for bulk in (*ours, *theirs) if low <= bulk.chemical_potential <= high)
    return [(potential, _at(ours, potential)[1] - _at(theirs, potential)[1]) for potential in potentials]


def _crossings(ours: list[Bulk], theirs: list[Bulk]) -> Iterator[tuple[float, float]]:
    for (low, before), (high, after) in pairwise(_differences(ours, theirs)):
        if (before < 0) != (after < 0):
            potential = low + (high - low) * before / (before - after)
            yield _at(ours, potential)[0], _at(theirs, potential)[0]


def _obstacle(left: Phase, right: Phase, ours: list[Bulk], theirs: list[Bulk]) -> str:
    for phase, branch in ((left, ours), (right, theirs)):
        if not branch:
            return f"{phase.name} exists at no mean density"
    differences = [difference for _, difference in _differences(ours, theirs)]
    if not differences:
        return "they exist at no common chemical potential"
    if min(differences) < 0 < max(differences):
        return "where their grand potentials would meet, one of them is lost"
    lower = left if sum(differences) < 0 else right
    return f"{lower.name} has the lower grand potential wherever both exist"


class _Branch:
    """One phase, followed along its mean, with the latest estimate of dμ/d(mean)."""

    def __init__(self, bulk: Bulk, effort: Effort = FULL) -> None:
        self.bulk, self._effort = bulk, effort
        self.stiffness = abs(float(uniform_energy(bulk.model).deriv(2)(bulk.mean)))

    def move_to(self, potential: float) -> None:
        last = self.bulk
        step = (potential - last.chemical_potential) / self.stiffness
        for share in (1, 0.5, 0.1):  # a step may overshoot the end of the phase's range
            try:
                self.bulk = solve_phase(last.model, last.phase, last.mean + share * step, last.relaxed, self._effort)
                break
            except Absent:
                if share == 0.1:
                    raise
        slope = (self.bulk.chemical_potential - last.chemical_potential) / (self.bulk.mean - last.mean or math.inf)
        self.stiffness = slope if slope > 0 and abs(step) > 1e-9 * _spread(last) else self.stiffness

    def grand_potential(self, potential: float) -> float:
        """To second order about the phase's own μ."""
        away = potential - self.bulk.chemical_potential
        return self.bulk.energy - potential * self.bulk.mean - away**2 / (2 * self.stiffness)


def _spread(bulk: Bulk) -> float:
    return float(np.linalg.norm(bulk.amplitudes))


def at_potential(start: Bulk, potential: float, effort: Effort) -> Bulk | None:
    """The same phase at this μ, if it gets there."""
    branch = _Branch(start, effort)
    with suppress(Absent, SolverError):
        for _ in range(12):
            if abs(branch.bulk.chemical_potential - potential) <= 1e-7 * branch.stiffness * _spread(start):
                return branch.bulk
            branch.move_to(potential)
    return None


def _tangent(model: Model, left: Phase, right: Phase, means: tuple[float, float]) -> tuple[Bulk, Bulk] | None:
    with suppress(Absent):
        branches = [_Branch(solve_phase(model, phase, mean, True)) for phase, mean in zip((left, right), means)]
        for _ in range(30):
            if right == LIQUID:
                branches[1] = _Branch(liquid_beside(branches[0].bulk))
            one, other = (branch.bulk for branch in branches)
            potential = (one.chemical_potential + other.chemical_potential) / 2
            gap = branches[0].grand_potential(potential) - branches[1].grand_potential(potential)
            apart = abs(one.chemical_potential - other.chemical_potential)
            if abs(one.mean - other.mean) < 1e-9 * _spread(one):
                return None
            if abs(gap) <= one.energy_error + other.energy_error and apart <= _blur(one, other):
                return one, other
            for branch in branches[: 1 if right == LIQUID else 2]:
                branch.move_to(potential + gap / (one.mean - other.mean))
    return None


def _blur(one: Bulk, other: Bulk) -> float:
    """How well the two μ can be made to agree."""
    return min(10 * (one.energy_error + other.energy_error) / _spread(one), 1e-7 * abs(one.chemical_potential)) + 1e-13
