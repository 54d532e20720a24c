"""Following a phase along its first field's mean, to a given chemical potential."""

import math
from contextlib import suppress

import numpy as np

from pgb.arrays import Reals
from pgb.bulk.absence import Absent
from pgb.bulk.cell import FULL, ROUGH, Effort
from pgb.bulk.liquid import liquid
from pgb.bulk.phase import solve_phase
from pgb.errors import SolverError
from pgb.physics.functional import Functional, Held
from pgb.physics.grain import Bulk
from pgb.physics.phases import LIQUID, Phase
from pgb.physics.uniform import Uniform, softness

_LONGEST_STEP = 0.1  # of the spread: where μ hardly rises, Newton's step would leave the branch
_INWARD = 0.1, 0.3, 0.6  # of the way from the liquid to the centre: where a crystal of the same μ is first sought


class Branch:
    """One phase, followed along its mean, with the latest estimate of dμ/d(mean)."""

    def __init__(self, bulk: Bulk, effort: Effort, stiffness: float = 0.0) -> None:
        self.bulk, self._effort = bulk, effort
        self.stiffness = stiffness or abs(float(Uniform(bulk.functional).stiffness(bulk.means)[0, 0]))
        self.drift = np.eye(len(bulk.mu))[0]  # how each μ changes with the first

    def move_to(self, potential: float, others: tuple[Held, ...] | None = None) -> None:
        """`others` is what to hold of the other fields from now on."""
        last, others = self.bulk, self.bulk.others if others is None else others
        step = (potential - last.chemical_potential) / self.stiffness
        step = math.copysign(min(abs(step), _LONGEST_STEP * spread(last)), step)
        for share in (1, 0.5, 0.1):  # a step may overshoot the end of the phase's range
            try:
                mean = last.mean + share * step
                self.bulk = solve_phase(last.functional, last.phase, mean, last.relaxed, self._effort, others)
                break
            except Absent:
                if share == 0.1:
                    raise
        slope = (self.bulk.chemical_potential - last.chemical_potential) / (self.bulk.mean - last.mean or math.inf)
        if slope > 0 and abs(step) > 1e-9 * spread(last) and others == last.others:
            self.stiffness, self.drift = slope, (self.bulk.mu - last.mu) / (self.bulk.mu - last.mu)[0]

    def reaches(self, potential: float, tolerance: float, steps: int) -> bool:
        """Move there, to this share of the spread, or as closely as the phase's own error allows."""
        with suppress(Absent, SolverError):
            for _ in range(steps):
                size = spread(self.bulk)
                blur = min(self.bulk.energy_error / size, 1e-7 * self.stiffness * size)
                if abs(self.bulk.chemical_potential - potential) <= max(tolerance * self.stiffness * size, blur):
                    return True
                self.move_to(potential)
        return False

    def grand_potential(self, mu: Reals) -> float:
        """To second order in the first μ about the phase's own, and to first order in the others."""
        away = mu[0] - self.bulk.chemical_potential
        return float(self.bulk.energy - mu @ self.bulk.means - away**2 / (2 * self.stiffness))


def spread(bulk: Bulk) -> float:
    """The scale of its means: the root mean square of the first field about the centre."""
    offset = bulk.mean - softness(bulk.functional).centre
    return math.hypot(offset, float(np.linalg.norm(bulk.amplitudes[0, 1:])))


def at_potential(start: Bulk, potential: float, effort: Effort) -> Bulk | None:
    """The same phase at this μ, if it gets there."""
    branch = Branch(start, effort)
    return branch.bulk if branch.reaches(potential, 1e-7, 12) else None


def phase_alone(functional: Functional, phase: Phase, relax_cell: bool) -> Bulk:
    """At the model's means, or at its μ."""
    mean, mu = functional.held[0]
    if mu is None:
        assert mean is not None
        return solve_phase(functional, phase, mean, relax_cell)
    molten = liquid(functional, functional.held, relax_cell)
    if phase == LIQUID:
        return molten
    for share in _INWARD:
        with suppress(Absent, SolverError):
            mean = molten.mean + share * (softness(functional).centre - molten.mean)
            rough = Branch(solve_phase(functional, phase, mean, relax_cell, ROUGH), ROUGH)
            if rough.reaches(mu, 1e-5, 30):
                full = Branch(solve_phase(functional, phase, rough.bulk.mean, relax_cell), FULL, rough.stiffness)
                if full.reaches(mu, 1e-11, 12):
                    return full.bulk
    raise Absent(
        f"with {functional.label}, the bulk phase {phase.name} exists at no mean density that has this mu; "
        f"the liquid has the mean {molten.mean:.6g} there, and `pgb bulk` prints the μ of any mean"
    )
