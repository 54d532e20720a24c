"""Keeping the record of the starts, and saying which one's turn it is."""

from dataclasses import asdict, replace
from typing import Any

from pgb.planning.lengths import typical_gamma
from pgb.search.outcome import Outcome
from pgb.search.refining import grid_error
from pgb.search.run import Run
from pgb.search.standings import SAME_DESCENT, Entry, Standings
from pgb.slab.field import Field

_FIELDS_KEPT = 6  # any other contender is tried again


class Roster:
    """All that it enters is of the run's present start."""

    def __init__(self, run: Run) -> None:
        self._run, self._scale = run, typical_gamma(run.plan.bicrystal)
        self._entries = {record["start"]: Entry(**record) for record in run.progress.minima}
        self.fields: dict[int, Field] = {}  # on the last trial level
        self.best: Outcome | None = None

    @property
    def standings(self) -> Standings:
        return Standings(self._entries.values(), self._scale, len(self._run.plan.trials))

    @property
    def decays(self) -> list[str]:
        return [entry.decay for entry in self._entries.values() if entry.decay]

    def is_new(self, start: int) -> bool:
        return start not in self._entries

    def met_in_heat(self, gamma: float) -> int | None:
        """A start that has had this γ on the first trial level."""
        heats = ((entry.start, entry.heat) for entry in self._entries.values() if entry.heat is not None)
        return next((start for start, heat in heats if abs(heat - gamma) <= SAME_DESCENT * self._scale), None)

    def next_start(self) -> int | None:
        """Those not yet tried, then those that can still win. None once the winner is at hand."""
        standings = self.standings
        waiting = next(filter(self.is_new, range(self._run.starts)), standings.contender())
        if waiting is not None or (self.best and self.best.start == standings.winner):
            return waiting
        return standings.winner  # a checkpoint holds only the current field, so an earlier winner is solved again

    def enter(self, **facts: Any) -> None:
        progress = self._run.progress
        self._entries[progress.start] = replace(self._entries.get(progress.start, Entry(progress.start)), **facts)
        blank = asdict(Entry(-1))
        progress.minima = [
            {key: value for key, value in asdict(self._entries[start]).items() if value != blank[key]}
            for start in sorted(self._entries)
        ]

    def _join(self, other: int) -> None:
        self.enter(twin=other)
        self._run.observer.note(f"start {self._run.progress.start + 1} leads to the same state as start {other + 1}")

    def enter_trial(self, gammas: list[float]) -> None:
        run, state, levels = self._run, self._run.state, len(self._run.plan.trials)
        if run.progress.trial != levels - 1:
            self._join(self.met_in_heat(gammas[0]) or 0)
            return
        self.enter(heat=gammas[0] if len(gammas) == levels else None, coarse=state.gamma, translation=state.translation)
        fields = self.fields | {run.progress.start: state.field}
        lowest = sorted(fields, key=lambda start: self._entries[start].coarse or 0)[:_FIELDS_KEPT]
        self.fields = {start: fields[start] for start in lowest}
        run.observer.note(f"start {run.progress.start + 1} of {run.starts}: γ ≈ {state.gamma:.7f}")

    def enter_result(self, outcome: Outcome) -> None:
        state = outcome.state
        grid = [state.field.N, len(state.field.modes), state.field.L]
        self.enter(gamma=state.gamma, gamma_error=outcome.gamma_error, grid=grid)
        self.enter(stable=outcome.stable, translation=state.translation)
        if self.standings.winner == outcome.start:
            self.best = outcome

    def is_outrun(self) -> bool:
        """Whether the present start, on its way to a result, has met a refined state's path or is sure to lose."""
        run, start, length = self._run, self._run.progress.start, self._run.progress.length
        if not run.plan.surveyed or self.is_new(start):
            return False
        rivals = [entry for entry in self.standings.refined if entry.start != start]
        if length and self._entries[start].long is None:
            modes, gamma = length["modes"], length["slabs"][-1]["gamma"]
            self.enter(long=[modes, gamma])
            for rival in rivals:
                if rival.long and rival.long[0] == modes and abs(rival.long[1] - gamma) <= run.accuracy / 10:
                    self._join(rival.start)
                    return True
        state, error = run.state, grid_error(run).total + run.length_error
        if any(rival.gamma is not None and state.gamma - 2 * error > rival.gamma + run.accuracy for rival in rivals):
            self.enter(gamma=state.gamma, gamma_error=error, grid=None, translation=state.translation)
            run.observer.note(f"start {start + 1} cannot win")
            return True
        return False
