"""The boundary's own energy: reference values, an independent solver, symmetries, and what is refused."""

import math
import re
import shlex

import numpy as np
import pytest
from commands import SMALL, summary
from commands import pgb as command
from periodic import tilt_gamma
from references import FREE
from solving import PFC, STRIPES, both, case_of, outcome_of, plan_of, solved

import pgb
import postproc
from pgb.files.saving import grain_record
from pgb.physics.scales import healing_length
from postproc.displacement import displacement
from postproc.stress import strain_derivative

SIGMA_7 = FREE["hexagonal Σ7"].options
MODEL = pgb.Model(scales=(1,), epsilon=0.03, alpha=0.9)
THETA = math.atan(math.sqrt(3) / 5)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.medium] * (name != "hexagonal Σ7")) for name in FREE]
)
def test_reference_values(name):
    case = FREE[name]
    result = solved(f"{case.options} --accuracy {case.tolerance / 2}")
    assert result["gamma"] == pytest.approx(case.gamma, abs=case.tolerance)
    assert (result["stable"], result["warnings"]) == (True, [])
    if case.excess_mass:
        assert result["excess_mass"] == pytest.approx(case.excess_mass, abs=1e-3)
    lowest, *others = result["minima"]
    assert (lowest["gamma"], lowest["translation"], lowest["refined"]) == (result["gamma"], result["translation"], True)
    if case.second:
        assert abs(others[0]["gamma"] - case.second) <= others[0]["gamma_error"] + case.tolerance
        assert others[0]["gamma_error"] < (case.second - case.gamma) / 4  # or the lowest would pass for it
    again = solved(f"{case.options} --starts 1 --set 'right.translation={result['translation']}'")
    assert again["gamma"] == pytest.approx(result["gamma"], abs=again["gamma_error"] + result["gamma_error"])


@pytest.mark.medium
def test_against_a_periodic_cell():
    gamma, mass = tilt_gamma({"scales": [1], "epsilon": 0.06, "alpha": 0.8}, 1, 5, width=130)
    result = solved(f"{SIGMA_7} --set model.epsilon=0.06 --set model.alpha=0.8 --starts 4 --accuracy 1e-7")
    assert result["gamma"] == pytest.approx(gamma, abs=2e-7)
    assert result["excess_mass"] == pytest.approx(mass, abs=1e-3)


def freed(left, right, model=MODEL, **options):
    boundary = pgb.solve(model, left, right, free=True, **{"starts": 3, "accuracy": 1e-7} | options)
    assert boundary.converged
    return boundary


def test_symmetries_of_gamma():
    crystal = pgb.solve_bulk(MODEL, "hex")  # `solve` relaxes it
    left, right = crystal.turned(-THETA), crystal.turned(THETA)
    pairs = {
        "moved": (left.translated([2.2, -0.9, 0]), right.translated([-1.3, 0.7, 0])),
        "swapped": (right, left),
        "turned about x": (left.turned(0.9, (1, 0, 0)), right.turned(0.9, (1, 0, 0))),
    }
    for name, pair in pairs.items():
        boundary = freed(*pair)
        assert abs(boundary.gamma - FREE["hexagonal Σ7"].gamma) <= boundary.gamma_error + 1e-9, name
    assert abs(freed(left, right, method="aa-bpg", starts=1).gamma - FREE["hexagonal Σ7"].gamma) <= 1e-7


@pytest.mark.parametrize(
    "grains",
    [
        f"{PFC} --theta 0",
        f"{PFC} --set left.angle=0.3 --set right.angle=0.3",
        f"{STRIPES} {both('lamellar')} --theta 0",
    ],
)
def test_identical_grains_heal(grains):
    result = solved(f"--free {grains} --set right.translation=[0.9,0.4,0] --starts 1 --accuracy 1e-8")
    assert abs(result["gamma"]) <= result["gamma_error"] <= 1e-8
    assert abs(result["excess_mass"]) < 1e-4
    assert result["stable"]


@pytest.mark.medium
def test_the_change_of_gamma_with_epsilon():
    """dγ/dε = (the excess of −φ²/2) − Γ dμ/dε + (∂γ/∂ strain) d(strain)/dε, and each term is tested."""
    step, found = 2e-4, {}
    for epsilon in (0.2 - step, 0.2, 0.2 + step):
        model = pgb.Model(scales=(1,), epsilon=epsilon, alpha=1.3)
        crystal = pgb.solve_bulk(model, "hex", relax_cell=True)
        grains = crystal.turned(-THETA), crystal.turned(THETA)
        found[epsilon] = (
            crystal.bulk,
            freed(*grains, model, starts=1, L="16pi", N=300, NF=22, stability=False, tol=1e-10),
        )
    (below, lower), (bulk, boundary), (above, upper) = found.values()
    boundary.save("free.h5")
    result = postproc.load("free.h5")
    window = result.header.weights * np.vectorize(math.erfc)((abs(result.x) / result.L - 0.75) * 20) / 2
    squares = abs(result.slices) ** 2 @ result.multiplicity
    terms = [
        -window @ (squares - np.sum(abs(bulk.amplitudes) ** 2)) / 2,
        -boundary.excess_mass * (above.chemical_potential - below.chemical_potential) / (2 * step),
        strain_derivative(result, bulk.functional)[0, 0] * math.log(below.wave_number / above.wave_number) / (2 * step),
    ]
    assert min(map(abs, terms)) > 1e-5
    assert sum(terms) == pytest.approx((upper.gamma - lower.gamma) / (2 * step), abs=2e-6)


