"""A search's log and race as the JSON of a result's `restart`, and back."""

from typing import Any

import numpy as np

from pgb.accuracy.length import Length
from pgb.arrays import Reals
from pgb.files.records import Header
from pgb.planning.plan import Plan
from pgb.search.entry import Entry, Mark, Round
from pgb.search.outcome import Outcome
from pgb.search.patchwork import Patchwork
from pgb.search.race import Race
from pgb.search.run import HISTORY, Log
from pgb.search.state import Bar, State, Trail
from pgb.slab.field import Polynomial
from pgb.slab.grid import Grid
from pgb.slab.slab import Reading
from pgb.space.rank1 import Rank1

Json = dict[str, Any]


def written(outcome: Outcome) -> Json:
    log, race = outcome.log, outcome.race
    return {
        "iterations": log.iterations,
        "points": log.work,
        "start": max(outcome.state.trail.start, 0),
        "inherited": bool(race.first),
        "stages": log.stages,
        "states": log.states,
        "minima": [vars(entry) for entry in race.entries.values()],
        "survey": race.course and _grid_record(race.course[0]) | _trail_record(race.course[1]),
        "patchwork": race.patchwork,
        "held": [_state_record(state) for state in (outcome.state, outcome.other) if state],
    }


def holds_race(header: Header) -> bool:
    """The first releases kept others, of which only the log can serve."""
    return "held" in header.restart


def was_inherited(header: Header) -> bool:
    return bool(header.restart.get("inherited"))


def log_of(header: Header) -> Log:
    saved, history = header.restart, list(zip(*(header.history[name].tolist() for name in HISTORY)))
    return Log(saved["iterations"], saved.get("points", 0), saved["stages"], saved["states"], history)


def race_of(header: Header, plan: Plan, fields: list[tuple[Polynomial, Reals | None]]) -> Race:
    """`fields` are those of the file, each with its energy density."""
    saved = header.restart
    race = Race(plan, int(was_inherited(header)), patchwork=saved["patchwork"] and Patchwork(*saved["patchwork"]))
    held = [record["start"] for record in saved["held"]]
    for record in sorted(saved["minima"], key=lambda each: each["start"] not in held):  # so that these lead their twins
        if "marks" in record:
            marks = {Round(int(name)): Mark(*mark) for name, mark in record["marks"].items()}
            race.entries[record["start"]] = Entry(**record | {"marks": marks})
        else:
            race.enter(_released_entry(record), None)
    if (survey := saved["survey"]) and plan.kind.scouts:
        race.course = _grid(survey, plan), _trail(survey)
    for record, (field, profile) in zip(saved["held"], fields):
        gamma, energy, means, pull = record["reading"]  # the first releases have one mean
        reading = Reading(gamma, energy, np.ravel(means).tolist(), pull, profile)
        state = State(field, reading, _trail(record), record["residual"])
        race.states[state.trail.start] = state
    return race


def _released_entry(record: Json) -> Entry:
    """From before there were cells. With no signature, γ alone tells its state from others."""
    rounds = {Round.RANKED: record["coarse"] and record["coarse"] | {"finished": False}, Round.REFINED: record["fine"]}
    marks = {
        name: Mark(old["gamma"], old["error"], 1, [], old["translation"], None, old["finished"], old["stable"])
        for name, old in rounds.items()
        if old
    }
    return Entry(record["start"], marks, fault=record["decay"])


def _state_record(state: State) -> Json:
    where = {
        "L": state.grid.L,
        "symmetric": state.grid.symmetric,
        "cell": state.field.bicrystal.cell.tolist(),
        "phases": state.field.bicrystal.right.grain.phases.tolist(),
    }
    return where | _trail_record(state.trail) | {"reading": state.reading[:4], "residual": state.residual}


def _trail_record(trail: Trail) -> Json:
    return {"start": trail.start, "bar": trail.bar, "lengths": trail.lengths}


def _trail(record: Json) -> Trail:
    bar = record["bar"] and Bar(
        record["bar"][0], {key: size for key, size in record["bar"][1].items() if key != "patchwork"}
    )
    return Trail(record["start"], None, bar, tuple(Length(*each) for each in record["lengths"]))


def _grid_record(grid: Grid) -> Json:
    lattice = grid.rule if isinstance(grid.rule, Rank1) else None
    rule = lattice and [lattice.points, lattice.generator.tolist(), lattice.shifted]
    return {"L": grid.L, "N": grid.N, "modes": grid.modes.tolist(), "symmetric": grid.symmetric, "lattice": rule}


def _grid(record: Json, plan: Plan) -> Grid:
    lattice, kept = record["lattice"], np.array(record["modes"], np.int64)
    rule = Rank1(lattice[0], np.array(lattice[1]), lattice[2]) if lattice else plan.budget.transform
    return Grid(record["L"], record["N"], kept, record["symmetric"], rule)
