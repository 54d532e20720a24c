"""What the stages of a search share: the plan, the record so far, and the state that a checkpoint would hold."""

import math
import time
from dataclasses import replace
from typing import Any

from pgb.accuracy.estimate import Estimate
from pgb.parallel.ranks import Ranks
from pgb.planning.plan import Plan
from pgb.planning.trials import Level
from pgb.search.outcome import Outcome, State
from pgb.search.progress import Progress
from pgb.slab.slab import Slab
from pgb.slab.slabs import Slabs


class Stopped(Exception):
    """Ends a search early. Its argument is the stop reason."""


class Decayed(Exception):
    """Ends a start in which a grain has lost its phase. Its argument is the cause."""


class Observer:
    """Is told of a search's progress. It may save `run.outcome(...)`, or raise Stopped, on all ranks together."""

    def step(self, run: "Run") -> None:
        """After each iteration of any stage."""

    def note(self, text: str) -> None:
        """A stage has ended."""

    def warn(self, text: str) -> None:
        """Something about the result that the user should know."""


class Run:
    """Each stage takes the run's one state a step further: `slab` while it is relaxing, and `state` once it rests.

    Only one of the two is held, which leaves the memory to the checks between descents.
    """

    def __init__(self, plan: Plan, ranks: Ranks, observer: Observer, progress: Progress, keep_modes: bool) -> None:
        self.plan, self.ranks, self.observer, self.progress = plan, ranks, observer, progress
        self.options, self.accuracy = plan.case.solver, plan.case.grid.accuracy
        self.slabs = Slabs(plan.bicrystal, replace(self.options, transform=plan.budget.transform), ranks)
        self.degree_open, self.modes_open = plan.case.grid.N is None, plan.case.grid.NF is None and not keep_modes
        self.activity = self.options.method
        self.error: Estimate | None = None
        self.expected_error = 0.0  # that of the last grid measured
        self.warnings: list[str] = []
        self._held: Slab | State | None = None
        self._began = time.monotonic()

    @property
    def starts(self) -> int:
        return self.plan.count_starts(self.progress.inherited)

    @property
    def length(self) -> float:
        assert self._held is not None
        return self._held.bicrystal.L

    @property
    def length_error(self) -> float:
        if not self.options.free:
            return 0.0
        return float(self.progress.length["error"]) if self.progress.length else math.inf

    def turn_to(self, start: int, trial: int | None) -> None:
        self.progress.turn_to(start, trial)
        self.error, self.expected_error, self._held = None, 0.0, None

    def hold(self, held: Slab | State) -> None:
        self._held = held

    @property
    def slab(self) -> Slab:
        if isinstance(self._held, State):
            field = self._held.field
            self._held = self.slabs.continued(field, field.N, field.modes, field.symmetric)
        assert self._held is not None
        return self._held

    @property
    def state(self) -> State:
        assert self._held is not None
        if isinstance(self._held, State):
            return self._held
        return State.of(self._held, self.progress.history[-1][-1])

    def move_to(self, level: Level) -> None:
        """Go on from the present state on another grid."""
        field = self.state.field
        self.error = None
        self.hold(self.slabs.continued(field, level.N, level.modes, field.symmetric, level.L))

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    def outcome(self, stop_reason: str, **checks: Any) -> Outcome:
        return Outcome(
            self.plan,
            self.state,
            self.progress,
            self.progress.start,
            stop_reason,
            self.seconds,
            self.warnings,
            **checks,
        )

    def tick(self) -> None:
        self.observer.step(self)

    def warn(self, text: str) -> None:
        self.warnings.append(text)
        self.observer.warn(text)
