"""Kernels as expressions, and XPFC's: what pgb finds of them, and what it refuses."""

import math
import pickle

import numpy as np
import pytest
from commands import assert_one_message, pgb
from hypothesis import given
from hypothesis import strategies as st

from pgb import InputError, Model, coexist, solve_bulk
from pgb.bulk.cell import Effort
from pgb.bulk.phase import solve_phase
from pgb.physics.phases import library_phase


def kernel(model, squares):
    return model.functional.kernel(squares)[0, 0]


def kernel_slope(model, squares):
    return model.functional.slope(model.functional.kernel, squares)[0, 0]


def pfc(text, r=-0.2):
    return Model.pfc(r, -0.25, kernel=text)


@given(st.floats(0.05, 50), st.floats(1.05, 3), st.floats(-5, 5))
def test_the_minima_and_the_lowest_value_are_found(first, ratio, offset):
    model = pfc(f"(1 - (k/{first!r})^2)^2 * ({ratio!r}^2 - (k/{first!r})^2)^2 + ({offset!r})")
    assert model.scales == pytest.approx((first, first * ratio), rel=2e-6)
    assert model.epsilon == pytest.approx(0.2 - offset, abs=1e-12)


@given(st.floats(0.2, 3))
def test_the_slope_is_exact(k):
    model = pfc("(1 − k²)² [(1.5 − k²)² + 0.1] + 2exp(-k) + abs(k - 5)")
    own = -2 * (1 - k**2) * ((1.5 - k**2) ** 2 + 0.1) - 2 * (1 - k**2) ** 2 * (1.5 - k**2) - (math.exp(-k) + 0.5) / k
    assert kernel_slope(model, np.array([k * k]))[0] == pytest.approx(own, rel=1e-11, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("k^2", "no minimum at a finite k"),
        ("exp(-k)", "no minimum at a finite k"),
        ("3", "no minimum at a finite k"),
        ("-(1 - k^2)^2", "not bounded below"),
        ("(1 - k^2)^2 - 1e-6*k^6", "not bounded below"),
        ("(1 - k^2)^2 + 1/k", "not finite at k = 0"),
        ("(1 - k^2)^2 + sin(k)/k^2", "not finite at k = 0"),
        ("(1 - k^2)^2 + 1/(k - 2)^2", "not finite at k = 2"),
        ("(1 - k^2)^2 + 1/(k - 2)", "not finite"),
        ("(1 - k^2)^2 + sqrt(3 - k)", "not finite at k = 3"),
        ("9^9^9^9 + k", "not finite"),
        ("cos(k)", "deep minima"),
        ("(1 - q^2)^2", "q is unknown"),
        ("(1 - k^2", "expression in k"),
        ("k.real", "unknown"),
        ("__import__('os').mkdir('x')", "unknown"),
        (5, "expression in k"),
    ],
)
def test_a_kernel_that_cannot_serve_is_refused_with_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        pfc(text)


@given(st.text("k0123456789.+-*/^(), eπ²maxpsin[]", max_size=25))
def test_any_text_is_a_kernel_or_an_input_error(text):
    try:
        assert pfc(text).scales
    except InputError as error:
        assert "model.kernel" in str(error)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("form=xpfc mean=0", "needs model.peaks, or model.lattice"),
        ("form=xpfc lattice=bcc", "needs model.mean or model.mu"),
        ("form=xpfc mean=0 lattice=bcc peaks=[[9,1,1]]", "either model.peaks or model.lattice"),
        ("form=xpfc mean=0 peaks=[9,1,1]", "each [k, height, width]"),
        ("form=xpfc mean=0 peaks=[[9,1,0]]", "width must be positive"),
        ("form=xpfc mean=0 lattice=bcc temperature=900", "temperature"),
        ("form=pfc r=-0.2 mean=0 kernel=(1-k^2)^2 scales=[1,2]", "either model.kernel or model.scales"),
        ("form=pfc r=-0.2 mu=-5", "at no mean density that has this mu"),
        ("kernel=(1-k^2)^2", 'belongs to model.form = "pfc"'),
    ],
)
def test_bad_keys_get_one_message(keys, cause):
    assert_one_message(pgb("bulk", *(f"--set=model.{key}" for key in keys.split())), cause)


def test_an_anchored_slab_is_refused_with_the_reason():
    keys = "model.form=xpfc", "model.mean=0", "model.lattice=bcc", "solver.free=false"
    assert_one_message(pgb("run", *(f"--set={key}" for key in keys)), "anchored", "product")


def test_xpfc_takes_the_largest_gaussian_and_not_the_sum():
    model, k = Model.xpfc(0.0, lattice="fcc", temperature=0.2, width=1.5), np.linspace(0, 20, 50)
    peaks = [(2 * math.pi * math.sqrt(3), 8 * 4 / math.sqrt(3)), (4 * math.pi, 6 * 2)]
    C = np.max([np.exp(-0.04 * q**2 / (2 * weight) - (k - q) ** 2 / 4.5) for q, weight in peaks], axis=0)
    assert kernel(model, k**2) - model.epsilon == pytest.approx(1 - C, abs=1e-14)
    assert pickle.loads(pickle.dumps(model)) == model


