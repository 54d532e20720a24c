"""Reference values, boundary data, and the symmetries of γ."""

import math

import numpy as np
import pytest
from references import BOUNDARIES, COMMENSURATE
from scipy.integrate import quad
from solving import ONE_SCALE, PLAIN, QUICK, both, grain_value, outcome_of, plan_of, solved

import pgb
from pgb.space import legendre

pytestmark = pytest.mark.filterwarnings("ignore:the interface region", "ignore:gamma_error", "ignore:N = ")


@pytest.mark.parametrize("method", ["aa-bpg", "lbfgs"])
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (case.dimension > 3)) for name, case in BOUNDARIES.items()]
)
def test_reference_values(name, method):
    case = BOUNDARIES[name]
    result = solved(f"{case.options} {PLAIN} --method {method} --accuracy {case.tolerance / 2}")
    assert result["dimension"] == case.dimension
    assert result["gamma"] == pytest.approx(case.gamma, abs=case.tolerance)
    assert "stable" not in result


def test_commensurate_reference():
    line, energy, tolerance = COMMENSURATE
    result = solved(f"{line} {PLAIN} --N 176 --NF 20")
    assert (result["dimension"], result["modes"]) == (1, 21)
    assert result["energy"] == pytest.approx(energy, abs=tolerance)


def test_convergence_in_the_degree_is_spectral():
    *gammas, exact = (solved(f"--L 5pi --NF 4 --N {N} --tol 1e-10 {QUICK}")["gamma"] for N in (32, 48, 64, 80, 140))
    errors = abs(np.array(gammas) - exact)
    assert (errors[1:] < errors[:-1] / 20).all()
    assert errors[-1] < 1e-9


def test_a_huge_degree_changes_nothing():
    modest, huge = (solved(f"--L 5pi --NF 2 --N {N} {QUICK}") for N in (120, 1500))
    assert huge["gamma"] == pytest.approx(modest["gamma"], abs=1e-10)
    assert huge["iterations"] <= 1.5 * modest["iterations"]


@pytest.mark.slow
def test_degree_4096_on_the_papers_slab():
    modest, huge = (solved(f"--NF 7 --N {N} {PLAIN}") for N in (512, 4096))
    assert huge["gamma"] == pytest.approx(modest["gamma"], abs=1e-8)
    assert huge["iterations"] <= 1.5 * modest["iterations"]


@pytest.mark.parametrize("model", ["", ONE_SCALE, "--set model.scales=[1,1.7,2]"])
@pytest.mark.parametrize("mass", ["total", "slice"])
def test_the_result_has_the_grains_wall_data_and_mass(model, mass):
    moved = "--set left.translation=[0.3,0,0] --set right.translation=[0.5,0.2,0]"
    outcome = outcome_of(f"--L 11 --N 50 --NF 20 --theta 0 {moved} {model} --set solver.mass={mass} {QUICK}")
    field, bicrystal = outcome.state.field, outcome.plan.bicrystal
    waves = (field.grid.modes @ bicrystal.projection.T)[:, 0]
    for order in range(2 * len(bicrystal.functional.scales)):
        walls = legendre.evaluate(legendre.derivative(field.coefficients[0], order), np.array([-1.0, 1.0])) / 11**order
        for spectrum, x, grain in zip(walls, (-11, 11), bicrystal.grains):
            value = np.sum(np.where(waves, 2, 1) * spectrum * np.exp(1j * waves * 0.7)).real
            assert value == pytest.approx(grain_value(grain, np.array([x, 0.7, 0]), order), abs=1e-8)

    ys = np.arange(64) * 2 * math.pi / abs(bicrystal.projection[0, 0]) / 64

    def plane_mean(x, grain):
        return np.mean([grain_value(grain, np.array([x, y, 0])) for y in ys])

    left, right = bicrystal.grains
    mass = quad(plane_mean, -11, 0, (left,))[0] + quad(plane_mean, 0, 11, (right,))[0]
    assert 22 * field.coefficients[0, 0, 0] == pytest.approx(mass, abs=1e-9)


def test_a_symmetric_start_stays_exactly_symmetric_unless_disturbed():
    line = f"--L 5pi --N 60 --NF 3 {QUICK}"
    symmetric, disturbed = outcome_of(line).state, outcome_of(f"{line} --set solver.perturbation=0.01").state
    assert not symmetric.field.coefficients[0, 1::2].any()
    assert disturbed.field.coefficients[0, 1::2].any()
    assert disturbed.reading.energy == pytest.approx(symmetric.reading.energy, abs=1e-13)


@pytest.fixture(scope="module")
def hexagons():
    return pgb.solve_bulk(pgb.Model(), "hex")


def gamma(left, right, **options):
    options = {"L": 13, "accuracy": 1e-8, "method": "lbfgs", "stability": False} | options
    boundary = pgb.solve(pgb.Model(), left, right, **options)
    assert boundary.converged
    return boundary.gamma


def test_symmetries_of_gamma(hexagons):
    left, right = hexagons.turned(-0.8), hexagons.turned(0.8).translated([0.5, 0.25, 0])
    shift = np.array([0, 1.3, -0.4])
    pairs = {
        "mirrored in x": (hexagons.turned(-0.8).translated([-0.5, 0.25, 0]), hexagons.turned(0.8)),
        "mirrored in y": (hexagons.turned(0.8), hexagons.turned(-0.8).translated([0.5, -0.25, 0])),
        "turned together about x": (left.turned(0.9, (1, 0, 0)), right.turned(0.9, (1, 0, 0))),
        "moved together in the plane": [grain.translated(grain.turn.T @ shift) for grain in (left, right)],
        "one turned by a symmetry": (left.turned("60deg"), right),
        "one moved by a period": (left, right.translated([0, 4 * math.pi / math.sqrt(3), 0])),
    }
    expected = gamma(left, right)
    assert {name: gamma(*pair) for name, pair in pairs.items()} == dict.fromkeys(
        pairs, pytest.approx(expected, abs=1e-8)
    )


def test_moving_a_commensurate_pair_along_x_matters_like_one_over_L():
    relaxed = pgb.solve_bulk(pgb.Model(), "hex", relax_cell=True)
    # A Σ7 pair. The left grain has a leading wave along x, so the wall and mass terms matter.
    pair = relaxed, relaxed.turned(2 * math.atan(math.sqrt(3) / 9))
    moved = [grain.translated(grain.turn.T @ [0.6, 0, 0]) for grain in pair]
    period = 2 * math.pi / relaxed.bulk.wave_number
    short, long = (gamma(*moved, L=n * period, NF=16) - gamma(*pair, L=n * period, NF=16) for n in (7, 14))
    assert long / short == pytest.approx(0.5, abs=0.01)


def test_phases_that_do_not_coexist_are_flagged():
    assert "γ depends on L" in plan_of("--set left.phase=lamellar --set right.phase=hex --theta 0").warnings[0]
    assert plan_of(f"--theta 0 {both('lamellar')}").warnings == []


def test_a_degree_too_low_for_the_slab_is_flagged():
    assert "N = 256 is too low" in plan_of("--N 256").warnings[0]
    assert plan_of("--N 384").warnings == []


@pytest.mark.parametrize("typed", ["[0,5,0,0]", "[0.5,0.25]"])
def test_a_crystals_translation_has_three_numbers(typed):
    with pytest.raises(pgb.InputError, match="needs 3; a decimal needs a point, not a comma"):
        plan_of(f"--set left.translation={typed}")
