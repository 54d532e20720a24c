"""The race's score sheet: how far each start has come, which starts are one state, and which should go on."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, NamedTuple

from pgb import tuning
from pgb.parallel.ranks import Ranks
from pgb.physics import cells
from pgb.physics.scales import typical_gamma
from pgb.planning.plan import Plan
from pgb.search.patchwork import Patchwork
from pgb.search.state import INHERITED, State, Trail
from pgb.slab.core import signature_of
from pgb.slab.grid import Grid
from pgb.slab.tidying import least_cell

STRAYED = "a molten layer froze into a third grain or another phase"


class Round(IntEnum):
    ROUGH = 0  # until it is plain where a start is heading
    RANKED = 1  # on the same coarse grid, until the states can be told apart
    REFINED = 2  # on a grid that meets the accuracy


class Mark(NamedTuple):
    """What is remembered of a state after a round."""

    gamma: float
    error: float  # of its descent, and once it is refined of its grid too
    periods: int
    signature: list[float]  # none in the checkpoints of the first releases
    translation: list[float]
    excess_mass: float | None
    finished: bool = False
    stable: bool | None = None

    @classmethod
    def of(cls, state: State, error: float, finished: bool, ranks: Ranks) -> "Mark":
        periods = cells.periods(least_cell(state.field, ranks))
        facts = periods, signature_of(state.field, ranks), state.translation, state.excess_mass
        return cls(state.gamma, error, *facts, finished, state.stable)

    def distance(self, other: "Mark") -> float:
        return math.hypot(*(ours - theirs for ours, theirs in zip(self.signature, other.signature)))

    def resembles(self, other: "Mark") -> bool:
        return self.periods == other.periods and self.distance(other) <= tuning.SAME_SIGNATURE


@dataclass(frozen=True)
class Entry:
    start: int
    marks: dict[Round, Mark] = field(default_factory=dict)
    twin: int | None = None  # the start that has the same state, and runs for both
    fault: str | None = None  # why it is no boundary of the case
    work: int = 0  # of its rounds among the other starts

    @property
    def round(self) -> Round:
        return max(self.marks)

    @property
    def mark(self) -> Mark:
        return self.marks[self.round]

    @property
    def coarse(self) -> Mark | None:
        return self.marks.get(Round.RANKED) or self.marks.get(Round.ROUGH)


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
        return ours.resembles(theirs) and abs(ours.gamma - theirs.gamma) <= ours.error + theirs.error + self._blur

    @property
    def _blur(self) -> float:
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
        largest = max(
            [abs(fine.gamma - coarse.gamma) for coarse, fine in known] + [bar.total / tuning.SAFETY if bar else 0]
        )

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
        return self._leading([entry for entry in self.ranking() if entry.round > Round.ROUGH] or self.ranking())

    def _leading(self, ranking: list[Entry]) -> list[Entry]:
        """The lowest few, the lowest few of one period wherever they stand, and any whose descent may yet win."""
        (least, most), lowest = tuning.LISTED, min((e.coarse.gamma for e in ranking if e.coarse), default=math.inf)
        few = max(least, len(self.entries) // least, self.plan.keep)
        plain = [entry.start for entry in ranking if entry.mark.periods == 1][:least]

        def able(entry: Entry) -> bool:
            return entry.round > Round.ROUGH or entry.mark.gamma - entry.mark.error < lowest + tuning.CLOSE * abs(
                lowest
            )

        return [e for place, e in enumerate(ranking) if e.start in plain or (place < most and (place < few or able(e)))]

    # Who runs next.

    @property
    def work(self) -> int:
        """Of the starts, before their refinement."""
        return sum(entry.work for entry in self.entries.values())

    def scout(self) -> int | None:
        """The first untried start of one period."""
        return next((start for start in self.newcomers(0) if start % len(self.plan.cells) == 0), None)

    def newcomers(self, doublings: int) -> list[int]:
        """The untried starts, if each cell has its first ones, doubled up to so often wherever that may pay."""
        plan, count, tried = self.plan, len(self.plan.cells), self.plan.starts * 2**doublings // 2
        if self.first and not plan.case.solver.starts and count == 1:  # going on from another result is no search
            return []
        going = self.unexhausted(tried) if doublings else list(range(count))
        if doublings and count == 1:
            spent = sum(entry.work for entry in self.entries.values() if entry.start < tried)
            cheap, affordable = (spent < limit for limit in tuning.DOUBLING_WORK)
            going = [0] * (tried - 1 in self.entries and (cheap or (affordable and bool(going))))
        starts = (number * count + cell for cell in going for number in range(plan.starts * 2**doublings))
        return [start for start in starts if start >= self.first and start not in self.entries]

    def unexhausted(self, tried: int) -> list[int]:
        """The places of the cells that may still hold a lower state, to judge by their first so many starts.

        After n starts that found w levels of γ, w(w + 1)/n(n − 1) of all starts would lead to others, as Boender and
        Rinnooy Kan have shown (Math. Program. 37 (1987) 59).
        """
        count, found = len(self.plan.cells), []
        reached = {start: self.entries[self.leader(start)].coarse for start in self.entries}
        lowest = min((mark.gamma for mark in reached.values() if mark), default=0.0)
        resolution = max(self.plan.allowed(lowest), self._blur)
        for cell in range(count):
            starts = range(cell or self.first * count, tried * count, count)
            marks = sorted((mark for start in starts if (mark := reached.get(start))), key=lambda mark: mark.gamma)
            levels = [mark.gamma for mark in marks[:1]]
            for mark in marks:
                levels += [mark.gamma] * (mark.gamma - levels[-1] > resolution)
            hopeful = levels and (not cell or levels[0] <= lowest + tuning.HOPEFUL * abs(lowest))
            unseen = len(levels) * (len(levels) + 1) > tuning.UNSEEN * tried * (tried - 1) > 0
            found += [cell] * bool(hopeful and unseen and all(start in reached for start in starts))
        return found

    def leader(self, start: int) -> int:
        """The start that runs for this one."""
        while (twin := self.entries[start].twin) is not None:
            start = twin
        return start

    def unranked(self) -> list[int]:
        """The rough ones among the lowest. Of like ones only the first, since the others may prove to be its twins."""
        chosen: list[Entry] = []
        for entry in self.ranking():
            if entry.round > Round.ROUGH or not any(
                e.round == entry.round and e.mark.resembles(entry.mark) for e in chosen
            ):
                chosen.append(entry)
        return [entry.start for entry in self._leading(chosen) if entry.round == Round.ROUGH]

    def finalist(self) -> tuple[int, bool] | None:
        """The next start to refine, and whether it is to be finished whatever its γ proves to be."""
        listed, guesses = self.listed(), self.guesses()
        plain = [entry for entry in listed if entry.mark.periods == 1][:1]
        for entry in listed[: self.plan.keep]:
            state = self.states.get(entry.start)
            if not (entry.mark.finished and state and state.trail.estimate):  # a checkpoint has no estimate
                return entry.start, entry.round == Round.REFINED or not self.best
        if plain and not plain[0].mark.finished:
            return plain[0].start, True
        for entry in listed:
            (gamma, error), rival = guesses[entry.start], (plain if entry.mark.periods == 1 else listed)[0].mark
            vague = error > max(tuning.RANKING[0] * abs(gamma), self.plan.allowed(gamma))
            if vague and gamma - error < rival.gamma + tuning.CLOSE * abs(gamma):
                return entry.start, False
        return None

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

    def tally(self) -> dict[str, Any]:
        """How wide the search was, and whether it was cut short."""
        return {
            "cells": len(self.plan.cells),
            "most_periods": cells.periods(self.plan.cells[-1]),
            "starts": sum(start != INHERITED for start in self.entries),
            "states": len(self.runners),
            "cut_short": any(
                (tried * len(self.plan.cells) + cell) not in self.entries
                for tried in (self.plan.starts * 2**doublings for doublings in range(self.plan.doublings + 1))
                for cell in self.unexhausted(tried)
            ),
        }
