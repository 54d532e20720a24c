"""The whole solve: descend, refine the grid until γ is accurate, leave saddles, and keep the lowest of the starts."""

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np

from pgb.arrays import Integers
from pgb.minimise.aabpg import aa_bpg
from pgb.minimise.curvature import STABLE_ABOVE, softest_direction
from pgb.minimise.lbfgs import lbfgs
from pgb.parallel.ranks import Ranks
from pgb.solver.accuracy import Estimate, estimate_error, refined
from pgb.solver.checks import final_warnings
from pgb.solver.cost import Size
from pgb.solver.outcome import Outcome, Progress, State
from pgb.solver.plan import Plan, require_room
from pgb.solver.slab import Field, Slab, Slabs
from pgb.space import modes

_METHODS = {"aa-bpg": aa_bpg, "lbfgs": lbfgs}
_MAX_SADDLES = 12


class Stopped(Exception):
    """Ends a search early. Its argument is the stop reason."""


class Observer:
    """Is told of a search's progress. It may save `search.outcome(...)`, or raise Stopped, on all ranks together."""

    def step(self, search: "Search") -> None:
        """After each iteration of any stage."""

    def note(self, text: str) -> None:
        """A stage has ended."""

    def warn(self, text: str) -> None:
        """Something about the result that the user should know."""


