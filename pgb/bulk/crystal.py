"""Solving a phase that is given by its sites: the seed is its structure factor, and the cell's size is the best one."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from pgb.arrays import Reals
from pgb.bulk.absence import Absent
from pgb.bulk.cell import ROUGH, Cell, Effort
from pgb.bulk.seed import Seed
from pgb.errors import SolverError
from pgb.physics import lattice, space_groups
from pgb.physics.functional import Functional, Held
from pgb.physics.grain import Bulk
from pgb.physics.miller import completed
from pgb.physics.phases import BuiltIn, Phase
from pgb.physics.structure import Structure
from pgb.physics.uniform import softness

# The model's wave number times the neighbours' distance: 4.2 for a honeycomb, 7.7 for bcc and fcc.
_PACKINGS = 3.5, 9.2
_SIZES_TRIED = 4
_LEADING, _NEGLIGIBLE = 0.2, 0.02  # of the strongest wave


@lru_cache(maxsize=8)
def structure_of(phase: Phase) -> Structure:
    given = Structure.of(phase.cell, phase.sites)
    return given if isinstance(phase, BuiltIn) else space_groups.symmetrised(given)


def facts_of(phase: Phase) -> dict[str, Any]:
    """For a structure of the user's own: how it was understood."""
    if isinstance(phase, BuiltIn) or not phase.sites:
        return {}
    return {"space_group": space_groups.space_group(structure_of(phase)), "sites": len(structure_of(phase).sites)}


def structure_lines(*phases: Phase) -> Iterator[str]:
    """The same in words, to be shown before the solve, which may turn a structure into another."""
    for name, facts in {phase.name: facts_of(phase) for phase in phases}.items():
        if facts:
            group = f"space group {facts['space_group']}" if facts["space_group"] else "a structure in 2D"
            yield f"{name}: {group}, with {facts['sites']} site{'s' * (facts['sites'] > 1)} in its cell"


def solve_structure(
    functional: Functional, phase: Phase, mean: float, others: tuple[Held, ...], relax_cell: bool, effort: Effort
) -> Bulk:
    """The atoms are the peaks. Where the cubic term favours troughs they may be those instead."""
    structure = structure_of(phase)
    tried: list[tuple[Bulk, Seed, int]] = []
    for sign in (1,) if atoms_sign(functional, mean) > 0 else (-1, 1):
        for seed in _seeds(functional, mean, structure, sign):
            try:
                tried.append((Cell(functional, phase, mean, others, seed).solve(relax_cell, ROUGH), seed, sign))
            except (Absent, SolverError):
                continue
    if not tried:
        raise Absent.melting(functional, phase, mean)

    def kept(bulk: Bulk, sign: int) -> bool:
        primitive, fields = structure.primitive, dict(zip(functional.names, sign * bulk.amplitudes))
        own = {name: primitive.of_species(name) for name in primitive.species} or {functional.names[0]: primitive}
        return all(sites.has_the_peaks_of(bulk.indices, fields[name]) for name, sites in own.items())

    # Where no size keeps it, the smallest cell has its first waves on the model's scale, and tells most.
    smallest = max(tried, key=lambda each: np.linalg.norm(each[1].projection))
    keeping = [each for each in tried if kept(each[0], each[2])]
    bulk, seed, sign = min(keeping, key=lambda each: each[0].energy, default=smallest)
    if kept(bulk, sign) and effort != ROUGH:
        bulk = Cell(functional, phase, mean, others, seed).solve(relax_cell, effort)
    if not kept(bulk, sign):
        into = "another phase" if isinstance(phase, BuiltIn) else _identity(bulk, structure.primitive)
        raise Absent.changing(functional, phase, into)
    return bulk


def atoms_sign(functional: Functional, mean: float) -> int:
    """1 where the cubic term favours peaks, and −1 for troughs."""
    return 1 if softness(functional).centre >= mean else -1


def _responses(functional: Functional, mean: float, squares: Reals) -> Reals:
    """How readily the model takes up waves of these squared lengths, from 0 to 1."""
    soft = softness(functional)
    return 1 / (1 + soft.kernel(squares) / (soft.drive(mean) or 1e-9))


def _seeds(functional: Functional, mean: float, structure: Structure, sign: int) -> Iterator[Seed]:
    """One for each of the sizes at which the structure has most weight on the model's scales."""
    primitive = structure.primitive
    waves = primitive.reflections
    rows = [functional.names.index(name) for name in sorted(set(primitive.species))] or [0]
    factors = np.zeros((len(functional.names), len(waves)), complex)
    factors[rows] = primitive.factors(waves)
    powers, lengths = np.sum(abs(factors) ** 2, axis=0), np.linalg.norm(waves @ primitive.reciprocal.T, axis=1)
    distance = structure.neighbour_distance
    least, most = min(functional.scales) * distance / _PACKINGS[1], max(functional.scales) * distance / _PACKINGS[0]
    # A stiff model resonates within a narrow range, so each shell is also tried right on each scale.
    resonant = np.divide.outer(functional.scales, np.unique((lengths * distance).round(9)) / distance).ravel()
    sizes = np.union1d(
        np.geomspace(least, most, 200), (resonant[(least < resonant) & (resonant < most)] / least).round(7) * least
    )
    weights = np.array([0, *(_responses(functional, mean, np.outer(sizes, lengths) ** 2) @ powers), 0])
    summits = np.flatnonzero((weights[1:-1] > weights[:-2]) & (weights[1:-1] >= weights[2:]))
    summits = summits[weights[summits + 1] > 0.1 * weights.max()]
    for size in sizes[sorted(summits, key=lambda summit: -weights[summit + 1])[:_SIZES_TRIED]]:
        amplitudes = sign * factors * _responses(functional, mean, (size * lengths) ** 2)
        strengths = (abs(amplitudes).max(axis=0) / abs(amplitudes).max()).round(9)
        order = np.argsort(-strengths, kind="stable")
        cuts = _LEADING, *np.unique(strengths[strengths < _LEADING])[::-1]
        cut = next(cut for cut in cuts if _generate(waves[strengths >= cut]))
        order, leading = order[strengths[order] >= min(cut, _NEGLIGIBLE)], np.count_nonzero(strengths >= cut)
        reciprocal = completed(size * structure.reciprocal)
        yield Seed(size * primitive.reciprocal, reciprocal, waves[order], amplitudes[:, order], int(leading))


def _generate(waves: np.ndarray) -> bool:
    return np.array_equal(lattice.spanned_basis(waves), np.eye(waves.shape[1]))


def _identity(bulk: Bulk, primitive: Structure) -> str:
    sizes = abs(bulk.amplitudes[0, 1:])
    strong = bulk.indices[1:][sizes > 0.3 * sizes.max()]
    rank = np.linalg.matrix_rank(bulk.indices[1:][sizes > 0.02 * sizes.max()])
    if rank == 1:
        return "lamellar"
    if rank == 2:
        return {4: "square", 6: "hex"}.get(len(strong), "another pattern in 2D")
    peaks = primitive.peaks(bulk.indices, atoms_sign(bulk.functional, bulk.mean) * bulk.amplitudes[0])
    if len(peaks) > 1000:
        return "another phase"
    return space_groups.name_of(Structure(2 * math.pi * np.linalg.inv(bulk.projection), peaks))
