from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import eigh, orth
from solving import energy_of, slab_of

from pgb.minimise import aabpg
from pgb.minimise.aabpg import aa_bpg
from pgb.minimise.curvature import softest_direction
from pgb.minimise.lbfgs import lbfgs
from pgb.minimise.problem import Line, residual

# Its left grain has waves along the normal, so the mass is not zero.
CASE = "--L 13 --N 52 --NF 2 --theta 0 --set right.angle=30deg --set right.translation=[0.4,0.1,0]"
METHODS = {"quadratic": aa_bpg, "quartic": partial(aa_bpg, kernel="quartic"), "lbfgs": lbfgs}


@pytest.fixture(scope="module")
def minimum():
    slab = slab_of(CASE)
    list(lbfgs(slab, 1e-11))
    return energy_of(slab)


@pytest.mark.parametrize("method", METHODS)
def test_energy_falls_and_mass_stays_all_the_way_to_rounding(method, minimum):
    slab = slab_of(CASE)
    energy, mass = energy_of(slab), slab.bicrystal.mean_density[0]
    assert abs(mass) > 1e-3
    for change, size in METHODS[method](slab, 1e-12):
        assert change <= 0
        energy += change
        assert energy_of(slab) == pytest.approx(energy, abs=1e-15)
        assert slab.field()[0, 0] == pytest.approx(mass, abs=1e-15)
        last = size
    assert energy == pytest.approx(minimum, abs=1e-15)
    assert last <= 1e-12
    assert residual(slab, slab.move(), slab.zeros()) == pytest.approx(last, rel=0.01)


def test_the_quartic_step_meets_its_optimality_condition():
    slab = slab_of(CASE)
    y, gradient, step, tau = slab.field(), slab.move().copy(), slab.zeros(), 0.7
    aabpg._quartic_step(slab, gradient.copy(), y, tau, step)
    z = y + step
    bregman = ((1 + np.vdot(z, z)) * z - (1 + np.vdot(y, y)) * y) / tau
    optimality = gradient + slab._times_symbol(slab._times_symbol(step)) + bregman
    assert abs(np.vdot(optimality, slab.noise(0))) < 1e-9 * abs(np.vdot(gradient, slab.noise(0)))


def test_aa_bpg_takes_over_from_lbfgs(monkeypatch, minimum):
    slab = slab_of(CASE)
    monkeypatch.setattr(Line, "minima", lambda self: [])
    assert list(lbfgs(slab, 1e-9))[-1].residual <= 1e-9
    assert energy_of(slab) == pytest.approx(minimum, abs=1e-14)


def test_slice_wise_mass_holds_the_whole_profile():
    slab = slab_of(f"{CASE} --set solver.mass=slice")
    before = slab.field()
    list(aa_bpg(slab, 1e-6))
    assert abs(before[:, 0]).max() > 1e-2
    assert np.array_equal(slab.field()[:, 0], before[:, 0])
    assert abs(slab.field() - before).max() > 1e-3


@pytest.mark.parametrize("relaxed", [False, True])
def test_lowest_curvature_against_a_dense_hessian(relaxed):
    slab = slab_of("--L 8 --N 26 --NF 1 --set right.translation=[0.4,0.1,0] --set model.epsilon=0.3")
    if relaxed:
        list(lbfgs(slab, 1e-9))
    else:
        slab.place(0.1 * slab.correction)  # nearly melted, so unstable
    shape = slab.space.shape
    admissible = orth(np.transpose([slab.noise(seed).ravel() for seed in range(shape[0] * shape[1])]), rcond=1e-11)
    images = [slab.hessian_times(column.reshape(shape), slab.zeros()).ravel() for column in admissible.T]
    assert admissible.shape[1] == (26 - 7) * 9 - 1
    lowest = eigh(images @ admissible, eigvals_only=True)[0]
    found = softest_direction(slab, slab.noise(0))
    assert found.converged
    assert (lowest > 0) == relaxed
    assert found.curvature == pytest.approx(lowest, rel=0.01)


@given(st.integers(0, 9999), st.floats(-8, 1))
def test_a_descent_ends_at_the_first_minimum_of_its_line(seed, size):
    first, second, third, fourth = np.random.default_rng(seed).normal(size=4) * 10.0 ** (size * np.arange(-1, 3))
    line = Line((-abs(first), second, third, abs(fourth)), 0, 0, [])
    assert line.descent()[0] == pytest.approx(next(t for t in line.minima() if t > 0), rel=1e-9)
