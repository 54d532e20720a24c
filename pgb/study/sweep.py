"""A sweep: groups of ranks take its cases side by side, and a table lists the folder."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TextIO

from pgb.case import values
from pgb.errors import InputError, PgbError
from pgb.files.paths import make_folder
from pgb.files.table import write_table
from pgb.files.target import Target
from pgb.parallel.teams import Teams
from pgb.remarks.snap_error import own_snap
from pgb.study import effects, vetting
from pgb.study.axes import Axis, Request, axes_of
from pgb.study.job import INTERRUPTIONS, Session, solve_to_file
from pgb.study.listing import Listing, Row, geometry_cells, row_of, with_carried
from pgb.study.tasks import Task, checked_list, require_no_clash, tasks_of, with_shapes
from pgb.study.visibility import require_shared
from pgb.terminal.console import Console, describe_failure

TABLE = "summary.csv"


@dataclass(frozen=True)
class Swept:
    keys: list[str]  # the columns that it varied
    rows: list[Row]  # of its own cases, in the order given
    warnings: list[str]


@dataclass(frozen=True)
class _Job(Task):
    resume: bool = True
    force: bool = False

    def solve(self, session: Session) -> Row:
        try:
            if self.case is None:
                raise InputError(self.fault)
            summary = solve_to_file(self.case, self.path, session, resume=self.resume, force=self.force)
        except Exception as error:
            # Only a failure that the whole group knows of can be survived.
            if session.ranks.size > 1 and not isinstance(error, PgbError):
                raise
            session.console.warn(f"failed: {describe_failure(error)}")
            return {"stop_reason": "failed", "message": describe_failure(error)}
        return row_of(summary, self.path)


class Sweep:
    """Making one checks the request, and writes nothing. That and both methods are collective."""

    def __init__(self, request: Request, folder: Path, session: Session, resume: bool) -> None:
        self.request, self.folder, self.session, self.resume = request, folder, session, resume
        self.warnings: dict[str, str] = {}  # by the option that each concerns
        self.axes: list[Axis] = axes_of(request, session.ranks, self._warn)
        self.keys = list({column: None for axis in self.axes for choice in axis for column in choice.cells})
        self.tasks = tasks_of(request, self.axes, folder)
        if request.cases is not None:
            source = str(request.cases) if isinstance(request.cases, Path) else "cases"
            self.tasks = checked_list(self.tasks, source, session, resume)
        for option, warning in session.ranks.on_root(lambda: effects.overridden(request, self.axes)).items():
            self._warn(warning, option)

    def _warn(self, warning: str, option: str = "") -> None:
        if (option or warning) not in self.warnings:
            self.session.console.warn(self.warnings.setdefault(option or warning, warning))

    def _distinct(self) -> list[Task]:
        """The first task for each file."""
        first: dict[Path, Task] = {}
        return [task for task in self.tasks if first.setdefault(task.path, task) is task]

    def _states(self, refusing: bool) -> dict[Path, str]:
        tasks = [task for task in self._distinct() if task.case and self.resume]
        found = vetting.stored([(task.case, task.path) for task in tasks if task.case], self.session.ranks)
        if refusing:
            require_no_clash(tasks, found)
        return {task.path: each.state for task, each in zip(tasks, found)}

    def _efforts(self, states: dict[Path, str]) -> dict[Path, float]:
        cases = {task.path: task.case for task in self.tasks if task.case and states.get(task.path) != "finished"}
        return dict(zip(cases, vetting.efforts(list(cases.values()), self.session)))

    def _listing(self) -> Listing:
        files = {task.path.name for task in self.tasks}
        case = next((task.case for task in self.tasks if task.case), None)
        listing = self.session.ranks.on_root(lambda: Listing(self.folder / TABLE, self.keys, files, case))
        if listing.warning:
            self._warn(listing.warning)
        return listing

    def preview(self) -> Swept:
        """Each case with its geometry, its state and the seconds that it may yet take on one core."""
        states = self._states(refusing=True)
        self._listing()
        if self.request.cases is None:
            self.tasks = with_shapes(self.tasks, self.session)
        efforts, first, rows = self._efforts(states), {task.path: task for task in self._distinct()}, []
        for task in self.tasks:
            shape, repeats = task.shape, first[task.path] is not task
            state = "bad" if task.fault else "repeat" if repeats else states.get(task.path, "new")
            row = task.cells | geometry_cells(shape and shape.geometry) | {"geometry": shape and shape.geometry}
            row |= {"file": task.path.name, "state": state, "same_as": first[task.path].name if repeats else None}
            row["estimated_seconds"] = 0.0 if repeats else efforts.get(task.path, 0.0)
            row["message"] = task.fault or "; ".join(shape.warnings if shape else [])
            rows.append(with_carried(row, task.carried, self.keys))
        return Swept(self.keys, rows, list(self.warnings.values()))

    def run(self, *, groups: Any, force: bool, bar: TextIO | None = None) -> Swept:
        """The results and the table are on disk when it returns. `bar` is the first rank's stream for the progress."""
        world, listed = self.session.ranks, self.request.cases is not None
        wanted = values.checked("--groups", values.integer(1, 10**6), world.size if groups is None else groups)
        jobs = [_Job(**vars(task), resume=self.resume, force=force) for task in self._distinct()]
        groups, shown = min(wanted, world.size, len(jobs)), world.on_root(lambda: bar is not None)
        world.on_root(lambda: make_folder(self.folder))
        with Target(self.folder / TABLE, world, self.session.inputs) as table:
            require_shared(self.folder, world, writes=world.rank * groups % world.size < groups)
            states, listing = self._states(refusing=listed) if listed or shown else {}, self._listing()
            efforts = self._efforts(states) if shown or 1 < groups < len(jobs) else {}
            seconds = [efforts.get(job.path, 0.0) for job in jobs]
            rows = self._rows(_side_by_side(jobs, seconds, self.session, groups, shown, bar))
            own = [(task.path.name, row, task.case, task.carried) for task, row in zip(self.tasks, rows)]
            columns, lines = listing.table(own) if world.root else ([], [])
            write_table(table, columns, lines)
        rows = [with_carried(row, task.carried, listing.keys) for task, row in zip(self.tasks, rows)]
        return Swept(self.keys, rows, list(self.warnings.values()))

    def _rows(self, done: dict[Path, Row]) -> list[Row]:
        unsolved = {"converged": False, "stop_reason": "not_started"}
        rows: list[Row] = [task.cells | unsolved | done.get(task.path, {}) for task in self.tasks]
        for option, warning in effects.without_effect(self.axes, rows):
            self._warn(warning, option)
        for task, row in zip(self.tasks, rows):
            own = [self.warnings[choice.option] for choice in task.choices if choice.option in self.warnings]
            if task.shape:  # the file may hold an equivalent boundary, whose planes are others
                row |= geometry_cells(task.shape.geometry) | {"geometry": task.shape.geometry}
                row |= own_snap(row, task.shape.snap)
                own += [warning for warning in task.shape.warnings if warning not in row.get("message", "")]
            if own:
                row["warnings"] = [*own, *row.get("warnings", [])]
                row["message"] = "; ".join(filter(None, [*own, row.get("message")]))
        return rows


