"""Two phases that share μ and the grand potential ω = e − μ·mean: the common tangent of their e(mean).

The energy is even in φ − α/3β but for a term in the mean, so the phases on one side of that centre mirror those on the
other. A rough scan of one side finds where the two ω(μ) cross, and Newton's method on full solves does the rest.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pgb.bulk.absence import Absent, described
from pgb.bulk.branch import Branch, spread
from pgb.bulk.cell import FULL, ROUGH
from pgb.bulk.liquid import liquid_beside, liquid_mean
from pgb.bulk.phase import solve_phase
from pgb.errors import InputError, SolverError
from pgb.physics.grain import Bulk
from pgb.physics.model import Model, centred
from pgb.physics.phases import LIQUID, Phase

_SCANNED = 16
_HALVINGS = 6  # towards the end of a phase's range, near which it often meets the liquid


class _Point(NamedTuple):
    """On a phase's branch, between the means of the scan."""

    mean: float
    stiffness: float  # dμ/d(mean)
    grand_potential: float


def coexisting(model: Model, left: Phase, right: Phase) -> tuple[Bulk, Bulk]:
    """With stress-free cells. Of several pairs, the nearest to the model's mean or μ, or else that of lowest mean."""
    if left == right:
        raise InputError(f"bulk.coexist needs two different phases, and both are {left.name}; a melt is liquid")
    if left == LIQUID:
        return coexisting(model, right, left)[::-1]
    centre = model.alpha / (3 * model.beta)
    ours = _scan(model, left)
    theirs = [liquid_beside(bulk) for bulk in ours] if right == LIQUID else _scan(model, right)
    given = model.mean if model.mu is None else liquid_mean(model, model.mu)
    hint = centre - _reach(model) if given is None else centre - abs(given - centre)
    saddles = []
    for starts in sorted(_crossings(ours, theirs), key=lambda starts: abs(starts[0].mean + starts[1].mean - 2 * hint)):
        if given is not None and given > centre:
            starts = [start._replace(mean=2 * centre - start.mean) for start in starts]
        if pair := _tangent(model, left, right, starts):
            if not any(bulk.unstable for bulk in pair):
                return pair
            saddles += [] if pair[1].liquid and pair[1].unstable else [pair]
    if saddles:
        return saddles[0]
    cause = _obstacle(left, right, ours, theirs)
    raise InputError(f"with {described(model)}, there is no coexistence of {left.name} and {right.name}: {cause}")


def _reach(model: Model) -> float:
    """How far from the centre anything can order. Farther out, F less its tangent has a single well."""
    return math.sqrt(max(0, 4 * centred(model, model.alpha / (3 * model.beta)).epsilon / (3 * model.beta)))


def _scan(model: Model, phase: Phase) -> list[Bulk]:
    """The phase at ascending means below the centre, wherever it exists and μ rises with the mean."""
    centre, reach = model.alpha / (3 * model.beta), _reach(model)
    means = (centre - reach * np.linspace(0.01, 1, _SCANNED)).tolist() if reach else []
    found: dict[float, Bulk] = {}

    def follows(mean: float, neighbour: Bulk | None) -> bool:
        with suppress(Absent, SolverError):
            bulk = solve_phase(model, phase, mean, True, ROUGH)
            if not neighbour or (bulk.chemical_potential - neighbour.chemical_potential) * (mean - neighbour.mean) > 0:
                found[mean] = bulk
        return mean in found

    for mean in means:
        follows(mean, found[min(found)] if found else None)
    for one, other in pairwise(means):
        if (one in found) != (other in found):
            inside, outside = (one, other) if one in found else (other, one)
            for _ in range(_HALVINGS):
                middle = (inside + outside) / 2
                inside, outside = (middle, outside) if follows(middle, found[inside]) else (inside, middle)
    return [found[mean] for mean in sorted(found)]


def _at(branch: list[Bulk], potential: float) -> _Point:
    """At this μ, with ω from the cubic that has the neighbours' ω and dω/dμ = −mean."""
    place = int(np.clip(np.searchsorted([bulk.chemical_potential for bulk in branch], potential), 1, len(branch) - 1))
    low, high = branch[place - 1 : place + 1]
    width = high.chemical_potential - low.chemical_potential
    t = (potential - low.chemical_potential) / width
    rise = high.grand_potential - low.grand_potential
    bulge = (1 - t) * (-low.mean * width - rise) + t * (high.mean * width + rise)
    span = high.mean - low.mean
    return _Point(low.mean + t * span, width / (span or math.inf), low.grand_potential + t * rise + t * (1 - t) * bulge)


def _differences(ours: list[Bulk], theirs: list[Bulk]) -> list[tuple[float, float]]:
    """μ and the first phase's ω less the second's, wherever both exist."""
    if min(len(ours), len(theirs)) < 2:
        return []
    low = max(branch[0].chemical_potential for branch in (ours, theirs))
    high = min(branch[-1].chemical_potential for branch in (ours, theirs))
    potentials = sorted(bulk.chemical_potential for bulk in (*ours, *theirs) if low <= bulk.chemical_potential <= high)
    return [
        (potential, _at(ours, potential).grand_potential - _at(theirs, potential).grand_potential)
        for potential in potentials
    ]


def _crossings(ours: list[Bulk], theirs: list[Bulk]) -> Iterator[list[_Point]]:
    for (low, before), (high, after) in pairwise(_differences(ours, theirs)):
        if (before < 0) != (after < 0):
            potential = low + (high - low) * before / (before - after)
            yield [_at(ours, potential), _at(theirs, potential)]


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


def _tangent(model: Model, left: Phase, right: Phase, starts: list[_Point]) -> tuple[Bulk, Bulk] | None:
    with suppress(Absent):
        branches = [
            Branch(solve_phase(model, phase, start.mean, True), FULL, start.stiffness)
            for phase, start in zip((left, right), starts)
        ]
        for _ in range(30):
            if right == LIQUID:
                branches[1] = Branch(liquid_beside(branches[0].bulk), FULL)
            one, other = (branch.bulk for branch in branches)
            potential = (one.chemical_potential + other.chemical_potential) / 2
            gap = branches[0].grand_potential(potential) - branches[1].grand_potential(potential)
            apart = abs(one.chemical_potential - other.chemical_potential)
            if abs(one.mean - other.mean) < 1e-9 * spread(one):
                return None
            if abs(gap) <= one.energy_error + other.energy_error and apart <= _blur(one, other):
                return one, other
            for branch in branches[: 1 if right == LIQUID else 2]:
                branch.move_to(potential + gap / (one.mean - other.mean))
    return None


def _blur(one: Bulk, other: Bulk) -> float:
    """How well the two μ can be made to agree."""
    rounding = 1e-12 * max(one.curvature * spread(one), abs(one.chemical_potential))
    return (
        min(10 * (one.energy_error + other.energy_error) / spread(one), 1e-7 * abs(one.chemical_potential)) + rounding
    )
