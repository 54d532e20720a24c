"""Which states are one: those that a move, a symmetry or another cell relates, and no others."""

import math
from dataclasses import replace
from functools import cache

import pytest
from references import BCC, FREE
from solving import outcome_of, plan_of, solved

from pgb import tuning
from pgb.parallel.ranks import Ranks
from pgb.search.run import Log, Observer, Run
from pgb.search.starts import relaxed_start
from pgb.slab.core import centre_of, signature_of
from pgb.slab.tidying import centred, in_least_cell

SIGMA_5 = f"{BCC} --set boundary.plane=[3,1,0]"


@cache
def descended(line, start):
    """One start on its own, far beyond any ranking."""
    plan = plan_of(line)
    run, own = Run(plan, Ranks(), Observer(), Log()), plan.in_cell(plan.cells[start % len(plan.cells)])
    return run, relaxed_start(run, start, run.slabs.with_rule(own.coarse, own.bicrystal), 1e-8)


def distance(one, other):
    return math.dist(signature_of(one, Ranks()), signature_of(other, Ranks()))


@pytest.mark.parametrize("x", [-6, 4])
def test_a_moved_boundary_keeps_its_energy_and_its_signature(x):
    run, state = descended(SIGMA_5, 1)
    moved = centred(state.field, x, Ranks())
    assert centre_of(moved, Ranks()) - centre_of(state.field, Ranks()) == pytest.approx(-x, abs=1.5)  # half a layer
    assert run.slabs.continued(moved, moved.grid).read().gamma == pytest.approx(state.gamma, rel=3e-3)
    assert distance(moved, state.field) < tuning.SAME_SIGNATURE / 5


def test_a_repeated_state_folds_to_the_one_of_one_period():
    line = f"{SIGMA_5} --cells 2"
    run, state = descended(line, 1)
    folded = in_least_cell(state.field, Ranks())
    assert (state.periods, replace(state, field=folded).periods) == (2, 1)
    assert run.slabs.continued(folded, folded.grid).read().gamma == pytest.approx(state.gamma, abs=1e-7)
    assert distance(folded, state.field) < 1e-3


def test_the_mirror_image_of_a_boundary_has_its_signature_and_another_state_does_not():
    mirrored = outcome_of(f"{BCC} --set boundary.plane=[1,3,0] --starts 3").state
    lowest, *_, saddle = sorted((descended(SIGMA_5, start)[1] for start in range(3)), key=lambda state: state.gamma)
    assert mirrored.gamma == pytest.approx(lowest.gamma, rel=1e-3)
    assert distance(mirrored.field, lowest.field) < tuning.SAME_SIGNATURE / 5
    assert distance(saddle.field, lowest.field) > 2 * tuning.SAME_SIGNATURE


@pytest.mark.medium
def test_each_start_is_credited_to_the_state_that_it_reaches_on_its_own():
    """The two states of this Σ13 are 0.4% apart, and its starts pass near each other on their way."""
    case = FREE["paper's Σ13"]
    line = f"{case.options} --starts 10"
    minima = solved(line)["minima"]
    assert [each["gamma"] for each in minima] == pytest.approx([case.gamma, case.second], rel=1e-3)
    assert sorted(start for each in minima for start in each["starts"]) == list(range(10))
    for minimum in minima:
        for start in minimum["starts"]:
            assert descended(line, start)[1].gamma == pytest.approx(minimum["gamma"], rel=1e-3)
