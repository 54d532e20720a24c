"""Two phases that share μ and the grand potential ω = e − μ·mean: the common tangent of their e(mean).

Only the first field's mean moves. The left phase holds the other fields as the model does, and the right one takes
their μ. A rough scan on one side of the softest mean finds where the two ω(μ) cross, and Newton's method does the
rest.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pgb.bulk.absence import Absent
from pgb.bulk.branch import Branch, spread
from pgb.bulk.cell import FULL, ROUGH
from pgb.bulk.liquid import at_mu, liquid_beside
from pgb.bulk.phase import solve_phase
from pgb.errors import InputError, SolverError
from pgb.physics.functional import Functional, Held
from pgb.physics.grain import Bulk
from pgb.physics.phases import LIQUID, Phase
from pgb.physics.uniform import reference_means, softness

_SCANNED = 16
_HALVINGS = 6  # towards the end of a phase's range, near which it often meets the liquid


class _Point(NamedTuple):
    """On a phase's branch, between the means of the scan."""

    mean: float
    stiffness: float  # dμ/d(mean)
    grand_potential: float


def coexisting(functional: Functional, left: Phase, right: Phase) -> tuple[Bulk, Bulk]:
    """With stress-free cells. Of several pairs, the nearest to the model's mean or μ, or else that of lowest mean."""
    if left == right:
        raise InputError(f"bulk.coexist needs two different phases, and both are {left.name}; a melt is liquid")
    if left == LIQUID:
        return coexisting(functional, right, left)[::-1]
    soft, open_ = softness(functional), functional.held[0] == Held()
    given = float(reference_means(functional)[0])
    side = 1 if given > soft.centre and not open_ else -1
    # Twice as far from the centre as the liquid is unstable, a quartic less its tangent has a single well.
    reach = 2 * side * soft.distance(-soft.at(soft.centre), side) * (soft.at(soft.centre) < 0)
    means = (soft.centre + reach * np.linspace(0.01, 1, _SCANNED)).tolist() if reach else []
    ours = _scan(functional, left, means)
    theirs = _liquids(ours) if right == LIQUID else _scan(functional, right, means)
    hint, saddles = soft.centre + reach if open_ else given, []
    for starts in sorted(_crossings(ours, theirs), key=lambda starts: abs(starts[0].mean + starts[1].mean - 2 * hint)):
        if pair := _tangent(functional, left, right, starts):
            if not any(bulk.unstable for bulk in pair):
                return pair
            saddles += [] if pair[1].liquid and pair[1].unstable else [pair]
    if saddles:
        return saddles[0]
    cause = _obstacle(left, right, ours, theirs)
    raise InputError(f"with {functional.label}, there is no coexistence of {left.name} and {right.name}: {cause}")


def _liquids(branch: list[Bulk]) -> list[Bulk]:
    found = []
    for bulk in branch:
        with suppress(Absent):
            found.append(liquid_beside(bulk))
    return found


def _scan(functional: Functional, phase: Phase, means: list[float]) -> list[Bulk]:
    """The phase at ascending means, near any of these at which it exists and μ rises with the mean."""
    found: dict[float, Bulk] = {}

    def follows(mean: float, neighbour: Bulk | None) -> bool:
        with suppress(Absent, SolverError):
            bulk = solve_phase(functional, phase, mean, True, ROUGH)
            if not neighbour or (bulk.chemical_potential - neighbour.chemical_potential) * (mean - neighbour.mean) > 0:
                found[mean] = bulk
        return mean in found

    for mean in means:
        follows(mean, next(reversed(found.values()), None))
    for one, other in pairwise(means):
        if (one in found) != (other in found):
            inside, outside = (one, other) if one in found else (other, one)
            for _ in range(_HALVINGS):
                middle = (inside + outside) / 2
                inside, outside = (middle, outside) if follows(middle, found[inside]) else (inside, middle)
    return [found[mean] for mean in sorted(found)]


def _at(branch: list[Bulk], potential: float, alike: bool = False) -> _Point:
    """At this μ, with ω from the cubic that has the neighbours' ω and dω/dμ = −mean.

    Two branches that hold the other means `alike` are compared without the terms μ·mean of those.
    """

    def grand(bulk: Bulk) -> float:
        held = [False, *(alike and each.mean is not None for each in bulk.others)]
        return bulk.grand_potential + float(bulk.mu[held] @ bulk.means[held])

    place = int(np.clip(np.searchsorted([bulk.chemical_potential for bulk in branch], potential), 1, len(branch) - 1))
    low, high = branch[place - 1 : place + 1]
    width = high.chemical_potential - low.chemical_potential
    t = (potential - low.chemical_potential) / width
    rise = grand(high) - grand(low)
    bulge = (1 - t) * (-low.mean * width - rise) + t * (high.mean * width + rise)
    span = high.mean - low.mean
    return _Point(low.mean + t * span, width / (span or math.inf), grand(low) + t * rise + t * (1 - t) * bulge)


def _differences(ours: list[Bulk], theirs: list[Bulk]) -> list[tuple[float, float]]:
    """μ and the first phase's ω less the second's, wherever both exist."""
    if min(len(ours), len(theirs)) < 2:
        return []
    low = max(branch[0].chemical_potential for branch in (ours, theirs))
    high = min(branch[-1].chemical_potential for branch in (ours, theirs))
    potentials = sorted(bulk.chemical_potential for bulk in (*ours, *theirs) if low <= bulk.chemical_potential <= high)
    alike = ours[0].others == theirs[0].others
    return [(mu, _at(ours, mu, alike).grand_potential - _at(theirs, mu, alike).grand_potential) for mu in potentials]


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


def _tangent(functional: Functional, left: Phase, right: Phase, starts: list[_Point]) -> tuple[Bulk, Bulk] | None:
    with suppress(Absent):
        branches = [
            Branch(solve_phase(functional, phase, start.mean, True), FULL, start.stiffness)
            for phase, start in zip((left, right), starts)
        ]
        for _ in range(30):
            if right == LIQUID:
                branches[1] = Branch(liquid_beside(branches[0].bulk), FULL)
            one, other = (branch.bulk for branch in branches)
            mu = (one.mu + other.mu) / 2
            gap = branches[0].grand_potential(mu) - branches[1].grand_potential(mu)
            apart = np.linalg.norm(one.stiffness.mixed_forces(one.mu - other.mu))
            if abs(slope := branches[0].drift @ (one.means - other.means)) < 1e-9 * spread(one):
                return None
            if abs(gap) <= one.energy_error + other.energy_error and apart <= _blur(one, other):
                return one, other
            branches[0].move_to(mu[0] + gap / slope)
            if right != LIQUID:
                branches[1].move_to(mu[0] + gap / slope, at_mu(branches[0].bulk.mu[1:]))
    return None


def _blur(one: Bulk, other: Bulk) -> float:
    """How well the two μ can be made to agree."""
    rounding = 1e-12 * max(one.stiffness.curvature * spread(one), abs(one.chemical_potential))
    return (
        min(10 * (one.energy_error + other.energy_error) / spread(one), 1e-7 * abs(one.chemical_potential)) + rounding
    )
