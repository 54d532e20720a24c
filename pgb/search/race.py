"""The race's score sheet: how far each start has come, which starts are one state, and how they rank."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from pgb import tuning
from pgb.physics.scales import typical_gamma
from pgb.planning.plan import Plan
from pgb.search.entry import Entry, Round
from pgb.search.patchwork import Patchwork
from pgb.search.state import INHERITED, State, Trail
from pgb.slab.grid import Grid


class Guess(NamedTuple):
    """An entry's γ on the result's grid, and its error against that of the result."""

    gamma: float
    error: float


@dataclass
class Race:
    """All that a search has found, and so all that a checkpoint holds beside the state in hand."""

    plan: Plan
    first: int = 0  # the first start to make: an inherited field may stand for start 0
    entries: dict[int, Entry] = field(default_factory=dict)
    states: dict[int, State] = field(default_factory=dict)  # of the lowest entries; any other is made again
    course: tuple[Grid, Trail] | None = None  # the coarse grid in one period, and its errors, which serve for all
    patchwork: Patchwork | None = None

    @property
    def runners(self) -> list[Entry]:
        """One entry for each distinct state."""
        return [entry for entry in self.entries.values() if entry.twin is None and not entry.fault]

    @property
    def best(self) -> State | None:
        finished = (self.states[e.start] for e in self.runners if e.mark.finished and e.start in self.states)
        return min(finished, key=lambda state: state.gamma, default=None)

    def enter(self, entry: Entry, state: State | None) -> None:
        others = [other for other in self.runners if other.start != entry.start]
        self.entries[entry.start] = entry
        self.states.pop(entry.start, None)
        if state and not entry.fault:
            self.states[entry.start] = state
        for other in others if entry.marks and not entry.fault else ():
            if self._are_one(entry, other):
                behind, ahead = (other, entry) if self._outruns(entry, other) else (entry, other)
                self.entries[behind.start] = replace(behind, twin=ahead.start)
                if behind is entry:
                    break

    def _are_one(self, one: Entry, other: Entry) -> bool:
        """Two that are both still rough may be passing the same saddle, and part there."""
        ours, theirs = (one.mark, other.mark) if one.round == other.round else (one.coarse, other.coarse)
        if not (ours and theirs) or max(one.round, other.round) == Round.ROUGH:
            return False
        return ours.resembles(theirs) and abs(ours.gamma - theirs.gamma) <= ours.error + theirs.error + self.blur

    @property
    def blur(self) -> float:
        """How much the γ of one state may differ between two descents."""
        return tuning.SAME_GAMMA * typical_gamma(self.plan.bicrystal)

    def _outruns(self, new: Entry, old: Entry) -> bool:
        if new.mark.finished and old.mark.finished:
            return new.mark.gamma < old.mark.gamma
        return (new.round, new.mark.finished) > (old.round, old.mark.finished)

    def forget_surplus(self, running: Collection[int] = ()) -> None:
        """The fields of twins that are not still running; and of the highest states, if they take too much memory."""
        for entry in self.entries.values():
            if entry.twin is not None and entry.start not in running:
                self.states.pop(entry.start, None)
        sizes = {start: 16 * state.grid.N * len(state.grid.modes) for start, state in self.states.items()}
        surplus = sum(sizes.values()) - tuning.HELD_BYTES * self.plan.budget.ranks
        for entry in self.ranking()[: self.plan.keep - 1 : -1] if surplus > 0 else ():
            if surplus > 0 and entry.start in sizes and not entry.mark.finished:
                surplus -= sizes[entry.start]
                del self.states[entry.start]

    # Comparing entries that have come unequally far.

    def guesses(self) -> dict[int, Guess]:
        """The coarse grid's error is common to like states, so γ should move as that of the likest refined one did."""
        runners = self.runners
        known = [(e.marks[Round.RANKED], e.mark) for e in runners if {Round.RANKED, Round.REFINED} <= e.marks.keys()]
        known = [(coarse, fine) for coarse, fine in known if fine.resembles(coarse)] or known  # a saddle fell further
        bar = self.course and self.course[1].bar
        moves = [abs(fine.gamma - coarse.gamma) for coarse, fine in known]
        largest = max([*moves, bar.total / tuning.SAFETY if bar else 0.0])

        def guess(entry: Entry) -> Guess:
            mark = entry.mark
            if entry.round == Round.REFINED or not known:
                return Guess(mark.gamma, 0.0 if entry.round == Round.REFINED else abs(mark.gamma))
            coarse, fine = min(known, key=lambda pair: round(pair[0].distance(mark), 3))
            uncommon = largest * min(coarse.distance(mark), 1) ** 2
            return Guess(mark.gamma + fine.gamma - coarse.gamma, mark.error + coarse.error + uncommon)

        return {entry.start: guess(entry) for entry in runners}

    def ranking(self) -> list[Entry]:
        """Lowest first. A finished state yields only to one that is lower by enough to matter."""
        guesses, typical = self.guesses(), typical_gamma(self.plan.bicrystal)

        def place(entry: Entry) -> tuple[float, int]:
            gamma = guesses[entry.start].gamma
            return round((gamma - entry.mark.finished * self._matters(gamma)) / typical, 7), entry.start

        return sorted(self.runners, key=place)

    def _matters(self, gamma: float) -> float:
        return tuning.PART * self.plan.allowed(gamma)

    def listed(self) -> list[Entry]:
        """The states that the summary shows."""
        return self.leading([entry for entry in self.ranking() if entry.round > Round.ROUGH] or self.ranking())

    def leading(self, ranking: list[Entry]) -> list[Entry]:
        """The lowest few, the lowest few of one period wherever they stand, and any whose descent may yet win."""
        (least, most), lowest = tuning.LISTED, min((e.coarse.gamma for e in ranking if e.coarse), default=math.inf)
        few, close = max(least, len(self.entries) // least, self.plan.keep), lowest + tuning.CLOSE * abs(lowest)
        plain = [entry for entry in ranking if entry.mark.periods == 1][:least]
        able = [e for e in ranking[few:most] if e.round > Round.ROUGH or e.mark.gamma - e.mark.error < close]
        chosen = {entry.start for entry in (*ranking[: min(few, most)], *plain, *able)}
        return [entry for entry in ranking if entry.start in chosen]

    def leader(self, start: int) -> int:
        """The start that runs for this one."""
        while (twin := self.entries[start].twin) is not None:
            start = twin
        return start

    # For the summary.

    def in_order(self, result: State) -> list[Entry]:
        """The result, and then the others by their γ."""
        guesses = self.guesses()
        return sorted(self.listed(), key=lambda entry: (entry.start != result.trail.start, guesses[entry.start].gamma))

    def minima(self, result: State) -> list[dict[str, Any]]:
        """As the summary has them."""
        guesses, starts = self.guesses(), {entry.start: list[int]() for entry in self.entries.values()}
        for start in sorted(self.entries):
            starts[self.leader(start)] += [start] if start != INHERITED else [0] * self.first

        def described(entry: Entry) -> dict[str, Any]:
            mark, (gamma, error) = entry.mark, guesses[entry.start]
            error = mark.error if entry.round == Round.REFINED else max(error, result.error)
            return {
                "gamma": gamma,
                "gamma_error": result.error if entry.start == result.trail.start else error,
                **{key: getattr(mark, key) for key in ("periods", "excess_mass", "stable", "translation")},
                "refined": mark.finished,
                "starts": sorted(starts[entry.start]),
                "signature": [round(each, 3) for each in mark.signature],
            }

        return [described(entry) for entry in self.in_order(result)]