def test_a_given_length_is_held_and_its_error_reported():
    result = solved(f"{SIGMA_7} --L 5pi --starts 1")
    error = abs(result["gamma"] - FREE["hexagonal Σ7"].gamma)
    assert result["L"] == 5 * math.pi
    # One length shows only the pull, which is taken to fall like a spring's.
    assert 1e-5 < error <= result["gamma_error_parts"]["length"] <= 10 * error
    assert "raise L, or leave it open" in result["warnings"][0]


def test_the_length_stops_at_its_cap(monkeypatch):
    monkeypatch.setattr("pgb.tuning.LONGEST", 10)
    result = solved(f"{SIGMA_7} --starts 1 --accuracy 1e-10")
    assert result["L"] == pytest.approx(10 * healing_length(plan_of(SIGMA_7).bicrystal))
    assert abs(result["gamma"] - FREE["hexagonal Σ7"].gamma) <= result["gamma_error"] + 1e-9
    assert "the cap" in result["warnings"][0]


def test_too_few_modes_do_not_lengthen_the_slab():
    assert solved(f"{SIGMA_7} --starts 1 --NF 3")["L"] == plan_of(SIGMA_7).bicrystal.L


def test_a_saddle_in_the_translation_is_left():
    result = solved(f"{FREE['bcc Σ5'].options} --starts 1")
    assert result["states"][0]["curvature"] < 0 < result["curvature"]
    assert result["gamma"] < 0.0065


def test_a_boundary_that_slides_is_stable():
    result = solved(f"--free {STRIPES} {both('lamellar')} --theta 90deg --twist 26deg")
    assert result["stable"]
    assert result["curvature"] > 1e-5


def test_the_stored_case_leaves_open_what_was_open():
    stored = case_of("--free --set bulk.relax_cell=false").to_toml()
    assert "relax_cell = true" in stored
    assert not any(f"\n{key} =" in stored for key in ("L", "N", "starts"))


def test_another_result_is_a_start_and_no_search():
    first = outcome_of(f"{SIGMA_7} --starts 1")
    result = outcome_of(f"{SIGMA_7} --accuracy 1e-8", first.state).summary()
    assert [minimum["starts"] for minimum in result["minima"]] == [[0]]
    assert result["gamma"] == pytest.approx(FREE["hexagonal Σ7"].gamma, abs=1e-8)


FCC_TWIN = (
    f"--set model.scales=[1] --set model.epsilon=0.02 --set model.alpha=0.4 {both('fcc')} --set left.normal=[1,1,1] "
    "--set left.up=[0,1,-1] --set right.normal=[1,1,1] --set right.up=[0,-1,1]"
)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--preset paper", "holds the mass"),
        ("--set solver.mass=slice", "holds the mass"),
        ("--set left.phase=lamellar --theta 0", "do not coexist"),
        pytest.param(f"{FCC_TWIN} --starts 1", "fcc is only metastable.*another structure", marks=pytest.mark.slow),
        pytest.param(
            "--set model.form=pfc --set model.r=-0.3 --set model.mean=-0.3 --set left.phase=hcp "
            "--set boundary.plane=[1,0,-1,2] --starts 1 --accuracy 1e-4",
            "hcp is only metastable",
            marks=pytest.mark.slow,
        ),
        (
            "--set model.scales=[1] --set model.epsilon=-0.024 --set model.alpha=0.6 --theta 0.3 --starts 1",
            "grain melts",
        ),
    ],
)
def test_no_number_where_there_is_no_free_boundary(line, cause):
    with pytest.raises(pgb.InputError, match=cause):
        solved(f"--free {line}")


def test_an_anchored_gamma_that_means_nothing_is_flagged():
    result = solved(f"{FCC_TWIN} --L 12pi --method lbfgs --set bulk.relax_cell=true")
    assert result["gamma"] < 0
    assert any("only metastable" in warning for warning in result["warnings"])


@pytest.mark.medium
def test_a_search_on_any_number_of_ranks():
    words = shlex.split(f"{FREE['hexagonal Σ7, other plane'].options} --starts 4")
    alone, together = (summary("run", *words, "-o", f"{ranks}.h5", ranks=ranks) for ranks in (1, 3))
    assert together["gamma"] == pytest.approx(alone["gamma"], abs=1e-10)
    assert together["translation"] == pytest.approx(alone["translation"], abs=1e-4)
    assert [each["starts"] for each in together["minima"]] == [each["starts"] for each in alone["minima"]]
    assert summary("run", *words, "-o", "1.h5", "--resume") == alone


def test_only_an_anchored_run_ends_by_saying_so():
    anchored = command("run", *SMALL)
    assert "under stress" in anchored.stdout.splitlines()[-2]
    assert re.search("clamped slab.*--free", anchored.stdout.splitlines()[-1])
    assert "clamped" not in anchored.stderr
    assert "clamped" not in command("run", *shlex.split(SIGMA_7), "--starts", "1", "--force").stdout


def test_the_displacement_of_a_moved_grain():
    crystal = pgb.solve_bulk(MODEL, "hex", relax_cell=True)
    left, right = (grain_record(crystal.turned(angle), np.array([[1, 3]])) for angle in (-THETA, THETA))
    period = 2 * math.pi * np.linalg.pinv(right.projection.T) @ [2, -1]
    translation = period - right.turn.T @ [0.3, -0.2, 0]
    assert displacement(left, right, translation) == pytest.approx([0.3, -0.2, 0])


@pytest.mark.slow
def test_close_to_a_coincidence_the_error_bar_admits_the_slow_limit():
    """0.2° from Σ13, γ in a slab of 107π is 0.0041304 and still falling, of which the first modes show nothing."""
    model = "--set model.form=pfc --set model.r=-0.1 --set model.mean=-0.18"
    result = solved(f"--free {model} --misorientation 28deg --L 13pi --starts 1 --set solver.stability=false")
    assert 2e-5 < result["gamma"] - 0.0041304 <= result["gamma_error"]
