"""An accuracy that is relative, one that is left open, and one that no affordable grid can give."""

import math
import re
from pathlib import Path

import pytest
import tomllib
from references import BCC, BOUNDARIES, FREE, HARD
from solving import PFC, QUICK, case_of, run, solved

import pgb
from pgb import tuning
from pgb.files import format

SIGMA_7 = FREE["hexagonal Σ7"]


@pytest.mark.parametrize(
    ("line", "gamma"), [(SIGMA_7.options, SIGMA_7.gamma), (f"--L 10pi {QUICK}", BOUNDARIES["short slab"].gamma)]
)
def test_a_percentage_is_of_gamma_and_the_effort_follows_it(line, gamma):
    rough, fine = (solved(f"{line} --accuracy {percent}%") for percent in (1, 0.001))
    assert abs(rough["gamma"] - gamma) <= rough["gamma_error"] <= 1e-2 * rough["gamma"]
    assert abs(fine["gamma"] - gamma) <= fine["gamma_error"] <= 1e-5 * fine["gamma"]
    assert rough["N"] * rough["modes"] < fine["N"] * fine["modes"]


def test_a_percentage_has_a_floor_where_gamma_vanishes():
    result = solved(f"--free {PFC} --theta 0 --set right.translation=[0.9,0.4,0] --accuracy 1%")
    assert abs(result["gamma"]) <= result["gamma_error"] + 1e-12 < 1e-3 * SIGMA_7.gamma
    assert ["one crystal" in warning for warning in result["warnings"]] == [True]


@pytest.mark.parametrize("typed", ["1%", "1 %", "1.0%", "1e0% "])
def test_a_percentage_survives_the_stored_case(typed):
    assert tomllib.loads(case_of(f"--accuracy '{typed}'").to_toml())["grid"]["accuracy"] == "1%"


@pytest.mark.parametrize("typed", ["%", "%1", "1%%", "0%", "-1%", "101%", "nan%", "1,5%", "one%", "1 percent", "1‰"])
def test_a_misspelt_percentage_is_refused(typed):
    with pytest.raises(pgb.InputError, match="accuracy"):
        case_of(f"'--accuracy={typed}'")


def test_a_percentage_in_python():
    model = pgb.Model(scales=(1,), epsilon=0.03, alpha=0.9)
    crystal, theta = pgb.solve_bulk(model, "hex"), math.atan(math.sqrt(3) / 5)
    boundary = pgb.solve(model, crystal.turned(-theta), crystal.turned(theta), free=True, accuracy="0.1%")
    assert abs(boundary.gamma - SIGMA_7.gamma) <= boundary.gamma_error <= 1e-3 * boundary.gamma


@pytest.mark.parametrize("work", [1e6, 1e7, 3e7])
def test_an_open_accuracy_ends_with_its_work_and_an_honest_bar(work, monkeypatch):
    monkeypatch.setattr("pgb.tuning.MOST_WORK", work)
    case = HARD["7.9°"]
    result = run(case.options)
    assert result["converged"]
    assert 1e-5 < result["gamma_error"] >= abs(result["gamma"] - case.gamma)
    assert any(re.search(r"above the accuracy.*--accuracy.* \d+ s and [\d.]+ GB", each) for each in result["warnings"])
    assert "accuracy" not in tomllib.loads(format.read_header(Path("run.h5")).case).get("grid", {})


def test_a_given_accuracy_goes_on_where_the_work_ran_out(monkeypatch):
    monkeypatch.setattr("pgb.tuning.MOST_WORK", 1e6)
    assert run(SIGMA_7.options)["gamma_error"] > 1e-5
    result = run(f"{SIGMA_7.options} --accuracy 1e-5 --resume")
    assert abs(result["gamma"] - SIGMA_7.gamma) <= result["gamma_error"] <= 1e-5
    assert result["warnings"] == []


@pytest.mark.parametrize(
    "share", [pytest.param(0.04, marks=pytest.mark.medium), pytest.param(1, marks=pytest.mark.slow)]
)
def test_the_bar_of_a_rounded_sigma_five_reaches_the_exact_one(share, monkeypatch):
    monkeypatch.setattr("pgb.tuning.MOST_WORK", share * tuning.MOST_WORK)
    result = solved(f"{BCC} --set boundary.axis=[0,0,1] --set boundary.plane=[3,1,0] --set boundary.angle=36.9deg")
    assert result["dimension"] > 2
    assert abs(result["gamma"] - FREE["bcc Σ5"].gamma) <= result["gamma_error"] < 0.15 * result["gamma"]
    assert any("Σ5" in warning and "--snap" in warning for warning in result["warnings"])
