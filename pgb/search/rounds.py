"""What a start does in each round of the race. A start whose field is no longer held goes through them again."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pgb import tuning
from pgb.physics.bicrystal import Bicrystal
from pgb.physics.scales import healing_length, typical_gamma
from pgb.search.descent import descend, off_saddles, relaxed, tidied
from pgb.search.entry import STRAYED, Entry, Mark, Round
from pgb.search.race import Race
from pgb.search.refining import finished, measured, refined
from pgb.search.run import Decayed, Run
from pgb.search.starts import Start, relaxed_start
from pgb.search.state import INHERITED, Bar, State, Trail
from pgb.slab.core import thickness_of
from pgb.slab.grid import Grid

Result = tuple[Entry, State | None]


def scouting(run: Run, race: Race, start: int) -> Result:
    """The first start finds the course: a grid on which all can be ranked. Low angles need a long one."""

    def work() -> State:
        typical, rivals = typical_gamma(run.plan.bicrystal), run.plan.starts * len(run.plan.cells) > 1
        error = _ranking_error(run) if rivals else tuning.NEXT_ERROR * tuning.SCOUTING * typical
        first = measured(run, _started(run, race, start, error), allowed=0)
        # Where the modes fill a cell, they favour no state, and so their error does not blur the ranking.
        common = first.estimate.in_plane * run.plan.melts
        state = refined(run, first, at_least=tuning.SCOUTING * max(abs(first.gamma), typical) + common)
        state = relaxed(run, state, state.grid, error) if rivals and state.grid is not first.grid else state
        race.course = state.grid, state.trail
        return tidied(run, state) if rivals else state

    return _entered(run, race, start, Round.RANKED, work)


def rough(run: Run, race: Race, start: int) -> Result:
    """Until it is plain where the start is heading. Without a scout it goes on until it can be ranked."""
    return _entered(
        run, race, start, Round.ROUGH if run.kind.scouts else Round.RANKED, partial(_rough, run, race, start)
    )


def _rough(run: Run, race: Race, start: int) -> State:
    plan = run.plan
    if not run.kind.scouts:
        state = _started(run, race, start, error := _ranking_error(run))
        # Such a start stays near the blend's symmetry, and a saddle would be ranked in place of the minimum below it.
        return off_saddles(run, state, error) if plan.starts > 1 else state
    state = _started(run, race, start, tuning.ROUGH * typical_gamma(plan.bicrystal))
    _require_boundary(run, state)
    return _with_errors(state, race.course[1], state.periods == 1) if race.course else state


def _started(run: Run, race: Race, start: int, error: float) -> State:
    """From its beginning, or from where a checkpoint has it."""
    run.begin("start")
    if begun := race.states.get(start):
        return relaxed(run, begun, _course(run, race, begun.field.bicrystal) if race.course else begun.grid, error)
    grains = run.plan.in_cell(Start.of(run.plan, start).cell).bicrystal
    return relaxed_start(run, start, _course(run, race, grains), error)


def _course(run: Run, race: Race, grains: Bicrystal) -> Grid:
    plan = run.plan.on(grains)
    return run.slabs.with_rule(plan.carried(race.course[0]) if race.course else plan.coarse, plan.bicrystal)


def ranked(run: Run, race: Race, start: int) -> Result:
    """Until its γ can be told from that of other states."""
    return _entered(run, race, start, Round.RANKED, partial(_ranked, run, race, start))


def _ranked(run: Run, race: Race, start: int) -> State:
    state = race.states.get(start) or _rough(run, race, start)
    if not race.course:
        return state
    run.begin("ranking")
    state = tidied(run, state)
    state = relaxed(run, state, _course(run, race, state.field.bicrystal), _ranking_error(run))
    _require_boundary(run, state)
    return tidied(run, _with_errors(state, race.course[1], state.periods == 1))


def _require_boundary(run: Run, state: State) -> None:
    """A molten layer may stay liquid, or freeze into a third grain."""
    bicrystal = run.plan.bicrystal
    thickest = healing_length(bicrystal) + tuning.THICKEST / bicrystal.wave_number
    if Start.of(run.plan, state.trail.start).molten and thickness_of(state.field, run.ranks) > thickest:
        raise Decayed(STRAYED)


def final(run: Run, race: Race, start: int, to_the_end: bool) -> Result:
    """On a grid that meets the accuracy. Only `to_the_end` does it get its last descent and its stability test."""

    def work() -> State:
        state, entry = race.states.get(start) or _ranked(run, race, start), race.entries.get(start)
        if not (entry and entry.round == Round.REFINED and state.trail.estimate and start in race.states):
            state = _promoted(run, state, race.best, to_the_end)
        if to_the_end:
            return finished(run, state, race.patchwork)
        return refined(run, state, at_least=tuning.RANKING[0] * abs(state.gamma))

    if len(race.entries) > 1:
        run.observer.note(f"refining the state of start {max(start, 0) + 1}")
    run.status.lowest = race.best.gamma if race.best else math.inf
    return _entered(run, race, start, Round.REFINED, work, finishes=to_the_end)


def _promoted(run: Run, state: State, best: State | None, to_the_end: bool) -> State:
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
    # One that is only to be compared may leave a third of its allowance to the descent.
    error = plan.allowed(state.gamma)
    error = error if to_the_end else 2 * max(error, tuning.RANKING[0] * abs(state.gamma))
    lengths = state.trail.lengths * (state.grid.L == grid.L)  # or their γ would differ by the modes as well
    state = descend(run, slab, replace(state.trail, lengths=lengths), error)
    return _with_errors(state, model.trail, same_cell=True) if model else state


def _with_errors(state: State, other: Trail, same_cell: bool) -> State:
    bar, estimate = other.bar and Bar(state.gamma, other.bar.parts), other.estimate if same_cell else None
    return replace(state, trail=Trail(state.trail.start, estimate, bar, other.lengths))


def _ranking_error(run: Run) -> float:
    typical = typical_gamma(run.plan.bicrystal)
    if run.kind.scouts or run.plan.starts > 1:
        return float(np.clip(run.plan.allowed(typical) / typical, *tuning.RANKING)) * typical
    return tuning.FIRST_ERROR * run.plan.allowed(typical)


def _entered(
    run: Run, race: Race, start: int, round_: Round, work: Callable[[], State], finishes: bool = False
) -> Result:
    entry, began = race.entries.get(start, Entry(start)), run.log.work
    try:
        state = work()
    except Decayed as decayed:
        # Melting may nucleate another phase where the case's own boundary is sound.
        return Entry(start, fault=STRAYED if Start.of(run.plan, start).molten else decayed.args[0]), None
    mark = Mark.of(state, state.error if round_ == Round.REFINED else state.slack, finishes, run.ranks)
    return Entry(start, entry.marks | {round_: mark}, work=entry.work + (run.log.work - began) * run.spreading), state
