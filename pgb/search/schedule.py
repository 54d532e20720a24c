"""Which starts run next. That follows from the score sheet alone, so a resumed search goes on where it was."""

from typing import Any

from pgb import tuning
from pgb.physics import cells
from pgb.search.entry import STRAYED, Entry, Round
from pgb.search.race import Race
from pgb.search.state import INHERITED


def scout(race: Race) -> int | None:
    """The start that is to find the course, while there is none."""
    plain = (start for start in newcomers(race, 0) if start % len(race.plan.cells) == 0)
    return next(plain, None) if race.plan.kind.scouts and not race.course else None


def newcomers(race: Race, doublings: int) -> list[int]:
    """The untried starts, if each cell has its first ones, doubled up to so often wherever that may pay."""
    plan, count, tried = race.plan, len(race.plan.cells), race.plan.starts * 2**doublings // 2
    if race.first and not plan.case.solver.starts and count == 1:  # going on from another result is no search
        return []
    going = _unexhausted(race, tried) if doublings else list(range(count))
    if doublings and count == 1:
        spent = sum(entry.work for entry in race.entries.values() if entry.start < tried)
        cheap, affordable = (spent < limit for limit in tuning.DOUBLING_WORK)
        cheap = cheap and doublings < plan.doublings  # the last doubling is for a rugged boundary alone
        going = [0] * (tried - 1 in race.entries and (cheap or (affordable and bool(going))))
    starts = (number * count + cell for cell in going for number in range(plan.starts * 2**doublings))
    return [start for start in starts if start >= race.first and start not in race.entries]


def _unexhausted(race: Race, tried: int) -> list[int]:
    """The places of the cells that may still hold a lower state, to judge by their first so many starts.

    After n starts that found w levels of γ, w(w + 1)/n(n − 1) of all starts would lead to others, as Boender and
    Rinnooy Kan have shown (Math. Program. 37 (1987) 59).
    """
    count, found = len(race.plan.cells), []
    reached = {start: mark.gamma for start in race.entries if (mark := race.entries[race.leader(start)].coarse)}
    lowest = min(reached.values(), default=0.0)
    resolution = max(race.plan.allowed(lowest), race.blur)
    for cell in range(count):
        starts, levels = range(cell or race.first * count, tried * count, count), list[float]()
        for gamma in sorted(reached[start] for start in starts if start in reached):
            levels += [gamma] * (not levels or gamma > levels[-1] + resolution)
        hopeful = levels and (not cell or levels[0] <= lowest + tuning.HOPEFUL * abs(lowest))
        unseen = len(levels) * (len(levels) + 1) > tuning.UNSEEN * tried * (tried - 1) > 0
        found += [cell] * bool(hopeful and unseen and all(start in race.entries for start in starts))
    return found


def unranked(race: Race) -> list[int]:
    """The rough ones among the lowest. Of like ones only the first, since the others may prove to be its twins."""
    chosen: list[Entry] = []
    for entry in race.ranking():
        rough = (other.mark for other in chosen if other.round == entry.round == Round.ROUGH)
        chosen += [entry] * (not any(map(entry.mark.resembles, rough)))
    return [entry.start for entry in race.leading(chosen) if entry.round == Round.ROUGH]


def finalist(race: Race) -> tuple[int, bool] | None:
    """The next start to refine, and whether it is to be finished whatever its γ proves to be."""
    listed, guesses = race.listed(), race.guesses()
    plain = [entry for entry in listed if entry.mark.periods == 1]
    for entry in listed[: race.plan.keep]:
        state = race.states.get(entry.start)
        if not (entry.mark.finished and state and state.trail.estimate):  # a checkpoint has no estimate
            return entry.start, entry.round == Round.REFINED or not race.best
    if plain and not plain[0].mark.finished:
        return plain[0].start, True
    for entry in listed:
        (gamma, error), rival = guesses[entry.start], (plain if entry.mark.periods == 1 else listed)[0].mark
        vague = error > max(tuning.RANKING[0] * abs(gamma), race.plan.allowed(gamma))
        if vague and gamma - error < rival.gamma + tuning.CLOSE * abs(gamma):
            return entry.start, False
    return None


def tally(race: Race) -> dict[str, Any]:
    """How wide the search was, and whether a limit ended it while new states still turned up."""
    plan, count = race.plan, len(race.plan.cells)
    stops = (plan.starts * 2**doublings for doublings in range(plan.doublings + 1))
    further = [tried * count + cell for tried in stops for cell in _unexhausted(race, tried)]
    return {
        "cells": count,
        "most_periods": cells.periods(plan.cells[-1]),
        "starts": len(race.entries.keys() - {INHERITED}),
        "strayed": sum(entry.fault == STRAYED for entry in race.entries.values()),
        "cut_short": any(start not in race.entries for start in further),
    }