class Search:
    def __init__(self, plan: Plan, ranks: Ranks, observer: Observer, keep_modes: bool = False) -> None:
        self.plan, self.ranks, self.observer = plan, ranks, observer
        self.options, self.bicrystal = plan.case.solver, plan.bicrystal
        self.slabs = Slabs(plan.bicrystal, self.options, ranks)
        self.progress = Progress()
        self.activity = self.options.method
        self._degree_open, self._modes_open = plan.case.grid.N is None, plan.case.grid.NF is None and not keep_modes
        self._warnings: list[str] = []
        self._began = time.monotonic()
        # The slab being relaxed. Between descents only the state is kept, which leaves the memory to the checks.
        self._slab: Slab | None = None
        self._state: State | None = None
        self._error: Estimate | None = None

    def run(self, origin: list[Field] | None = None, progress: Progress | None = None) -> Outcome:
        """From the blend, or from the field in `origin`, which is taken out to free it. `progress` resumes."""
        for warning in self.plan.warnings:
            self._warn(warning)
        self.progress = progress or Progress()
        try:
            if origin:
                self._continue(origin.pop(), disturb=progress is None)
            return self._lowest_of_starts()
        except Stopped as stop:
            return self.outcome(stop.args[0])

    def outcome(self, stop_reason: str, **checks: Any) -> Outcome:
        state = State.of(self._slab, self.progress.history[-1][-1]) if self._slab else self._state
        assert state is not None
        seconds = time.monotonic() - self._began
        return Outcome(self.plan, state, self.progress, stop_reason, seconds, self._warnings, **checks)

    def _warn(self, text: str) -> None:
        self._warnings.append(text)
        self.observer.warn(text)

    def _tick(self) -> None:
        self.observer.step(self)

    def _lowest_of_starts(self) -> Outcome:
        progress, best = self.progress, None
        while True:
            if self._slab is None:
                self._begin(progress.start)
            outcome = self._settle()
            ends = {end["start"]: end for end in progress.minima} | {progress.start: _end(outcome)}
            progress.minima = [ends[start] for start in sorted(ends)]
            winner = min(ends, key=lambda start: (round(ends[start]["gamma"], 9), start))
            best = outcome if winner == progress.start else best
            waiting = [start for start in range(self.options.starts) if start not in ends]
            if best and not waiting:
                break
            # A checkpoint holds only the current field, so a winner from before a resume is solved again.
            progress.start, progress.tight = (waiting or [winner])[0], False
        progress.start = winner
        assert best.error is not None
        for warning in final_warnings(self.plan, best.state.field, best.error, self.ranks):
            self._warn(warning)
        if self.options.stability and not best.stable:
            self._warn(
                "the stability test found no minimum" if best.stable is False else "the stability test did not converge"
            )
        return replace(best, seconds=time.monotonic() - self._began)

    def _begin(self, start: int) -> None:
        """Start 0 is the case's own blend. The others move it, change its width and disturb it."""
        plan, sigma, centre, size = self.plan, self.options.sigma, 0.0, self.options.perturbation
        if start:
            random = np.random.default_rng([self.options.seed, start])
            centre = random.uniform(-1, 1) * min(self.bicrystal.L / 4, 2 * math.pi / self.bicrystal.wave_number)
            sigma *= 10 ** random.uniform(0, 1)
            size = size or 0.05 * float(np.linalg.norm(self.bicrystal.left.amplitudes))
            self.observer.note(f"start {start + 1} of {self.options.starts}: centre {centre:.3g}, sigma {sigma:.3g}")
        self._error = None
        self._slab = self.slabs.blended(plan.N, plan.modes, plan.symmetric and not start, sigma, centre)
        self._disturb(self._slab, size)

    def _continue(self, field: Field, disturb: bool) -> None:
        plan = self.plan
        N = round(field.N * self.bicrystal.L / field.L) if self._degree_open else plan.N
        kept = field.modes if plan.case.grid.NF is None else plan.modes
        if disturb:
            N, kept = max(N, plan.N), modes.mode_set(kept, plan.modes) if self._modes_open else kept
        symmetric = plan.symmetric and field.symmetric
        require_room(plan.case, Size.of(N, kept, symmetric), plan.budget)
        self._slab = self.slabs.continued(field, N, kept, symmetric)
        if disturb or field.symmetric:
            self._disturb(self._slab, self.options.perturbation)

    def _disturb(self, slab: Slab, size: float) -> None:
        if size:
            slab.place(slab.correction + size * slab.noise(self.options.seed, self.progress.start, 0))

    def _settle(self) -> Outcome:
        """Take the current start to a converged state that is accurate, and stable if the case asks."""
        progress, adaptive = self.progress, self._degree_open or self._modes_open
        curvature, stable = None, None
        progress.tight |= not adaptive
        while True:
            state = self._descend(self.options.tol if progress.tight else self._loose_tolerance())
            N, kept = state.field.N, state.field.modes
            if adaptive and (finer := self._refined(state)):
                (N, kept), progress.tight, self._error = finer, False, None
            elif state.residual > self.options.tol:
                progress.tight = True
            elif self.options.stability:
                progress.tight = True
                curvature, stable = self._test_stability(state)
                if self._slab is None:
                    break
            else:
                break
            self._slab = self._slab or self.slabs.continued(state.field, N, kept, state.field.symmetric)
            del state
        return self.outcome("converged", error=self._estimate(state), curvature=curvature, stable=stable)

    def _loose_tolerance(self) -> float:
        """The residual at which even a soft mode, of curvature 1e-3 F″, leaves γ within 1% of the accuracy."""
        soft = 1e-3 * self.bicrystal.curvature
        return max(
            self.options.tol, math.sqrt(0.01 * min(self.plan.case.grid.accuracy, 1e-4) * soft / self.bicrystal.L)
        )

    def _descend(self, tolerance: float) -> State:
        slab, progress, self._state = self._slab, self.progress, None
        assert slab is not None
        self.activity = self.options.method
        stage = {"start": progress.start, "N": slab.N, "modes": len(slab.space.modes)}
        progress.stages.append(stage)
        energy = slab.mean(slab.profile())
        for count, (change, residual) in enumerate(_METHODS[self.options.method](slab, tolerance, self.options.kernel)):
            energy += change
            progress.iterations += count > 0
            gamma = self.bicrystal.gamma(energy)
            progress.history.append((progress.iterations, len(progress.stages) - 1, energy, gamma, residual))
            self._tick()
            if residual > tolerance and progress.iterations >= self.options.max_iterations:
                raise Stopped("max_iterations")
        if residual > tolerance:
            raise Stopped("stalled")
        self._slab, self._state = None, State.of(slab, residual)
        self.observer.note(
            f"N = {slab.N}, {stage['modes']} modes: γ = {gamma:.9f} after {progress.iterations} iterations"
        )
        return self._state

    def _estimate(self, state: State) -> Estimate:
        gamma = self.bicrystal.gamma(state.energy)
        if self._error is None or abs(gamma - self._error.gamma) > 0.05 * self._error.total:
            self.activity = "error estimate"
            self._error = estimate_error(self.slabs, state.field, gamma, self.plan.budget, self._tick)
            self.observer.note(f"error in γ: {self._error.in_x:.1e} from N, {self._error.in_plane:.1e} from the modes")
        return self._error

    def _refined(self, state: State) -> tuple[int, Integers] | None:
        accuracy, budget = self.plan.case.grid.accuracy, self.plan.budget
        return refined(state.field, self._estimate(state), accuracy, budget, self._degree_open, self._modes_open)

    def _test_stability(self, state: State) -> tuple[float, bool | None]:
        """The lowest curvature and the verdict. On a saddle, the slab is left at the lowest point along it."""
        self.activity = "stability test"
        progress, field = self.progress, state.field
        slab = self.slabs.continued(field, field.N, field.modes, symmetric=False)
        softest = softest_direction(slab, slab.noise(self.options.seed, progress.start, 1), self._tick)
        saddle = softest.curvature <= STABLE_ABOVE
        gamma = self.bicrystal.gamma(state.energy)
        progress.states.append({"start": progress.start, "gamma": gamma, "curvature": softest.curvature})
        self.observer.note(f"lowest curvature {softest.curvature:.2e}: {'a saddle' if saddle else 'a minimum'}")
        if saddle and sum(state["start"] == progress.start for state in progress.states) <= _MAX_SADDLES:
            slab.move()
            line = slab.line(softest.direction)
            # Mirror images tie but for rounding, so the seed's direction gets a head start.
            slab.move(min(line.minima(), key=lambda t: line(t) * (1.01 if t > 0 else 1)))
            self._slab = slab
        return softest.curvature, not saddle if saddle or softest.converged else None


def _end(outcome: Outcome) -> dict[str, Any]:
    summary = outcome.summary()
    known = {key: summary[key] for key in ("gamma", "gamma_error", "stable") if key in summary}
    return known | {"start": outcome.progress.start, "grid": [summary["N"], summary["modes"]]}
