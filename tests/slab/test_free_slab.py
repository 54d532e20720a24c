"""The free slab's forces against finite differences of γ itself, and γ where it is known."""

import numpy as np
import pytest
from references import BCC, BINARY, ENTROPY, FIELDS, FREE, HEX_7, HEXAGONS, example
from scipy.integrate import simpson
from solving import PFC, STRIPES, both, plan_of, slab_of, slabs_of, solved

from pgb import tuning
from pgb.minimise.aabpg import aa_bpg
from pgb.minimise.lbfgs import lbfgs
from pgb.minimise.pinned import Pinned

SIGMA_7 = FREE["hexagonal Σ7"].options
CASES = {
    "Σ7": f"{SIGMA_7} --L 19.3 --N 60 --NF 7",
    "two scales": "--free --L 21 --N 90 --NF 2",
    "bcc": f"{FREE['bcc Σ5'].options} --L 17 --N 40",
    "layers": f"--free {STRIPES} {both('lamellar')} --theta 0 --L 18 --N 50",
    "a mean": f"{HEXAGONS} --theta 0 --set right.angle=30deg",
    "a filter": f"{BINARY} {HEX_7} --L 23 --N 70 --NF 7",
    "logarithms": f"{example('binary-xpfc')} --L 4 --N 120 --NF 7",
    "a compound": f"{example('boron-nitride')} --L 19 --N 60 --NF 7",
}


class Path:
    """A line through a rough field, along which the right grain moves too, or does not."""

    def __init__(self, line, translating):
        self.plan = plan_of(f"{line} --set right.translation=[0.4,0.3,0.2]")
        self.slabs, self.translating, self.length = slabs_of(self.plan), translating, 2 * self.plan.grid.L
        self.direction, self.other = (self.start().noise(seed) for seed in (1, 2))

    def start(self):
        slab = self.slabs.blended(self.plan.grid, 0.3, 0.5, translating=self.translating)
        slab.disturb(0.05 * slab.noise(0))
        return slab

    def afresh(self, slab):
        """γ/2L, in a slab that is made for the grain where it now is."""
        return self.slabs.continued(slab.snapshot(), slab.grid).read().gamma / self.length

    def at(self, t, ahead=0):
        """γ/2L, a part of the gradient, and the change that the line promised."""
        slab = self.start()
        promised = slab.line(self.direction).exact(t)
        force = np.vdot(slab.move(t, ahead), self.other)
        return np.array([self.afresh(slab), force, promised])


@pytest.fixture(params=[(name, moves) for name in CASES for moves in ("held", "translating")], ids=" ".join)
def path(request):
    name, moves = request.param
    return Path(CASES[name], moves == "translating")


def test_derivatives_against_finite_differences(path):
    slab, h = path.start(), 1e-3
    expected = (8 * (path.at(h) - path.at(-h)) - (path.at(2 * h) - path.at(-2 * h)))[:2] / (12 * h)
    gradient, image = slab.move(), slab.hessian_times(path.direction, slab.zeros())
    np.testing.assert_allclose([np.vdot(gradient, path.direction), np.vdot(image, path.other)], expected, rtol=1e-6)
    assert slab.line(path.direction).coefficients[0] == pytest.approx(expected[0], rel=1e-6)


def test_a_line_promises_the_true_change(path):
    far, _, promised = path.at(0.05)
    assert far - path.afresh(path.start()) == pytest.approx(promised, abs=1e-13)


def test_the_gradient_ahead_is_that_of_the_point_ahead(path):
    """It follows the chord and not the arc, so with the translation it is right to first order."""
    h = 1e-4 if path.translating else 0.05
    here, there, ahead = path.at(h)[1], path.at(1.6 * h)[1], path.at(h, 0.6 * h)[1]
    assert ahead - here == pytest.approx(there - here, rel=0.02 if path.translating else 1e-9)