def _side_by_side(
    jobs: list[_Job], seconds: Sequence[float], session: Session, groups: int, shown: bool, bar: TextIO | None
) -> dict[Path, Row]:
    """The rows of the cases that were begun."""
    order = sorted(range(len(jobs)), key=lambda number: -seconds[number] * (groups > 1))
    teams, tally, rows = Teams(session.ranks, order, groups), None, {}
    if shown:
        from pgb.study.tally import Tally

        tally = Tally(teams.world, [job.name for job in jobs], seconds, bar)

    def signalled() -> bool:
        if tally:
            tally.attend()
        if session.signalled():
            teams.halt()
        return teams.attend()

    team, speaks = teams.team, session.ranks.on_root(lambda: session.console.speaks) and not shown
    try:
        for number in teams.tasks():
            if any(team.gather(signalled())):
                break
            job = jobs[number]
            console = Console(team.root and speaks, session.console.as_json, prefix=f"[{values.one_line(job.name)}] ")
            row = rows[number] = job.solve(replace(session, ranks=team, console=console, signalled=signalled))
            if tally and team.root:
                tally.report(number, row)
            if row["stop_reason"] in INTERRUPTIONS:
                break
        return {jobs[number].path: row for number, row in teams.join(rows, signalled).items()}
    finally:
        if tally:
            tally.close()
