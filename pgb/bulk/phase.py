"""Any phase, solved at a given mean."""

import math

import numpy as np

from pgb.arrays import Reals
from pgb.bulk.cell import FULL, Cell, Effort
from pgb.bulk.crystal import solve_structure, structure_of
from pgb.bulk.liquid import liquid
from pgb.bulk.quasicrystal import Quasicrystal
from pgb.bulk.seed import seed_of_waves
from pgb.physics.functional import Functional, Held
from pgb.physics.grain import Bulk
from pgb.physics.phases import LIQUID, Phase
from pgb.physics.translation import is_periodic


def solve_phase(
    functional: Functional,
    phase: Phase,
    mean: float,
    relax_cell: bool,
    effort: Effort = FULL,
    others: tuple[Held, ...] | None = None,
) -> Bulk:
    """`mean` is the first field's. `others` says what is held of the rest, if not what the model says."""
    others = functional.held[1:] if others is None else others
    if phase == LIQUID:
        return liquid(functional, [Held(mean), *others], relax_cell)
    if phase.sites:
        return solve_structure(functional, phase, mean, others, relax_cell, effort)
    seed = seed_of_waves(phase)
    # Orbits have no cap on their cost, which a scan over many means or phases needs. They multiply series.
    by_orbits = effort == FULL and not is_periodic(seed.projection) and functional.potential.degree < math.inf
    return (Quasicrystal if by_orbits else Cell)(functional, phase, mean, others, seed).solve(relax_cell, effort)


def conventional_cell(phase: Phase, projection: Reals) -> Reals | None:
    """As rows, the vectors to which Miller indices refer, once the phase has been solved to this projection."""
    if phase == LIQUID or not is_periodic(projection):
        return None
    if phase.sites:
        start, reciprocal = structure_of(phase).primitive.reciprocal, structure_of(phase).reciprocal
    else:
        seed = seed_of_waves(phase)
        start, reciprocal = seed.projection, seed.reciprocal[:, : projection.shape[1]]
    return 2 * math.pi * np.linalg.pinv(projection @ np.linalg.pinv(start) @ reciprocal)
