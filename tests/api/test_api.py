import math
import re
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from commands import MPIRUN, ROOT, python, require, summary
from solving import case_of, grain_value, solved

import pgb

pytestmark = pytest.mark.filterwarnings("ignore:the interface region", "ignore:gamma_error", "ignore:N = ")
MODEL = pgb.Model()


@pytest.fixture(scope="module")
def grains():
    hexagonal = pgb.solve_bulk(MODEL, "hex")
    return hexagonal.turned("-45deg").turned(0.3, (1, 0, 0)), hexagonal.translated([1, 0, 0]).turned(
        math.pi / 4
    ).turned(0.3, (1, 0, 0))


@pytest.fixture(scope="module")
def boundary(grains):
    return pgb.solve(MODEL, *grains, L=12, N=60, NF=7, method="lbfgs")


def test_the_field_meets_the_grains_at_the_walls(boundary, grains):
    y = np.linspace(-20, 20, 5)
    values = boundary.field(np.array([[-12], [12]]), y, 0.4)
    expected = [[grain_value(grain, np.array([x, along, 0.4])) for along in y] for x, grain in zip((-12, 12), grains)]
    np.testing.assert_allclose(values, expected, atol=1e-10)
    assert boundary.field(12, -20, 0.4) == pytest.approx(values[1, 0], abs=1e-14)
    with pytest.raises(pgb.InputError, match="slab"):
        boundary.field(13, 0)


def test_a_saved_boundary_has_a_case_that_repeats_it(boundary):
    boundary.save("api.h5")
    with pytest.raises(pgb.InputError, match="exists"):
        boundary.save("api.h5")
    with h5py.File("api.h5") as file:
        Path("case.toml").write_text(file.attrs["case"])
    assert summary("run", "case.toml")["gamma"] == pytest.approx(boundary.gamma, abs=1e-12)
    assert boundary.stable
    assert boundary.gamma_error < 1e-5


def test_not_converging_warns(grains):
    with pytest.warns(UserWarning, match="not converged"):
        assert not pgb.solve(MODEL, *grains, L=12, max_iterations=1).converged


def test_mistakes(grains):
    with pytest.raises(pgb.InputError, match="did you mean tol"):
        pgb.solve(MODEL, *grains, toll=1)
    with pytest.raises(pgb.InputError, match="another model"):
        pgb.solve(pgb.Model(epsilon=0.1), *grains)
    with pytest.raises(pgb.InputError, match=r"model\.beta"):
        pgb.solve_bulk(pgb.Model(beta=0))


def test_the_documented_example_runs_and_the_interface_is_documented():
    text = (ROOT / "docs/reference/python.md").read_text()
    assert all(re.search(rf"`(pgb\.)?{name}\b", text) for name in pgb.__all__)
    names = {}
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], names)
    assert names["boundary"].gamma == pytest.approx(0.0803346, abs=1e-5)


PFC = pgb.Model.pfc(r=-0.2, mean=-0.25)
COARSE = {"L": 9, "N": 32, "method": "lbfgs", "stability": False, "accuracy": 1e-2}


def stored_case(boundary):
    boundary.save("api.h5", force=True)
    with h5py.File("api.h5") as file:
        Path("case.toml").write_text(file.attrs["case"])
    return case_of("case.toml")


def test_a_named_boundary_is_stored_by_its_name():
    left, right = pgb.solve_bulk(PFC, "bcc").bicrystal(sigma=5, axis=(0, 0, 1), plane="(310)")
    boundary = pgb.solve(PFC, left, right.translated((0.3, 0, 0)), **COARSE)
    case = stored_case(boundary)
    assert (case.model, case.boundary.sigma, case.right.translation) == (PFC, 5, (0.3, 0, 0))
    assert solved("case.toml")["gamma"] == pytest.approx(boundary.gamma, abs=1e-12)
    assert boundary.field(-9, 1, 2) == pytest.approx(left.field(-9, 1, 2), abs=0.02)
    assert stored_case(pgb.solve(PFC, right, left, **COARSE)).boundary.sigma is None


