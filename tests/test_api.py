import math
import re
from pathlib import Path

import h5py
import numpy as np
import pytest
from commands import ROOT, summary
from solving import grain_value

import pgb

pytestmark = pytest.mark.filterwarnings("ignore:the interface region", "ignore:gamma_error")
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
    text = (ROOT / "docs/python.md").read_text()
    assert all(re.search(rf"`(pgb\.)?{name}\b", text) for name in pgb.__all__)
    names = {}
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], names)
    assert names["boundary"].gamma == pytest.approx(0.0803346, abs=1e-5)
