"""The discrete energy against a direct quadrature, and its derivatives against finite differences."""

import numpy as np
import pytest
from numpy.polynomial import Legendre
from solving import ONE_SCALE, both, case_of, energy_of, slab_of

from pgb.errors import SolverError
from pgb.space import legendre, quartic

CASES = [
    "--L 3pi --N 40 --NF 2",
    "--L 3pi --N 41 --NF 2 --set right.translation=[0.5,0.25,0] --set model.c=2 --set model.beta=1.5",
    "--L 7 --N 36 --NF 2 --theta 0 --set right.angle=30deg --set solver.mass=slice",
    "--L 7 --N 36 --NF 2 --set model.scales=[1,1.7,2]",
    f"--L 5 --N 20 --NF 1 --theta 20deg {both('bcc')} {ONE_SCALE}",
    f"--L 9 --N 30 --theta 0 {both('lamellar')} --set right.translation=[1,0,0]",
]


@pytest.fixture(params=[True, False], ids=["grid kept", "grid in blocks"])
def either_storage(request, monkeypatch):
    monkeypatch.setattr(quartic, "keeps_grid", lambda *_: request.param)
    monkeypatch.setattr("pgb.space.grids._BLOCK_POINTS", 500)


@pytest.mark.parametrize("line", CASES)
def test_energy_is_the_integral_of_the_model(line):
    slab = slab_of(line)
    slab.place(slab.correction + 0.05 * slab.noise(1))
    field, model = slab.snapshot(), case_of(line).model
    points, weights = np.polynomial.legendre.leggauss(2 * field.grid.N)
    side = 4 * abs(field.grid.modes).max(initial=0) + 2
    dimension = field.grid.modes.shape[1]
    torus = np.reshape(list(np.ndindex(*[side] * dimension)), (side**dimension, dimension)) * 2 * np.pi / side
    phi, applied = np.zeros((2, len(points), len(torus)))
    for mode, series in zip(field.grid.modes, field.coefficients[0].T):
        profile = operated = Legendre(series * legendre.norms(field.grid.N))
        for scale in model.scales:
            operated = (
                operated.deriv(2) / field.grid.L**2
                + (scale**2 - np.sum((slab.bicrystal.projection @ mode) ** 2)) * operated
            )
        wave = np.exp(1j * torus @ mode) * (2 if mode.any() else 1)
        phi += np.outer(profile(points), wave).real
        applied += np.outer(operated(points), wave).real
    density = model.c * applied**2 / 2 - model.epsilon * phi**2 / 2 - model.alpha * phi**3 / 3 + model.beta * phi**4 / 4
    assert energy_of(slab) == pytest.approx(weights @ density.mean(axis=1) / 2, rel=1e-9)  # of differentiating 2s times
    np.testing.assert_allclose(slab.profile(), density.mean(axis=1), atol=1e-8)


@pytest.mark.parametrize("line", CASES)
def test_derivatives_against_finite_differences(line, either_storage, either_loops):
    slab = slab_of(line)
    start, direction, other = slab.correction.copy(), slab.noise(1), slab.noise(2)

    def at(t):
        slab.place(start + t * direction)
        return energy_of(slab), np.vdot(slab.move(), other)

    def slope(part, t):
        h = 0.01  # five points are exact for a quartic
        return (8 * (at(t + h)[part] - at(t - h)[part]) - (at(t + 2 * h)[part] - at(t - 2 * h)[part])) / (12 * h)

    expected = slope(0, 0), slope(1, 0), at(0.3)[0] - at(0)[0], at(0.25)[1], at(0.2)[0]
    at(0)
    found = [np.vdot(slab.move(), direction), np.vdot(slab.hessian_times(direction, slab.zeros()), other)]
    found += [slab.line(direction)(0.3), np.vdot(slab.move(0.2, ahead=0.05), other), energy_of(slab)]
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-12)


@pytest.mark.parametrize("move", [(1, 0.4), (1, 0), (0.5, 0.2), (0, 0)], ids=str)
def test_a_hint_changes_nothing_whether_it_comes_true_or_not(move, either_storage, either_loops):
    found = []
    for hint in (None, 0.4):
        slab = slab_of(CASES[1])
        slab.line(slab.noise(1), ahead=hint)
        line = slab.line(0.1 * slab.noise(2), ahead=hint)
        found.append([*line.coefficients, np.vdot(slab.move(*move), slab.noise(3)), energy_of(slab)])
    np.testing.assert_allclose(*found, rtol=1e-11)


def test_a_nan_is_an_error():
    slab = slab_of(CASES[0])
    slab.place(slab.correction * np.nan)
    with pytest.raises(SolverError, match="NaN"):
        slab.profile()
