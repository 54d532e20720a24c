"""Following a phase along its mean density, to a given chemical potential."""

import math
from contextlib import suppress

import numpy as np

from pgb.bulk.absence import Absent
from pgb.bulk.cell import Effort
from pgb.bulk.phase import solve_phase
from pgb.errors import SolverError
from pgb.physics.grain import Bulk
from pgb.physics.model import uniform_energy

_LONGEST_STEP = 0.1  # of the spread: where μ hardly rises, Newton's step would leave the branch


class Branch:
    """One phase, followed along its mean, with the latest estimate of dμ/d(mean)."""

    def __init__(self, bulk: Bulk, effort: Effort, stiffness: float = 0.0) -> None:
        self.bulk, self._effort = bulk, effort
        self.stiffness = stiffness or abs(float(uniform_energy(bulk.model).deriv(2)(bulk.mean)))

    def move_to(self, potential: float) -> None:
        last = self.bulk
        step = (potential - last.chemical_potential) / self.stiffness
        step = math.copysign(min(abs(step), _LONGEST_STEP * spread(last)), step)
        for share in (1, 0.5, 0.1):  # a step may overshoot the end of the phase's range
            try:
                self.bulk = solve_phase(last.model, last.phase, last.mean + share * step, last.relaxed, self._effort)
                break
            except Absent:
                if share == 0.1:
                    raise
        slope = (self.bulk.chemical_potential - last.chemical_potential) / (self.bulk.mean - last.mean or math.inf)
        self.stiffness = slope if slope > 0 and abs(step) > 1e-9 * spread(last) else self.stiffness

    def grand_potential(self, potential: float) -> float:
        """To second order about the phase's own μ."""
        away = potential - self.bulk.chemical_potential
        return self.bulk.energy - potential * self.bulk.mean - away**2 / (2 * self.stiffness)


def spread(bulk: Bulk) -> float:
    """The scale of its means: the root mean square of the field about the centre α/3β."""
    offset = bulk.mean - bulk.model.alpha / (3 * bulk.model.beta)
    return math.hypot(offset, float(np.linalg.norm(bulk.amplitudes[1:])))


def at_potential(start: Bulk, potential: float, effort: Effort) -> Bulk | None:
    """The same phase at this μ, if it gets there."""
    branch = Branch(start, effort)
    with suppress(Absent, SolverError):
        for _ in range(12):
            if abs(branch.bulk.chemical_potential - potential) <= 1e-7 * branch.stiffness * spread(start):
                return branch.bulk
            branch.move_to(potential)
    return None
