"""What the stages of a search share: the plan, the record so far, and the state that a checkpoint would hold."""

import time
from dataclasses import replace
from typing import Any

from pgb.accuracy.estimate import Estimate
from pgb.parallel.ranks import Ranks
from pgb.planning.plan import Plan
from pgb.search.outcome import Outcome, Progress, State
from pgb.slab.slab import Slab
from pgb.slab.slabs import Slabs


class Stopped(Exception):
    """Ends a search early. Its argument is the stop reason."""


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
        self.warnings: list[str] = []
        self._held: Slab | State | None = None
        self._began = time.monotonic()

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
        return self._held if isinstance(self._held, State) else State.of(self._held, self.progress.history[-1][-1])

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    def outcome(self, stop_reason: str, **checks: Any) -> Outcome:
        return Outcome(self.plan, self.state, self.progress, stop_reason, self.seconds, self.warnings, **checks)

    def tick(self) -> None:
        self.observer.step(self)

    def warn(self, text: str) -> None:
        self.warnings.append(text)
        self.observer.warn(text)
