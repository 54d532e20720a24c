"""Where each start has got to, which of them are one state, and which can still win."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from pgb.search.progress import Record

# Shares of the typical γ, within which two values on one grid are taken for the same descent, or the same state.
SAME_DESCENT, _SAME_STATE = 2e-5, 2e-4
_OFFSETS = 3  # how much of the leader's change on refinement another state might gain on it
_STILL_TO_GAIN = 0.25  # of what it gained between the trial levels


@dataclass
class Entry:
    """One start."""

    start: int
    heat: float | None = None  # γ on the first trial level,
    coarse: float | None = None  # and on the last
    long: list[float] | None = None  # the modes and γ of the first slab so long that its walls no longer count
    twin: int | None = None  # an earlier start whose path it met
    decay: str | None = None  # the cause, if it lost a grain
    translation: list[float] | None = None
    gamma: float | None = None  # on the case's own grids: final if it has a `grid`, and otherwise beaten there
    gamma_error: float = math.inf
    grid: list[float] | None = None
    stable: bool | None = None


class Standings:
    def __init__(self, entries: Iterable[Entry], scale: float, trials: int) -> None:
        """`scale` is the typical γ, and `trials` the number of trial levels."""
        self._entries, self._scale, self._trials = list(entries), scale, trials
        finished = (entry for entry in self._entries if entry.grid and not entry.decay)
        self.refined = sorted(finished, key=lambda entry: (round(_known(entry.gamma), 9), entry.start))
        self._leader = next((entry for entry in self.refined if entry.coarse is not None), None)

    @property
    def winner(self) -> int | None:
        return self.refined[0].start if self.refined else None

    @property
    def lowest(self) -> float:
        return _known(self.refined[0].gamma) if self.refined else math.inf

    def contender(self) -> int | None:
        """The lowest of the states that have only been tried, and can still win."""
        waiting = (first for first, *_ in self._groups() if first.gamma is None and first.twin is None)
        estimates = (self._estimated(entry) for entry in waiting)
        return next((each.start for each in estimates if _known(each.gamma) - each.gamma_error < self.lowest), None)

    def _groups(self) -> list[list[Entry]]:
        """The tried starts by state, lowest first. The first of a group stands for it."""
        groups: list[list[Entry]] = []
        tried = (entry for entry in self._entries if entry.coarse is not None)
        for entry in sorted(tried, key=lambda entry: (round(_known(entry.coarse) / self._scale, 6), entry.start)):
            if groups and _known(entry.coarse) - _known(groups[-1][0].coarse) <= self._blur(groups[-1][0], entry):
                groups[-1].append(entry)
            else:
                groups.append([entry])
        groups = [sorted(group, key=lambda entry: not entry.grid) for group in groups]
        return [group for group in groups if not group[0].decay]

    def _blur(self, one: Entry, other: Entry) -> float:
        """Where the walls cut a state changes its γ, but far less on the last trial level than on the first."""
        if self._trials == 1:
            return SAME_DESCENT * self._scale
        before = 0.0 if one.heat is None or other.heat is None else abs(one.heat - other.heat)
        return max(_SAME_STATE * self._scale, before / 20)

    def minima(self) -> list[Record]:
        """The distinct states, lowest first, as the summary has them."""
        groups = self._groups() + [[entry] for entry in self.refined if entry.coarse is None]
        states = [(self._estimated(group[0]), self._starts(group, groups)) for group in groups if group[0].twin is None]
        distinct: list[tuple[Entry, list[int]]] = []
        for entry, starts in sorted(states, key=lambda state: (state[0].start != self.winner, state[0].gamma)):
            if (same := next((known for other, known in distinct if _inseparable(other, entry)), None)) is not None:
                same += starts
            else:
                distinct.append((entry, starts))
        shown = ("gamma", "gamma_error", "stable", "translation")
        return [
            {key: getattr(entry, key) for key in shown} | {"refined": bool(entry.grid), "starts": sorted(starts)}
            for entry, starts in distinct
        ]

    def _estimated(self, entry: Entry) -> Entry:
        """A γ that was only tried is moved by as much as the leader's was on refinement."""
        if entry.gamma is not None:
            return entry
        if (leader := self._leader) is None:
            return replace(entry, gamma=entry.coarse)
        offset = _known(leader.gamma) - _known(leader.coarse)
        error = _OFFSETS * abs(offset) + leader.gamma_error + _SAME_STATE * self._scale
        if entry.heat is not None and leader.heat is not None:  # one that was gaining on the leader will gain more
            error += _STILL_TO_GAIN * abs(entry.heat - _known(entry.coarse) - leader.heat + _known(leader.coarse))
        return replace(entry, gamma=_known(entry.coarse) + offset, gamma_error=error)

    def _starts(self, group: list[Entry], groups: list[list[Entry]]) -> list[int]:
        """The group's own, and all that have joined any of them."""
        starts = {entry.start for entry in group}
        starts |= {entry.start for other in groups if other[0].twin in starts for entry in other}
        return list(starts | {entry.start for entry in self._entries if entry.twin in starts})


def _known(value: float | None) -> float:
    assert value is not None
    return value


def _inseparable(one: Entry, other: Entry) -> bool:
    """Whether two refined states are within their errors. On one grid those are common to both, and cancel."""
    if not (one.grid and other.grid):
        return False
    blur = 0.0 if one.grid == other.grid else max(one.gamma_error, other.gamma_error)
    return abs(_known(one.gamma) - _known(other.gamma)) <= blur + 1e-8
