"""Edges of made-up profiles, whose stationary points are known, and of boundaries that have none."""

import made_up
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import erf

import postproc


def ringing(wave_number, spread, centre):
    """An intensity with the slope −sin(qu) exp(−u²/2s²), u = x − centre, so stationary at exactly u = nπ/q."""

    def intensity(x):
        argument = ((x - centre) / spread - 1j * wave_number * spread) / 2**0.5
        integral = spread * (np.pi / 2) ** 0.5 * np.exp(-((wave_number * spread) ** 2) / 2) * erf(argument).imag
        return 0.2 - 0.05 * wave_number * integral

    return intensity


def known_edges(intensity, wave_number, centre, rho):
    points = centre + np.arange(-15, 16) * np.pi / wave_number
    swings = abs(np.diff(intensity(points)))
    calm = (points[1:] - np.pi / wave_number / 2)[swings < rho * swings.max()]
    return calm[calm < 0].max(), calm[calm > 0].min()


@settings(max_examples=15)
@given(st.floats(0.9, 1.6), st.floats(6, 9), st.floats(-4, 4), st.floats(0.05, 0.2))
def test_edges_of_a_ringing_profile(tmp_path_factory, wave_number, spread, centre, rho):
    intensity = ringing(wave_number, spread, centre)
    found = postproc.interface(postproc.load(made_up.one_mode(tmp_path_factory.mktemp("w") / "f.h5", intensity)), rho)
    left, right = known_edges(intensity, wave_number, centre, rho)
    assert found.region == pytest.approx((left, right), abs=1e-7)
    assert found.width == pytest.approx(right - left, abs=1e-7)


def test_region_is_the_union_over_the_bulk_modes_only():
    to_left, to_right, weak = ringing(1.0, 7, -3), ringing(1.3, 7, 4), ringing(1.0, 12, 0)
    profiles = {(0, 0): lambda x: 0, (0, 1): to_left, (1, 0): to_right, (1, 1): lambda x: weak(x) / 50}
    found = postproc.interface(postproc.load(made_up.write("f.h5", profiles, [[1, 2**0.5], [0, 0]])))
    assert [edges.mode for edges in found.edges] == [(0, 1), (1, 0)]
    assert found.region == pytest.approx((known_edges(to_left, 1, -3, 0.1)[0], known_edges(to_right, 1.3, 4, 0.1)[1]))
    assert found.at(0.05).width > found.at(0.2).width


@pytest.mark.parametrize(
    ("intensity", "cause"),
    [
        (lambda x: 0.15 + 0 * x, "never oscillates"),
        (lambda x: 0.1 + 0.08 * np.tanh(x / 3), "never oscillates"),
        (lambda x: 0.15 - 0.1 * np.exp(-((x / 4) ** 2)), "never oscillates"),
        (lambda x: 0.15 + 0.03 * np.cos(x), "never calms down"),
        (lambda x: 0.15 + 0.03 * np.cos(x) * np.tanh(x / 10) ** 2, "never calms down"),
    ],
    ids=["flat", "step", "dip", "beat", "beat with a quiet middle"],
)
def test_no_edge_is_made_up(intensity, cause):
    found = postproc.interface(postproc.load(made_up.one_mode("f.h5", intensity)))
    assert (found.region, found.width) == (None, None)
    assert found.edges == [((1,), None, None, cause)]
    assert cause in found.note


def test_a_mode_that_is_restless_on_one_side_keeps_its_other_edge():
    path = made_up.one_mode("f.h5", lambda x: 0.15 + 0.02 * np.cos(x) * (1 + np.tanh(x / 12)))
    found = postproc.interface(postproc.load(path))
    (edges,) = found.edges
    assert (edges.right, edges.note, found.width) == (None, "never calms down on the right", None)
    assert edges.left == pytest.approx(-12 * np.arctanh(0.8), abs=np.pi)


@pytest.mark.parametrize(
    ("case", "cause"),
    [("commensurate", "never calms down"), ("layers", "never calms down"), ("identical", "never oscillates")],
)
def test_real_boundaries_without_a_width_say_why(solved, case, cause):
    for path in (solved(case), made_up.bare_copy(solved(case), "bare.h5")):
        found = postproc.interface(postproc.load(path))
        assert found.width is None
        assert cause in found.note
