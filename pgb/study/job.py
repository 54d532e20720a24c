"""One case aimed at one file: resuming, checkpoints, and stopping in time. `run`, `sweep` and `converge` share it."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pgb.bulk.crystal import structure_lines
from pgb.bulk.grains import grains_of
from pgb.case.schema import Case
from pgb.errors import InputError, SolverError
from pgb.files import format
from pgb.files.loading import Saved
from pgb.files.saving import field_bytes, save, save_all
from pgb.files.target import Target, claimed
from pgb.parallel.ranks import Ranks
from pgb.planning.cost import in_seconds
from pgb.planning.plan import make_plan
from pgb.search.driver import search
from pgb.search.outcome import Outcome
from pgb.search.race import Race
from pgb.search.run import Log, Observer, Run, Stopped
from pgb.terminal.console import Console

INTERRUPTIONS = ("signal", "wall_time")


@dataclass(frozen=True)
class Session:
    """What the jobs of one command have in common."""

    ranks: Ranks
    console: Console
    signalled: Callable[[], bool]
    wall_seconds: float
    inputs: tuple[Path, ...] = ()  # the files that the command reads, which no output may replace
    started: float = field(default_factory=time.monotonic)  # when the wall time began to run


class _Watch(Observer):
    def __init__(self, session: Session, target: Target, checkpoint_seconds: float) -> None:
        self._session, self._target, self._interval = session, target, checkpoint_seconds
        self._marks: list[tuple[float, int]] = []  # the time and the work at the first step, and at the latest
        self._last_step = self._last_save = time.monotonic()
        self._longest_step = self._save_seconds = 0.0
        self._failing = False
        self.note, self.warn = session.console.say, session.console.warn  # type: ignore[method-assign]

    def vote(self) -> tuple[bool, bool, bool]:
        now = time.monotonic()
        limit = self._session.wall_seconds
        margin = 2 * (self._longest_step + self._save_seconds) + min(0.05 * limit, 10)
        return (
            self._session.signalled(),
            now - self._session.started + margin >= limit,
            now - self._last_save >= self._interval,
        )

    def step(self, run: Run) -> None:
        self._longest_step = max(self._longest_step, time.monotonic() - self._last_step)
        if run.outcome:  # a group counts only its own work
            self._marks[1:] = [(time.monotonic(), run.log.work)]
        self._session.console.progress(lambda: self._line(run))
        *interruptions, checkpoint = run.ranks.votes[:3]
        for reason, votes in zip(INTERRUPTIONS, interruptions):
            if votes:
                raise Stopped(reason)
        if checkpoint and run.outcome:
            self._checkpoint(run.outcome)
        self._last_step = time.monotonic()

    def _line(self, run: Run) -> str:
        """The time left is that of the work in view, at the pace so far."""
        status = run.status
        starts = f", {status.starts_done} of {status.starts} starts done" * (status.starts > 1)
        error = f" ± {status.error:.0e}" if status.error else ""
        line = f"{status.stage}{starts}: γ = {min(run.log.history[-1][3], status.lowest):.7f}{error}"
        if len(self._marks) < 2:
            return line
        (began, first), (now, work) = self._marks
        left = max(status.expected_work - work, 0.1 * (work - first)) * (now - began) / max(work - first, 1)
        return f"{line}, about {in_seconds(left)} left"

    def _checkpoint(self, outcome: Callable[[str], Outcome]) -> None:
        began = time.monotonic()
        try:
            save(outcome("checkpoint"), self._target)
            self._failing = False
        except SolverError as error:
            if not self._failing:
                self.warn(f"{error}; the previous checkpoint, if any, is kept and the run goes on")
            self._failing = True
        self._last_save = time.monotonic()
        self._save_seconds = self._last_save - began


def solve_to_file(
    case: Case,
    path: Path,
    session: Session,
    *,
    resume: bool,
    force: bool,
    start_from: Path | None = None,
    keep_modes: bool = False,
) -> dict[str, Any]:
    """The summary of the result, which is on disk when this returns."""
    ranks, console, inputs = session.ranks, session.console, [*session.inputs, *case.remarks.files]
    with claimed(path, case.solver.keep or 1, ranks, inputs) as targets:
        target, taken = targets[0], [each.path for each in targets if each.existed]
        resuming = resume and target.existed
        if taken and not (resume or force):
            raise InputError(f"{taken[0]} already exists; pass --force to replace it, or --resume to go on from it")
        for other in (each for each in taken if each != path and not force):
            if "place" not in Saved(other, ranks).summary:  # as theta_1.2.h5 is beside theta_1.h5
                raise InputError(f"{other} is a result of its own, and --keep would replace it; rename it")
        source = path if resuming else start_from
        saved = Saved(source, ranks) if source else None
        if saved and resuming:
            saved.require_same_physics(case)
            format.require_resumable(path, saved.header)
        if saved and resuming and saved.finishes(case):
            ranks.on_root(lambda: format.verify(path))
            console.say(f"{path} is finished already")
            for warning in saved.summary["warnings"]:
                console.warn(warning)
            return saved.summary

        for line in structure_lines(case.phase(case.left), case.phase(case.right)):
            console.say(line)
        plan = replace(make_plan(case, *grains_of(case, ranks), ranks), holds_modes=keep_modes)
        race, log = Race(plan), Log()
        if saved:
            race, log = saved.as_checkpoint(plan) if resuming else (saved.as_start(plan), log)
        target.rehearse(field_bytes(plan))
        began = f"{'resuming' if resuming else 'starting from'} {source}" if source else "starting from the blend"
        length = f"L = {plan.bicrystal.L:.6g}{' at first' * (case.grid.L is None)}"
        console.say(
            f"{case.left.phase} | {case.right.phase}, d = {plan.bicrystal.dimension}, {length}, "
            f"on {ranks.size} rank{'s' * (ranks.size > 1)}, {began}"
        )
        for line in plan.lines:
            console.say(line)
        ranks.clock.lap("set-up")
        watch = _Watch(session, target, case.solver.checkpoint_seconds)
        ranks.vote = watch.vote
        try:
            outcome = search(plan, ranks, watch, race, log)
        finally:
            ranks.vote = tuple
        try:
            save_all(outcome, targets)
        except SolverError as error:
            reached = f"γ = {outcome.summary()['gamma']:.9f} ({outcome.stop_reason})"
            raise SolverError(
                f"{error}; the previous checkpoint, if any, is kept. The run had reached {reached}"
            ) from None
        return outcome.summary()


def exit_status(summary: dict[str, Any]) -> int:
    return 0 if summary.get("converged") else 3
