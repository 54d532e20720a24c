"""A fitted function against what is known without it: symmetries, limits, differences, and a γ given by a formula."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up_functions import made_up_function, made_up_gamma, random_turns
from scipy.optimize import linprog
from scipy.spatial.transform import Rotation

import postproc
from pgb.function import process
from pgb.function.features import Boundaries, features_of
from postproc.function.energy import Samples
from postproc.function.fitting import fitted, judgement
from postproc.function.material import CRYSTALS, built_in

CRYSTALS_IN_3D = pytest.mark.parametrize("phase", ["bcc", "fcc", "hcp"])
SEEDS = st.integers(0, 10**6)


def boundaries(count, seed):
    return random_turns(count, seed), random_turns(count, seed + 1), random_turns(count, seed + 2)[:, 0]


@CRYSTALS_IN_3D
@settings(max_examples=10)
@given(seed=SEEDS)
def test_it_has_every_symmetry_of_a_boundary(phase, seed):
    function, (left, right, normal) = made_up_function(phase), boundaries(1, seed)
    operations, common = function.material.bulk.symmetry.operations, random_turns(1, seed + 3)[0]
    assert len(operations) == (24 if phase == "hcp" else 48)
    own = function(left, right, normal)
    for other in (
        function(left @ operations[:, None], right @ operations, normal),
        function(right, left, -normal),
        function(left, right, -3 * normal),
        function(common @ left, common @ right, normal @ common.T),
    ):
        assert other.gamma == pytest.approx(own.gamma[0], rel=1e-9)
        assert other.gamma_error == pytest.approx(own.gamma_error[0], rel=1e-6)


@pytest.mark.parametrize("phase", CRYSTALS)
def test_one_crystal_has_no_energy_and_any_other_boundary_has(phase):
    function, planar = made_up_function(phase, 12), phase in ("hex", "square")
    operations, left = function.material.bulk.symmetry.rotations, random_turns(5, 0, planar)[:, None]
    assert not any(np.any(part) for part in function(left, left @ operations))
    assert not function.facet_gain(left[0], left[0])
    assert (function(left[:, 0], random_turns(5, 1, planar)).gamma > 0).all()


@pytest.mark.parametrize("phase", CRYSTALS[:-1])
def test_the_symmetric_tilts_about_z_have_no_false_symmetry(phase):
    """About a sixfold axis, those by θ and by 60° − θ differ only in cos⁶."""
    material = built_in(phase, "")
    period = np.pi / (3 if phase in ("hex", "hcp") else 2)
    halves = Rotation.from_rotvec(np.outer([0.3, period - 0.3], [0, 0, 0.5])).as_matrix()
    one, other = features_of(material.shells, Boundaries.between(halves.transpose(0, 2, 1), halves))
    assert abs(one - other).max() > 1e-3


@CRYSTALS_IN_3D
def test_it_rises_as_read_and_shockley_say(phase):
    """γ/θ = A − B ln θ with B > 0, for any axis and plane."""
    left, axes, normal = boundaries(50, 0)
    angles = np.geomspace(1e-4, 1e-3, 5)
    right = [Rotation.from_rotvec(angle * axes[:, 0]).as_matrix() @ left for angle in angles]
    slopes = np.diff(made_up_function(phase)(left, right, normal).gamma / angles[:, None], axis=0)
    assert (slopes < 0).all()
    assert slopes / slopes.mean(axis=0) == pytest.approx(1, abs=0.15)


@CRYSTALS_IN_3D
@pytest.mark.parametrize("shift", [0, -1.2], ids=["as fitted", "on its floor"])
def test_the_derivatives_are_those_of_gamma(phase, shift):
    function, (left, right, normal) = made_up_function(phase), boundaries(20, 5)
    weights = function.process.weights
    function = replace(function, process=replace(function.process, weights=weights + shift / len(weights)))
    found, step = function(left, right, normal), 1e-6 * np.array([0.6, -0.48, 0.64])
    turn = Rotation.from_rotvec([step, -step]).as_matrix()[:, None]
    assert (found.gamma > 0).all()
    for slope, moved in (
        (found.by_left, function(turn @ left, right, normal)),
        (found.by_right, function(left, turn @ right, normal)),
        (found.gradient, function(left, right, [normal + step, normal - step])),
    ):
        assert slope @ step == pytest.approx((moved.gamma[0] - moved.gamma[1]) / 2, rel=1e-4, abs=1e-12)


def test_it_learns_a_formula_and_knows_how_well():
    function, (left, right, _) = made_up_function("bcc", 150), boundaries(500, 7)
    truth, found = made_up_gamma("bcc", left, right), function(left, right)
    error = np.sqrt(np.mean((found.gamma - truth) ** 2))
    assert error < 0.25 * truth.std()
    assert 0.5 < judgement(function)["rms_error"] / error < 2
    assert np.mean(abs(found.gamma - truth) < 2 * found.gamma_error) > 0.9
    assert np.median(found.gamma_error / truth) < 0.04


def test_noise_is_not_passed_off_as_signal():
    left, right, _ = boundaries(60, 0)
    gamma = np.random.default_rng(0).normal(1, 0.1, 60)
    function = fitted(built_in("bcc", ""), Samples(Boundaries.between(left, right), gamma, 0 * gamma))
    assert judgement(function)["rms_error"] > 0.9 * gamma.std()


def test_the_process_is_the_textbooks_and_needs_few_centres(monkeypatch):
    random = np.random.default_rng(0)
    inputs, others = random.normal(size=(2, 120, 2))
    values, kernel = 1 + 0.1 * np.sin(inputs[:, 0]), process.Kernel.usual(inputs)
    x, y = kernel.placed(inputs), kernel.placed(others)

    def covariance(a, b):
        r = np.linalg.norm(a[:, None] - b, axis=2)
        return 1 + kernel.linear * a @ b.T + kernel.bumps * (1 + r) * np.exp(-r)

    gains = np.linalg.solve(covariance(x, x) + (kernel.noise + 0.01**2) * np.eye(120), covariance(x, y))
    variances = np.diag(covariance(y, y) - covariance(y, x) @ gains) + kernel.noise
    for centres, tolerance in ((400, 1e-6), (60, 5e-3)):
        monkeypatch.setattr(process, "MOST_CENTRES", centres)
        found = process.Process.through(kernel, inputs, values, np.full(120, 0.01))
        assert len(found.centres) == min(centres, 120)
        assert found(others)[0] == pytest.approx(1 + (values - 1) @ gains, abs=tolerance)
        assert found(others)[1] == pytest.approx(np.sqrt(variances), abs=tolerance)


def test_the_gain_of_facets_is_that_of_a_linear_programme():
    """The cheapest areas of other planes that add up to this one."""
    function, left, right = made_up_function("bcc"), np.eye(3), Rotation.from_rotvec([0, 0, 0.1]).as_matrix()
    dense = (np.indices((7, 7, 4)).reshape(3, -1).T - [3, 3, 0]).astype(float)  # the cusps, which chance would miss
    dense = Rotation.from_rotvec([0, 0, 0.05]).apply(dense[dense.any(axis=1)])
    normals = np.r_[random_turns(4000, 0)[:, 0], dense / np.linalg.norm(dense, axis=1, keepdims=True)]
    gamma, gains = function(left, right, normals).gamma, function.facet_gain(left, right, normals[:200])
    assert gains.max() > 0.02
    for plane in np.argsort(gains)[[0, 100, 180, -1]]:
        cheapest = linprog(np.r_[gamma, gamma], A_eq=np.r_[normals, -normals].T, b_eq=normals[plane]).fun
        assert gains[plane] == pytest.approx(1 - cheapest / gamma[plane], abs=0.005)


def test_orientations_may_be_matrices_quaternions_or_rotations():
    function, (left, right, normal) = made_up_function("bcc"), boundaries(3, 0)
    rotations, expected = Rotation.from_matrix(left), function(left, right, normal).gamma
    for other in (rotations, 2 * np.roll(rotations.as_quat(), 1, axis=1), left.astype(np.float32), left.tolist()):
        assert function(other, right, normal).gamma == pytest.approx(expected, rel=1e-6)
    assert function(left[0], right[0], normal[0]).gamma == pytest.approx(expected[0])
    assert function(left[:0], right[:0]).gradient.shape == (0, 3)
    assert not function(left.astype(np.float32), left).gamma.any()


@pytest.mark.parametrize(
    ("left", "normal", "cause"),
    [
        (np.ones((5, 3)), [1, 0, 0], "from_euler"),
        (np.ones((3, 3)), [1, 0, 0], "no rotation"),
        (np.full((3, 3), np.nan), [1, 0, 0], "no rotation"),
        ([0, 0, 0, 0], [1, 0, 0], "zero or not finite"),
        (np.eye(3), [1, np.inf, 0], "zero or not finite"),
        (np.eye(3), [1, 0], "last axis of 3"),
        (np.ones((2, 4)), np.ones((3, 3)), "do not broadcast"),
        ("bcc", [1, 0, 0], "real numbers"),
    ],
)
def test_bad_arrays_are_named(left, normal, cause):
    with pytest.raises(postproc.InputError, match=cause):
        made_up_function("bcc")(left, np.eye(3), normal)


def test_a_function_fitted_in_2d_refuses_to_leave_the_plane():
    with pytest.raises(postproc.InputError, match="fitted in 2D"):
        made_up_function("hex")(np.eye(3), random_turns(1, 0, planar=True), [1, 0, 1])


def test_the_memory_beside_the_results_is_bounded():
    function, (left, right, _), extras = made_up_function("bcc"), boundaries(200, 0), []
    for rows in (50, 200):
        tracemalloc.start()
        found = function(left[:rows, None], right)
        extras.append(tracemalloc.get_traced_memory()[1] - sum(part.nbytes for part in found))
        tracemalloc.stop()
    assert extras[1] - extras[0] < 1.5e6  # the further boundaries' misorientations alone would take 2.2 MB