@pytest.mark.parametrize(("phase", "scale"), [("hex", 0.2), ("hex", 7), ("bcc", 9), ("lamellar", 3)])
def test_a_phase_does_not_depend_on_the_unit_of_length_or_on_where_a_constant_is_put(phase, scale):
    plain = solve_bulk(Model.pfc(-0.3, -0.25), phase, relax_cell=True)
    other = solve_bulk(pfc(f"(1 - (k/{scale})^2)^2 - 0.7", r=0.4), phase)
    assert other.energy == pytest.approx(plain.energy, abs=1e-11)
    assert other.chemical_potential == pytest.approx(plain.chemical_potential, abs=1e-9)
    assert scale * other.cell == pytest.approx(plain.cell, abs=1e-7)


@pytest.mark.parametrize(
    ("form", "mean"),
    [
        (lambda **held: Model.pfc(-0.2, **held), -0.25),
        (lambda **held: Model.pfc(-0.2, **held), 0.25),
        (lambda **held: Model.xpfc(peaks=[["4pi/sqrt(3)", 0.97, 1]], **held), 0.05),
    ],
)
def test_mu_leads_back_to_the_mean_that_has_it(form, mean):
    mu = solve_bulk(form(mean=mean), "hex", relax_cell=True).chemical_potential
    assert solve_bulk(form(mu=mu), "hex", relax_cell=True).mean == pytest.approx(mean, abs=1e-8)


@pytest.mark.medium
def test_xpfc_melts_somewhat_later_than_with_two_amplitudes_alone():
    """Those give −0.0942 and −0.1510, as pyPFC tabulates. Harmonics can only lower the crystal's energy."""
    solid, liquid = coexist(Model.xpfc(lattice="bcc"), "bcc")
    assert -0.12 < solid.mean < -0.0943
    assert -0.18 < (n := liquid.mean) < -0.1511
    assert solid.chemical_potential == pytest.approx(mu := n - n**2 / 2 + n**3 / 3, abs=1e-9)
    assert solid.energy - mu * solid.mean == pytest.approx(n**2 / 2 - n**3 / 6 + n**4 / 12 - mu * n, abs=1e-10)


def test_a_kernel_that_is_zero_over_zero_has_its_limit():
    """The transforms of 1 and of r³ over a ball, as in Percus and Yevick's kernel, against their series."""
    cubic = "((4k^3 - 24k)*sin(k) - (k^4 - 12k^2 + 24)*cos(k) + 24)/k^6"
    model, k = pfc(f"1 + 30*(sin(k) - k*cos(k))/k^3 + 5*{cubic}", r=0), np.append(0, np.geomspace(1e-8, 4, 60))
    terms = [(-1) ** n * k ** (2 * n) / math.factorial(2 * n + 1) for n in range(25)]
    series = 1 + sum(term * (30 / (2 * n + 3) + 5 / (2 * n + 6)) for n, term in enumerate(terms))
    assert kernel(model, k**2) - model.epsilon == pytest.approx(series, abs=1e-10)
    assert kernel_slope(model, np.array([1e-6]))[0] == pytest.approx(-(30 / 5 + 5 / 8) / 6, rel=1e-6)
    assert kernel(pfc("2 - sin(k - 1)/(k - 1) + exp(-9k)"), np.ones(1))[0] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(
    ("text", "r", "edge", "energy"),
    [
        ("1 + 30*(sin(k) - k*cos(k))/k^3", -0.2, 1.543, -0.01654),
        ("1 + 44*exp(-k^2/1.6) - 2.2*cos(2.3*(k - 3))*exp(-k/2.5)", -0.5, 2.899, -0.00926),
    ],
)
def test_a_liquids_kernel_gives_its_crystal(text, r, edge, energy):
    model = Model.pfc(r, 0, -0.5, 0.3333, kernel=text)
    bulk = solve_phase(
        model.functional, library_phase("bcc", model.scales, model.wave_number), 0, True, Effort(1e-4, 300_000)
    )
    assert (math.sqrt(8) * math.pi / bulk.wave_number, bulk.energy) == pytest.approx((edge, energy), rel=2e-3)


def test_a_crystal_sits_in_a_kink_and_follows_a_shallow_well():
    assert solve_bulk(pfc("abs(1 - k^2)", -0.25), "hex").bulk.wave_number == pytest.approx(1, abs=1e-7)
    assert not solve_bulk(pfc("0.05*(1 - k^2)^2 + exp(-20k^2)", -0.25), "hex").bulk.stressed


def test_a_phase_starts_at_the_models_own_scale():
    plain, halved = solve_bulk(Model.pfc(-0.25, -0.25), "hex"), solve_bulk(Model.pfc(-4, -1, scales=(2,)), "hex")
    assert halved.energy == pytest.approx(256 * plain.energy, rel=1e-12)
    assert 2 * halved.cell == pytest.approx(plain.cell)
    with pytest.raises(InputError, match="multiplies the kernel by q⁴"):
        solve_bulk(Model.pfc(-0.25, -0.25, scales=(0.02,)), "bcc")
