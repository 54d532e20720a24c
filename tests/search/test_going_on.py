"""What a search may keep of an earlier one, and what it must not depend on."""

import shlex

import pytest
from commands import ROOT
from commands import pgb as command
from references import FREE
from solving import PLAIN, QUICK, outcome_of, plan_of, run, solved

from pgb.physics.scales import healing_length

SIGMA_7 = FREE["hexagonal Σ7"]
SADDLE = "--L 10pi --theta 17pi/63 --method lbfgs"


@pytest.mark.medium
def test_a_stop_does_not_lose_the_result_that_a_search_started_from():
    twin, case = f"'{ROOT}/jobs/cases/gyroid-twin.toml'", FREE["gyroid twin"]
    run(f"{twin} -o first.h5")
    line = f"{twin} --start-from first.h5 --starts 2 --set solver.seed=2"
    stopped = run(f"{line} --set solver.max_iterations=120", status=3)
    for result in (stopped, run(f"{line} --resume")):
        assert abs(result["gamma"] - case.gamma) <= result["gamma_error"] <= 1e-5


def test_a_finer_grid_ranks_the_starts_again():
    line = f"{SADDLE} {PLAIN} --starts 4"
    run(f"{line} --N 60 --NF 1")
    assert run(f"{line} --N 120 --NF 6 --resume")["gamma"] == pytest.approx(0.091206, abs=1e-6)


def test_a_result_that_memory_held_back_goes_on_without_the_cap():
    line = f"--L 8pi --theta 11pi/63 {QUICK} --accuracy 1e-9"
    assert run(f"{line} --set solver.memory=0.14")["gamma_error"] > 1e-9
    assert run(f"{line} --resume")["gamma_error"] <= 1e-9


def test_another_seed_goes_on_and_keeps_what_was_found():
    line = f"{SIGMA_7.options} --starts 2"
    first, second = run(line), run(f"{line} --set solver.seed=5 --resume")
    assert second["iterations"] > first["iterations"]
    assert second["gamma"] <= first["gamma"] + 1e-9


@pytest.mark.parametrize(
    ("line", "step"),
    [
        (f"{SADDLE} {PLAIN} --N 100 --NF 4", 3),
        pytest.param(f"{FREE['gyroid twin'].options} {PLAIN} --accuracy 1e-3", -3, marks=pytest.mark.medium),
    ],
    ids=["anchored", "free"],
)
def test_iterations_that_run_out_in_a_losing_start_leave_the_best_so_far(line, step):
    whole = outcome_of(f"{line} --starts 3")
    best = min(marks[min(marks)].gamma for marks in (whole.race.entries[start].marks for start in (0, 1)))
    third = [stage["start"] for stage in whole.log.stages].index(2)
    iteration, _, _, gamma, _ = [row for row in whole.log.history if row[1] == third][step]
    assert gamma > best + 1e-4
    stopped = run(f"{line} --starts 3 --set solver.max_iterations={iteration}", status=3)
    assert stopped["gamma"] == pytest.approx(best, abs=1e-9)
    assert stopped["gamma_error"] > 0


def scaled(factor, epsilon, alpha, **others):
    keys = {"model.c": 1, "model.epsilon": epsilon, "model.alpha": alpha, "model.beta": 1, "grid.accuracy": 1e-5}
    return " ".join(f"--set {key}={factor * value!r}" for key, value in (keys | others).items())


@pytest.mark.parametrize("factor", [1e-4, pytest.param(1e4, marks=pytest.mark.medium)])
@pytest.mark.parametrize(
    ("line", "epsilon", "alpha", "others"),
    [(SADDLE, 0.04, 1, {"solver.tol": 1e-8}), (f"{SIGMA_7.options} --starts 3", 0.03, 0.9, {})],
    ids=["anchored", "free"],
)
def test_the_unit_of_energy_changes_nothing(line, epsilon, alpha, others, factor):
    plain, other = (solved(f"{line} {scaled(each, epsilon, alpha, **others)}") for each in (1, factor))
    assert other["gamma"] / factor == pytest.approx(plain["gamma"], abs=plain["gamma_error"])
    assert other["curvature"] / factor == pytest.approx(plain["curvature"], rel=0.2)
    assert (other["stable"], other["symmetric"]) == (True, False)


def test_a_repeated_scale_has_a_sensible_healing_length():
    once, twice = (healing_length(plan_of(f"--set model.scales={scales}").bicrystal) for scales in ("[1]", "[1,1]"))
    assert 0.3 * once < twice < 3 * once


def test_a_study_of_the_degree_says_that_it_holds_the_modes():
    done = command("converge", *shlex.split("--L 8pi --theta 11pi/63 --N 24 120 -o study"))
    assert done.returncode == 0, done.stderr
    assert "the modes are held" in done.stdout + done.stderr
    assert "memory" not in done.stderr


@pytest.mark.medium
def test_a_state_that_is_found_again_is_listed_once():
    case = f"'{ROOT}/jobs/cases/bcc-sigma5.toml'"
    first = run(f"{case} -o first.h5")
    again = run(f"{case} --start-from first.h5 --starts 2")
    assert sum(abs(each["gamma"] - first["gamma"]) < 3e-5 for each in again["minima"]) == 1
