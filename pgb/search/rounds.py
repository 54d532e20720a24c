"""What a start does in each round of the race. A start whose field is no longer held goes through them again."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pgb import tuning
from pgb.physics.scales import healing_length, typical_gamma
from pgb.search.descent import descend, off_saddles, relaxed, tidied
from pgb.search.race import STRAYED, Entry, Mark, Race, Round
from pgb.search.refining import finished, refined
from pgb.search.run import Decayed, Run
from pgb.search.starts import Start, relaxed_start
from pgb.search.state import INHERITED, Bar, State, Trail
from pgb.slab.core import thickness_of

Result = tuple[Entry, State | None]


def rough(run: Run, race: Race, start: int) -> Result:
    """An anchored slab has only one grid before the result's, so its starts are ranked at once."""
    round_ = Round.ROUGH if run.options.free else Round.RANKED
    return _entered(run, race, start, round_, lambda: _rough(run, start, race.states.get(start)))


def _rough(run: Run, start: int, begun: State | None) -> State:
    run.begin("start")
    plan = run.plan
    error = tuning.ROUGH * typical_gamma(plan.bicrystal) if run.options.free else _ranking_error(run)
    state = relaxed(run, begun, begun.grid, error) if begun else relaxed_start(run, start, error)
    if not run.options.free:
        # Such a start stays near the blend's symmetry, and a saddle would be ranked in place of the minimum below it.
        return off_saddles(run, state, error) if plan.starts > 1 else state
    thickest = healing_length(plan.bicrystal) + tuning.THICKEST / plan.bicrystal.wave_number
    if Start.of(plan, start).molten and thickness_of(state.field, run.ranks) > thickest:
        raise Decayed(STRAYED)
    return tidied(run, state)


def set_course(run: Run, race: Race) -> None:
    """The lowest state of one period finds a grid on which all can be ranked. A low angle needs a long one."""

    def scouted(start: int) -> State:
        state, typical = race.states.get(start) or _rough(run, start, None), typical_gamma(run.plan.bicrystal)
        error = _ranking_error(run) if len(race.runners) > 1 else tuning.NEXT_ERROR * tuning.SCOUTING * typical
        state = relaxed(run, state, state.grid, error)
        finer = refined(run, state, at_least=tuning.SCOUTING * max(abs(state.gamma), typical))
        state = finer if finer.grid is state.grid else relaxed(run, finer, finer.grid, error)
        race.course = (state.grid, state.trail) if state.periods == 1 else None
        return state

    while run.options.free and not race.course:
        plain = (entry for entry in race.ranking() if entry.round == Round.ROUGH and entry.mark.periods == 1)
        if not (scout := next(plain, None)):
            return
        race.enter(*_entered(run, race, scout.start, Round.RANKED, partial(scouted, scout.start)))


def ranked(run: Run, race: Race, start: int) -> Result:
    return _entered(run, race, start, Round.RANKED, lambda: _ranked(run, race, start))


def _ranked(run: Run, race: Race, start: int) -> State:
    state = race.states.get(start) or _rough(run, start, None)
    if not race.course:
        return state
    run.begin("ranking")
    grid, trail = race.course
    plan = run.plan.on(state.field.bicrystal)
    state = relaxed(run, state, run.slabs.with_rule(plan.carried(grid), plan.bicrystal), _ranking_error(run))
    return tidied(run, _with_errors(state, trail, same_cell=state.periods == 1))


def final(run: Run, race: Race, start: int, to_the_end: bool) -> Result:
    """On a grid that meets the accuracy. Only `to_the_end` does it get its last descent and its stability test."""

    def work() -> State:
        state, entry = race.states.get(start) or _ranked(run, race, start), race.entries.get(start)
        if not (entry and entry.round == Round.REFINED and state.trail.estimate and start in race.states):
            state = _promoted(run, state, race.best)
        if to_the_end:
            return finished(run, state, race.patchwork)
        return refined(run, state, at_least=tuning.RANKING[0] * abs(state.gamma))

    if len(race.entries) > 1:
        run.observer.note(f"refining the state of start {max(start, 0) + 1}")
    run.status.lowest = race.best.gamma if race.best else math.inf
    return _entered(run, race, start, Round.REFINED, work, finishes=to_the_end)


def _promoted(run: Run, state: State, best: State | None) -> State:
    """On its cell's own first grid; or on that of the best state, whose errors are then a first guess at its own."""
    plan, start = run.plan.on(state.field.bicrystal), state.trail.start
    if plan.coarse is plan.grid and state.grid.rule and not best:  # one from a file has no rule yet, and must descend
        return run.hold(state)
    model = best if best and np.array_equal(best.field.bicrystal.cell, plan.bicrystal.cell) else None
    grid = plan.covering(state.grid, model.grid if model else plan.grid)
    run.begin("finer grid", plan.budget.size(grid).level_work)
    slab = run.slabs.continued(state.field, grid)
    if run.options.perturbation and start == INHERITED and (state.grid.symmetric or not run.log.stages):
        slab.disturb(run.options.perturbation * slab.noise(run.options.seed, 0, 0))
    state = descend(run, slab, state.trail, plan.allowed(state.gamma))
    return _with_errors(state, model.trail, same_cell=True) if model else state


def _with_errors(state: State, other: Trail, same_cell: bool) -> State:
    bar, estimate = other.bar and Bar(state.gamma, other.bar.parts), other.estimate if same_cell else None
    return replace(state, trail=Trail(state.trail.start, estimate, bar, other.lengths))


def _ranking_error(run: Run) -> float:
    typical = typical_gamma(run.plan.bicrystal)
    if run.options.free or run.plan.starts > 1:
        return float(np.clip(run.plan.allowed(typical) / typical, *tuning.RANKING)) * typical
    return tuning.FIRST_ERROR * run.plan.allowed(typical)


def _entered(
    run: Run, race: Race, start: int, round_: Round, work: Callable[[], State], finishes: bool = False
) -> Result:
    marks = race.entries[start].marks if start in race.entries else {}
    try:
        state = work()
    except Decayed as decayed:
        # Melting may nucleate another phase where the case's own boundary is sound.
        return Entry(start, fault=STRAYED if Start.of(run.plan, start).molten else decayed.args[0]), None
    mark = Mark.of(state, state.error if round_ == Round.REFINED else state.slack, finishes, run.ranks)
    return Entry(start, marks | {round_: mark}), state
