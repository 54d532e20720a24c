"""What a search has reached, finished or not."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pgb.accuracy.estimate import Estimate
from pgb.arrays import Reals
from pgb.physics.bicrystal import Bicrystal
from pgb.planning.plan import Plan
from pgb.search.progress import Progress
from pgb.slab.field import Field
from pgb.slab.slab import Slab

HISTORY = ("iteration", "stage", "energy", "gamma", "residual")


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
    start: int
    stop_reason: str
    seconds: float
    warnings: list[str]
    error: Estimate | None = None
    curvature: float | None = None
    stable: bool | None = None
    length: dict[str, Any] | None = None  # the finished study of L, as in `Progress`
    minima: list[dict[str, Any]] | None = None

    @property
    def error_parts(self) -> dict[str, float]:
        assert self.error is not None
        return self.error.parts | ({"length": self.length["error"]} if self.length else {})

    @property
    def gamma_error(self) -> float:
        return sum(self.error_parts.values())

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
            "stressed": any(side.bulk.stressed for side in bicrystal.sides),
            "symmetric": field.symmetric,
            "ranks": self.plan.budget.ranks,
            "seconds": self.seconds,
        }
        if self.error:
            summary |= {"gamma_error": self.gamma_error, "gamma_error_parts": self.error_parts}
        if self.length:
            summary["lengths"] = self.length["slabs"]
        if self.stable is not None:
            summary |= {"stable": self.stable, "curvature": self.curvature, "states": self.progress.states}
        if self.minima is not None:
            summary["minima"] = self.minima
        return summary | self.plan.facts | {"warnings": self.warnings}