@pytest.mark.parametrize("method", [lbfgs, aa_bpg])
def test_the_changes_of_a_descent_add_up_to_that_of_gamma(method):
    path = Path(CASES["Σ7"], translating=True)
    slab = path.start()
    before, steps = path.afresh(slab), list(method(slab, 1e-7))
    assert steps[-1].residual <= 1e-7
    assert max(step.change for step in steps) <= 0
    assert path.afresh(slab) - before == pytest.approx(sum(step.change for step in steps), abs=1e-13)
    assert not np.allclose(slab.bicrystal.right.grain.phases, path.plan.bicrystal.right.grain.phases, atol=0.01)


def relaxed(line):
    slab = slab_of(line)
    list(lbfgs(slab, 1e-9))
    return slab.read()


@pytest.mark.parametrize(
    "grains",
    [
        f"{BCC} --NF 6 "
        + " ".join(f"--set {side}.normal=[1,1,0] --set {side}.up=[0,0,1]" for side in ("left", "right")),
        f"{PFC} --theta 0 --NF 8",
        f"{STRIPES} {both('lamellar')} --theta 0",
        f"{BINARY} --theta 0 --NF 8",
        f"{ENTROPY} --theta 0 --NF 12 --N 500",
    ],
    ids=["bcc (110)", "hex", "lamellar", "a filter", "logarithms"],
)
@pytest.mark.parametrize("L", [30, 31.3, 47.9])
def test_one_crystal_has_no_energy_wherever_the_walls_cut_its_layers(grains, L):
    assert abs(relaxed(f"--free --L {L} --N {round(7 * L)} {grains}").gamma) < 1e-9


@pytest.mark.parametrize("factor", [0.7, 1.4])
def test_gamma_does_not_depend_on_the_blend(factor, monkeypatch):
    monkeypatch.setattr("pgb.tuning.BLEND_WIDTH", factor * tuning.BLEND_WIDTH)
    assert relaxed(f"{SIGMA_7} --L 90 --N 600 --NF 24").gamma == pytest.approx(FREE["hexagonal Σ7"].gamma, abs=1e-8)


@pytest.mark.parametrize("factor", [0.7, 1.4])
def test_nor_does_it_with_a_filter(factor, monkeypatch):
    monkeypatch.setattr("pgb.tuning.BLEND_WIDTH", factor * tuning.BLEND_WIDTH)
    assert relaxed(f"{BINARY} {HEX_7} --L 90 --N 500 --NF 20").gamma == pytest.approx(FIELDS["binary"].gamma, abs=2e-8)


def test_the_pull_adds_up_to_the_fall_of_gamma_with_L():
    """At any one L it is off by up to a fifth either way, as the grains' layers pass through the walls."""
    readings = [relaxed(f"{SIGMA_7} --L {L} --N 300 --NF 16") for L in np.linspace(26, 35, 13)]
    work = simpson([reading.pull for reading in readings], dx=0.75)
    assert work == pytest.approx(readings[0].gamma - readings[-1].gamma, rel=0.05)


def test_a_pinned_step_is_the_best_one_square_to_the_pin():
    slab = slab_of(CASES["Σ7"])
    normal, gradient = slab.noise(1), slab.move().copy()
    step = Pinned(slab, normal.copy()).step(gradient.copy(), 0.7, slab.zeros())
    free, response = (slab.step(each.copy(), 0.7, slab.zeros()) for each in (gradient, normal))
    assert abs(np.vdot(step, normal)) < 1e-12 * abs(np.vdot(free, normal))
    assert np.linalg.matrix_rank([(step - free).ravel(), response.ravel()], tol=1e-12) == 1


def test_a_grain_whose_last_wave_lies_in_the_plane():
    grains = "--set left.normal=[8,5,1] --set left.up=[4,-5,-7] --set right.normal=[8,5,1] --set right.up=[-4,5,7]"
    assert solved(f"{BCC} {grains} --accuracy 1% --starts 1")["gamma"] == pytest.approx(0.00586, rel=0.01)
