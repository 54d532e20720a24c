"""Where each start has got to, which of them are one state, and which can still win."""

import math

from pgb.planning.lengths import typical_gamma
from pgb.search.outcome import Outcome, State
from pgb.search.progress import Record
from pgb.search.refining import grid_error
from pgb.search.run import Run
from pgb.slab.field import Field

# Shares of the typical γ, within which two values of one level are taken for one state.
_SAME_DESCENT, _SAME_STATE = 2e-5, 2e-4
_OFFSETS = 3  # how much of the leader's change on refinement another state might gain on it


class Roster:
    """A start's record has `coarse`, its γ on the trial levels; `twin`, an earlier start that led to the same state;
    `decay`, the cause if it lost a grain; and once `refined`, or `beaten` on the way, its own γ and error.
    """

    def __init__(self, run: Run) -> None:
        self._run, self._scale = run, typical_gamma(run.plan.bicrystal)
        # Format 1 had only refined starts.
        self._records: dict[int, Record] = {
            record["start"]: {"refined": True} | record for record in run.progress.minima
        }
        self.fields: dict[int, Field] = {}  # on the last trial level
        self.best: Outcome | None = None

    def _enter(self, **facts: object) -> None:
        progress = self._run.progress
        record = self._records.setdefault(progress.start, {"start": progress.start, "refined": False})
        record |= facts
        progress.minima = [self._records[start] for start in sorted(self._records)]

    def is_new(self, start: int) -> bool:
        return start not in self._records

    def _same_descent(self, gamma: float) -> Record | None:
        earlier = (record for record in self._records.values() if "first" in record)
        return next((record for record in earlier if abs(record["first"] - gamma) <= _SAME_DESCENT * self._scale), None)

    def has_met(self, gamma: float) -> bool:
        """Whether another start has had this γ on the first trial level."""
        return self._same_descent(gamma) is not None

    def enter_trial(self, gammas: list[float], state: State) -> None:
        run = self._run
        complete = run.progress.trial == len(run.plan.trials) - 1
        if not complete and (twin := self._same_descent(gammas[-1])):
            self._enter(twin=twin["start"])
            return
        first = {"first": gammas[0]} if len(gammas) == len(run.plan.trials) else {}
        self._enter(coarse=state.gamma, translation=state.translation, **first)
        self.fields[run.progress.start] = state.field
        run.observer.note(f"start {run.progress.start + 1} of {run.starts}: γ ≈ {state.gamma:.7f}")

    def enter_decay(self, cause: str) -> None:
        self._enter(decay=cause)

    def enter_result(self, outcome: Outcome) -> None:
        summary = outcome.summary()
        known = {key: summary[key] for key in ("gamma", "gamma_error", "stable", "translation") if key in summary}
        self._enter(**known, refined=True, beaten=False, grid=[summary["N"], summary["modes"], summary["L"]])
        if self.winner == self._run.progress.start:
            self.best = outcome

    def _refined(self) -> list[Record]:
        """Lowest first."""
        refined = (record for record in self._records.values() if record["refined"] and "decay" not in record)
        return sorted(refined, key=lambda record: (round(record["gamma"], 9), record["start"]))

    @property
    def winner(self) -> int | None:
        return next((record["start"] for record in self._refined()), None)

    def is_outrun(self) -> bool:
        """Whether the present start, on its way to the result, is sure to lose or has met a refined state's path."""
        run, length = self._run, self._run.progress.length
        start, state, error = run.progress.start, run.state, grid_error(run).total
        if not run.plan.surveyed or self.is_new(start):
            return False
        rivals = [record for record in self._refined() if record["start"] != start]
        if length and "long" not in self._records[start]:  # the first γ that no longer depends on the walls
            modes, gamma = length["modes"], length["slabs"][-1]["gamma"]
            self._enter(long=[modes, gamma])
            for rival in rivals:
                if rival.get("long", [0])[0] == modes and abs(rival["long"][1] - gamma) <= run.accuracy / 10:
                    self._enter(twin=rival["start"])
                    return True
        if rivals and state.gamma - 2 * error - run.length_error > rivals[0]["gamma"] + run.accuracy:
            self._enter(
                beaten=True, gamma=state.gamma, gamma_error=error + run.length_error, translation=state.translation
            )
            return True
        return False

    @property
    def decays(self) -> list[str]:
        return [record["decay"] for record in self._records.values() if "decay" in record]

    def _groups(self) -> list[list[Record]]:
        """The tried starts by state, lowest first."""
        groups: list[list[Record]] = []
        tried = (record for record in self._records.values() if "coarse" in record)
        for record in sorted(tried, key=lambda record: (round(record["coarse"] / self._scale, 6), record["start"])):
            if groups and self._one_state(groups[-1][0], record):
                groups[-1].append(record)
            else:
                groups.append([record])
        return [group for group in groups if "decay" not in group[0]]

    def _one_state(self, lower: Record, higher: Record) -> bool:
        """Where the walls cut a state changes its γ, but far less on the last trial level than on the first."""
        if len(self._run.plan.trials) == 1:
            return bool(higher["coarse"] - lower["coarse"] <= _SAME_DESCENT * self._scale)
        before = abs(lower["first"] - higher["first"]) if "first" in lower and "first" in higher else 0.0
        return bool(higher["coarse"] - lower["coarse"] <= max(_SAME_STATE * self._scale, before / 20))

    def _offset_and_margin(self) -> tuple[float, float]:
        """From the last trial level to the result, and how far that may differ between states."""
        leader = next((record for record in self._refined() if "coarse" in record), None)
        if leader is None:
            return 0.0, math.inf
        offset = leader["gamma"] - leader["coarse"]
        return offset, _OFFSETS * abs(offset) + leader["gamma_error"] + _SAME_STATE * self._scale

    def next_start(self) -> int | None:
        """Those not yet tried, then those that can still win. None once the winner is at hand."""
        if waiting := [start for start in range(self._run.starts) if self.is_new(start)]:
            return waiting[0]
        offset, margin = self._offset_and_margin()
        lowest = min((record["gamma"] for record in self._refined()), default=math.inf)
        for first, *_ in self._groups():
            if (
                not (first["refined"] or first.get("beaten") or "twin" in first)
                and first["coarse"] + offset - margin < lowest
            ):
                return int(first["start"])
        # A checkpoint holds only the current field, so a winner from before a resume is solved again.
        at_hand = self.best is not None and self.best.start == self.winner
        return None if at_hand else self.winner

    def minima(self) -> list[Record]:
        """The distinct states, lowest first. An unrefined γ is moved by as much as the leader's was."""
        offset, margin = self._offset_and_margin()
        groups = self._groups() + [[record] for record in self._refined() if "coarse" not in record]
        states = []
        for group in groups:
            if "twin" not in group[0]:
                estimate = {"gamma": group[0].get("coarse", 0) + offset, "gamma_error": margin, "stable": None}
                known = min(group, key=lambda record: not record["refined"])
                states.append(estimate | known | {"starts": self._with_twins(group, groups)})
        shown = ("gamma", "gamma_error", "stable", "refined", "translation", "starts")
        return [{key: state[key] for key in shown if key in state} for state in _merged(states, self.winner)]

    def _with_twins(self, group: list[Record], groups: list[list[Record]]) -> list[int]:
        """The group's starts, and all that have joined any of them."""
        starts = {record["start"] for record in group}
        starts |= {record["start"] for other in groups if other[0].get("twin") in starts for record in other}
        return sorted(starts | {start for start, record in self._records.items() if record.get("twin") in starts})


def _merged(states: list[Record], winner: int | None) -> list[Record]:
    """Refined states that their errors cannot tell apart count as one."""
    merged: list[Record] = []
    for state in sorted(states, key=lambda state: (state["start"] != winner, state["gamma"])):
        last = next((other for other in reversed(merged) if other["refined"]), None) if state["refined"] else None
        # On one grid the errors are common to both, and cancel.
        blur = 0.0 if not last or last["grid"] == state["grid"] else max(last["gamma_error"], state["gamma_error"])
        if last and state["gamma"] - last["gamma"] <= blur + 1e-8:
            last["starts"] = sorted(last["starts"] + state["starts"])
        else:
            merged.append(state)
    return merged
