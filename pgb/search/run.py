"""What the stages share: the plan, the slabs, and the log of the work. None of them keeps a result here."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from pgb import tuning
from pgb.accuracy.estimate import Estimator
from pgb.parallel.ranks import Ranks
from pgb.planning.plan import Plan
from pgb.planning.slabs import Slabs
from pgb.search.state import State
from pgb.slab.grid import Grid

HISTORY = ("iteration", "stage", "energy", "gamma", "residual")


class Stopped(Exception):
    """Ends a search early. Its argument is the stop reason."""


class Decayed(Exception):
    """Ends a start in which a grain has lost its phase. Its argument is the cause."""


@dataclass
class Log:
    """The records are those of the result file."""

    iterations: int = 0
    work: int = 0  # the points of each iteration's grid, summed
    stages: list[dict[str, Any]] = field(default_factory=list)  # each descent: its start, L, N and modes
    states: list[dict[str, Any]] = field(default_factory=list)  # each stability test: its start, γ and curvature
    history: list[tuple[float, ...]] = field(default_factory=list)  # rows of `HISTORY`

    def step(self, counts: bool, energy: float, gamma: float, residual: float) -> None:
        self.iterations += counts
        self.history.append((self.iterations, len(self.stages) - 1, energy, gamma, residual))

    def extend(self, other: "Log") -> None:
        self.history += [(self.iterations + row[0], len(self.stages) + row[1], *row[2:]) for row in other.history]
        self.iterations, self.work = self.iterations + other.iterations, self.work + other.work
        self.stages += other.stages
        self.states += other.states


@dataclass
class Status:
    """Where the search is, for those who watch it."""

    stage: str = "start"
    error: float | None = None
    lowest: float = math.inf  # γ of the best other start
    starts_done: int = 0
    starts: int = 1
    expected_work: float = 0  # at the end, as far as can be told


class Observer:
    """Is told of a search's progress, on all ranks of a group together."""

    def step(self, run: "Run") -> None:
        """After each iteration of any stage. It may raise Stopped, or save `run.outcome(...)` if there is one."""

    def note(self, text: str) -> None:
        """A stage has ended."""

    def warn(self, text: str) -> None:
        """Something about the result that the user should know."""


class Run:
    def __init__(self, plan: Plan, ranks: Ranks, observer: Observer, log: Log, status: Status | None = None) -> None:
        self.plan, self.ranks, self.observer, self.log = plan, ranks, observer, log
        self.status = status or Status(starts=plan.starts * len(plan.cells))
        self.options, self.kind, budget = plan.case.solver, plan.kind, plan.budget
        self.slabs = Slabs(plan.bicrystal, budget, ranks)
        self.estimator = Estimator(self.slabs, budget, self.tick)
        self.step_work = lru_cache(maxsize=4)(lambda grid: budget.size(grid).work)
        self.spreading = False  # whether it is among the starts of a round
        self.exempt = 0  # the work of those, which no limit counts
        self.working: Callable[[], State] | None = None  # gives the state in hand, which a checkpoint holds
        self.outcome: Callable[[str], Any] | None = None  # from a stop reason; None in a group, which cannot save

    def hold(self, state: State) -> State:
        self.working = lambda: state
        self.status.error = state.trail.bar and state.error
        return state

    def tick(self, grid: Grid) -> None:
        self.log.work += self.step_work(grid)
        self.observer.step(self)

    def begin(self, stage: str, work: float = 0) -> None:
        self.status.stage = stage
        if work:
            self.expect(work)

    def expect(self, work: float) -> None:
        limit = self.exempt + tuning.MOST_WORK
        self.status.expected_work = self.log.work + work if self.affords(work) else limit

    def affords(self, work: float = 0) -> bool:
        """Only a run that leaves its accuracy open has a limit, and only on its refinement."""
        spent = self.log.work - self.exempt
        return self.plan.case.grid.accuracy is not None or self.spreading or spent + work <= tuning.MOST_WORK
