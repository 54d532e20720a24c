"""What a search has reached, finished or not."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from pgb.accuracy.estimate import Estimate
from pgb.arrays import Reals
from pgb.physics.bicrystal import Bicrystal
from pgb.planning.plan import Plan
from pgb.slab.field import Field
from pgb.slab.slab import Slab

HISTORY = ("iteration", "stage", "energy", "gamma", "residual")


@dataclass
class Progress:
    """All that a resumed search needs beside the field."""

    iterations: int = 0
    start: int = 0  # which of the case's starts the field comes from
    tight: bool = False  # whether the grid has settled, so that the solve goes on to the full tolerance
    stages: list[dict[str, Any]] = field(default_factory=list)  # each descent: its start, N and modes
    states: list[dict[str, Any]] = field(default_factory=list)  # each stability test: its start, γ and curvature
    minima: list[dict[str, Any]] = field(default_factory=list)  # where each finished start ended
    levels: list[dict[str, Any]] = field(default_factory=list)
    history: list[tuple[float, ...]] = field(default_factory=list)  # rows of HISTORY


@dataclass(frozen=True, eq=False)
class State:
    bicrystal: Bicrystal
    field: Field
    energy: float
    mean: float  # of φ
    profile: Reals  # the energy density on the 2N slices
    residual: float

    @classmethod
    def of(cls, slab: Slab, residual: float) -> "State":
        profile = slab.profile()
        return cls(slab.bicrystal, slab.snapshot(), slab.mean(profile), slab.mean_density(), profile, residual)

    @cached_property
    def gamma(self) -> float:
        return self.bicrystal.gamma(self.energy, self.mean)

    @property
    def excess_mass(self) -> float | None:
        """None where the two phases differ in density, since it then depends on where one draws the boundary."""
        left, right = (side.bulk.mean for side in self.bicrystal.sides)
        return self.bicrystal.excess_mass(self.mean) if abs(left - right) < 1e-12 else None

    @property
    def translation(self) -> list[float]:
        return list(self.bicrystal.right.grain.translation.tolist())


@dataclass(frozen=True, eq=False)
class Outcome:
    plan: Plan
    state: State
    progress: Progress
    stop_reason: str
    seconds: float
    warnings: list[str]
    error: Estimate | None = None
    curvature: float | None = None
    stable: bool | None = None

    def summary(self) -> dict[str, Any]:
        bicrystal, field = self.state.bicrystal, self.state.field
        summary = {
            "converged": self.stop_reason == "converged",
            "stop_reason": self.stop_reason,
            "gamma": self.state.gamma,
            "free": self.plan.case.solver.free,
            "translation": self.state.translation,
            "excess_mass": self.state.excess_mass,
            "energy": self.state.energy,
            "bulk_energy": bicrystal.bulk_energy,
            "iterations": self.progress.iterations,
            "residual": self.state.residual,
            "dimension": bicrystal.dimension,
            "modes": len(field.modes),
            "N": field.N,
            "L": field.L,
            "symmetric": field.symmetric,
            "ranks": self.plan.budget.ranks,
            "seconds": self.seconds,
        }
        if error := self.error:
            summary["gamma_error"] = error.total
            summary["gamma_error_parts"] = error.parts
        if self.stable is not None:
            summary |= {"stable": self.stable, "curvature": self.curvature, "states": self.progress.states}
        if self.plan.starts > 1:
            summary["minima"] = distinct_minima(self.progress.minima)
        return summary | {"warnings": self.warnings}


def distinct_minima(ends: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The ends of the starts, lowest first. Those that their errors cannot tell apart count as one."""
    minima: list[dict[str, Any]] = []
    for end in sorted(ends, key=lambda end: end["gamma"]):
        last = minima[-1] if minima else None
        # On one grid the errors are common to both, and cancel.
        blur = 0.0 if not last or last["grid"] == end["grid"] else max(last["gamma_error"], end["gamma_error"])
        if last and end["gamma"] - last["gamma"] <= blur + 1e-8:
            last["starts"] = sorted([*last["starts"], end["start"]])
        else:
            minima.append(end | {"starts": [end["start"]]})
    return [{key: value for key, value in minimum.items() if key not in ("start", "grid")} for minimum in minima]
