"""γ against the orientation: the fits against known functions, and which chart a sweep gets."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reports import Report

import pgb
import postproc
from postproc.maps import fits
from postproc.maps.charts import Curve, Sphere, charts

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ROUGH = {"method": "lbfgs", "stability": False, "tol": 1e-5, "accuracy": 1e-3}
PFC = pgb.Model.pfc(r=-0.2, mean=-0.25)
MELT = {"bulk.coexist": True, "right.phase": "liquid"}


def charts_of(folder):
    return [chart for _, chart in charts([postproc.load(path) for path in sorted(Path(folder).glob("*.h5"))])]


@given(st.floats(0.01, 10), st.floats(0.2, 0.6), st.floats(0.01, 10))
def test_read_and_shockleys_law_is_recovered_at_both_ends(low, theta_m, high):
    theta = np.radians([3, 6, 9, 14])
    law = theta / theta_m * (1 - np.log(theta / theta_m))
    angles, gamma = np.array([*theta, 0.5, *(math.pi / 3 - theta)]), np.array([*(low * law), 99, *(high * law)])
    found = [(each.origin, each.gamma_m, each.theta_m) for each in fits.read_shockley(angles, gamma, math.pi / 3)]
    np.testing.assert_allclose(found, [(0, low, theta_m), (math.pi / 3, high, theta_m)], rtol=1e-8)


def test_two_points_are_no_fit():
    assert not fits.read_shockley(np.radians([4, 8, 28]), np.array([0.01, 0.015, 0.02]), math.pi / 3)


@pytest.mark.parametrize("mirror", [0.2, None])
def test_the_stiffness_of_a_known_anisotropy(mirror):
    angles = np.radians(np.arange(0, 90, 7.5))
    gamma = 2 * (1 + 0.03 * np.cos(4 * (angles - 0.2)) - 0.002 * np.cos(8 * (angles - 0.2)))
    fit = fits.fourier_fit(angles, gamma, np.full(12, 1e-8), fits.Rosette(4, mirror))
    stiffness, error = fit(np.array([0.2]), stiffness=True)
    assert stiffness == pytest.approx(2 * (1 - 15 * 0.03 + 63 * 0.002))
    assert 1e-8 < error < 1e-5
    assert fits.fourier_fit(angles[:3], gamma[:3], np.zeros(3), fits.Rosette(4, None)) is None


def test_a_cusp_leaves_the_stiffness_beside_it_alone():
    angles, rosette, error = np.radians(np.arange(0, 31, 5)), fits.Rosette(6, 0.0), np.full(7, 1e-8)
    gamma, exact = 1 + 0.01 * np.sin(3 * angles), 1 - 0.08 * np.sin(3 * angles)
    around, local, _ = fits.local_stiffness(angles, gamma, error, rosette)
    np.testing.assert_allclose(around[:7], angles, atol=1e-12)
    np.testing.assert_allclose(local[1:7], exact[1:], atol=1e-3)
    assert local[0] > 1.5
    fit = fits.fourier_fit(angles, gamma, error, rosette)
    between = np.radians(np.linspace(10, 30, 41))
    rippling, band = fit(between, stiffness=True)
    assert fit.series.open_ended
    assert (abs(rippling - (1 - 0.08 * np.sin(3 * between))) <= 2 * band).all()


def test_the_wulff_shape_of_four_cusps_is_a_square():
    angles, directions = np.radians(np.arange(360)), np.linspace(0, 6, 50)
    shape = fits.wulff_shape(angles, abs(np.cos(angles)) + abs(np.sin(angles)), directions)
    np.testing.assert_allclose(shape, 1 / np.maximum(abs(np.cos(directions)), abs(np.sin(directions))))


def test_the_cubic_harmonics_are_orthogonal_over_the_sphere():
    heights, weights = np.polynomial.legendre.leggauss(12)
    z, angle = (each.ravel() for each in np.meshgrid(heights, np.arange(24) * math.pi / 12, indexing="ij"))
    terms = fits.cubic_harmonics(np.stack([np.sqrt(1 - z**2) * np.cos(angle), np.sqrt(1 - z**2) * np.sin(angle), z], 1))
    products = terms.T * weights.repeat(24) @ terms
    np.testing.assert_allclose(products / np.sqrt(np.outer(*[products.diagonal()] * 2)), np.eye(5), atol=1e-10)


def test_three_planes_give_the_customary_two_anisotropies():
    normals = np.array([[1, 0, 0], [1, 1, 0], [1, 1, 1]]) / np.sqrt([[1], [2], [3]])
    gamma = 5 * (1 + 0.04 * np.array([2 / 5, -1 / 10, -4 / 15]) + 0.002 * np.array([4 / 7, -13 / 14, 64 / 63]))
    assert fits.cubic_fit(normals, gamma, np.zeros(3)).coefficients == pytest.approx([5, 0.2, 0.01])


def test_tilts_lie_on_one_curve_however_they_were_named():
    pgb.sweep(PFC, "s", sigma_max=7, theta=["6deg", "9deg"], L="5pi", **ROUGH)
    pgb.sweep(PFC, "s", theta=0.3, vary={"model.r": -0.25}, L="5pi", **ROUGH)  # another model
    (curve,) = charts_of("s")
    order = np.argsort(curve.angles)
    assert np.degrees([*curve.angles[order], curve.period]) == pytest.approx([12, 18, 21.786789, 38.213211, 60])
    assert [label.split(" ")[0] for label in curve.samples.labels[order]] == ["", "", "Σ7", "Σ7"]


@pytest.mark.slow
def test_the_symmetry_of_a_polar_plot_is_that_of_the_energy():
    """Each image of an inclination is computed too, and must have its γ."""
    square = {"model.scales": [1, "sqrt(2)"], "model.epsilon": 0.1, "left.phase": "square", "right.phase": "square"}
    slopes = [f"atan({rise}/{run})" for rise, run in ((1, 2), (-1, 2), (1, 3), (3, 1), (0, 1))]
    pgb.sweep(square | {"boundary.sigma": 5}, "s", inclination=slopes, L="6pi", free=True, starts=6, **ROUGH)
    (polar,) = charts_of("s")
    assert polar.rosette.fold == 4
    images, compared = polar.rosette.images(polar.angles), 0
    for one, other in itertools.combinations(range(5), 2):
        if (abs(np.exp(1j * images[:, one]) - np.exp(1j * polar.angles[other])) < 1e-6).any():
            assert polar.samples.gamma[one] == pytest.approx(polar.samples.gamma[other], rel=0.01)
            compared += 1
    assert compared == 2


@pytest.mark.slow
def test_the_report_on_a_hexagonal_melt():
    options = ROUGH | {"accuracy": 1e-7, "tol": 1e-7}
    pgb.sweep(PFC, "s", inclination="0:30deg:10deg", settings=MELT | {"left.angle": 0}, free=True, **options)
    report = Report(postproc.write_report("s", "out", brief=True))
    assert "gamma-polar" in report.figures
    assert not any("morphology" in name for name in report.figures)
    terms = {row["term"]: float(row["coefficient"]) for row in report.table("fourier")}
    # From a periodic solver: 0.003818071 at 0°, and 0.003799768 at 30°.
    mean, orders = terms.pop("γ0"), [int(term[4:-1]) for term in terms]
    assert orders == [6, 12, 18][: len(orders)]
    for angle, known in ((0, 0.003818071), (math.pi / 6, 0.003799768)):
        assert mean * (1 + np.cos(angle * np.array(orders)) @ list(terms.values())) == pytest.approx(known, abs=2e-7)


@pytest.mark.slow
def test_a_cubic_melt_gets_the_sphere_and_random_boundaries_no_curve():
    planes = {"left.normal": [[1, 0, 0], [1, 1, 0], [1, 1, 1]]}
    pgb.sweep(PFC, "melt", vary=planes, settings=MELT | {"left.phase": "bcc"}, L="8pi", **ROUGH)
    assert [type(chart) for chart in charts_of("melt")] == [Sphere]
    report = Report(postproc.write_report("melt", "out", brief=True))
    assert "gamma-sphere" in report.figures
    assert len(report.table("cubic-harmonics")) == 3
    pgb.sweep(PFC, "layers", random=3, settings={"left.phase": "lamellar", "right.phase": "lamellar"}, L="4pi", **ROUGH)
    assert [(type(chart), chart.axis) for chart in charts_of("layers")] == [(Curve, None)]