def test_a_grain_has_its_cell_and_stress_in_the_slabs_frame():
    upright = pgb.solve_bulk(pgb.Model((1,), epsilon=0.1, alpha=0), "lamellar")
    grain = upright.oriented(euler=(0.3, 0.2, 0.1)).translated((1, 0, 0))
    (period,) = grain.cell
    assert np.linalg.norm(period) == pytest.approx(2 * math.pi)
    np.testing.assert_allclose(grain.stress, upright.stress[0, 0] * np.outer(period, period) / (2 * math.pi) ** 2)
    point = np.array([0.4, -1, 2])
    assert grain.field(*(point + period)) == pytest.approx(grain_value(grain, point), abs=1e-14)
    assert pgb.solve_bulk(PFC, "liquid").cell is None


@pytest.mark.slow
def test_coexisting_grains_keep_their_means():
    model = pgb.Model.pfc(r=-0.2)
    crystal, liquid = pgb.coexist(model, "hex")
    melt = pgb.solve(model, liquid, crystal.turned("30deg"), **COARSE)
    assert stored_case(melt).bulk.coexist
    assert melt.field(-9) == pytest.approx(liquid.mean)
    assert melt.excess_mass is None
    assert stored_case(pgb.solve(model, *crystal.bicrystal(sigma=7), **COARSE)).model.mean == crystal.mean
    apart = [pgb.solve_bulk(PFC, phase) for phase in ("liquid", "hex")]
    found = pgb.solve(PFC, apart[0], apart[1].turned("30deg"), coexist=True, **COARSE)
    assert found.gamma == pytest.approx(melt.gamma, abs=1e-9)


@pytest.mark.parametrize(
    ("model", "change"),
    [
        (pgb.Model.pfc(-0.3, -0.3), {"c": 5.0}),
        (pgb.Model.pfc(-0.3, -0.3, kernel="(1 - k^2)^2"), {"epsilon": 0.4}),
        (pgb.Model.xpfc(0.0, lattice="bcc"), {"beta": 1.0}),
        (pgb.Model.lb(tau=-0.4, gamma=0.3), {"scales": (2.0,)}),
    ],
)
def test_a_change_that_a_form_has_no_key_for_is_refused(model, change):
    with pytest.raises(pgb.InputError, match=f"{next(iter(change))} was changed"):
        pgb.solve_bulk(replace(model, **change))


def test_any_other_change_counts():
    changed = replace(pgb.Model.pfc(-0.3, -0.3), epsilon=0.4)
    assert pgb.solve_bulk(changed).energy == pgb.solve_bulk(pgb.Model.pfc(-0.4, -0.3)).energy


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [np.float32, np.float16])
def test_short_floats_are_numbers_like_any_other(kind):
    angles, crystal = np.array([0.2804, 0.7115, 4.4012], kind), pgb.solve_bulk(pgb.Model.pfc(kind(-0.25), kind(-0.25)))
    assert np.array_equal(crystal.oriented(euler=angles).turn, crystal.oriented(euler=angles.tolist()).turn)


SCRIPT = """
import sys, pgb
crystal = pgb.solve_bulk(pgb.Model())
def solve(**options):
    grid = dict(L=12, N=40, NF=40, max_iterations=1, stability=False)
    return pgb.solve(pgb.Model(), crystal.turned(-0.3), crystal.turned(0.3), **grid, **options)
"""


def test_a_serial_script_does_not_start_mpi():
    done = python("-c", f"{SCRIPT}solve()\nprint('mpi4py.MPI' in sys.modules)")
    assert done.stdout == "False\n", done.stderr


def test_after_mpi_has_ended_a_lone_script_goes_on_and_a_communicator_is_refused():
    require(MPIRUN, "MPI")
    ending = "from mpi4py import MPI\nMPI.Finalize()\nsolve().save('run.h5')\nsolve(comm=MPI.COMM_WORLD)"
    assert "InputError: MPI.Finalize() has been called" in python("-c", SCRIPT + ending).stderr
    assert Path("run.h5").exists()
