"""The field, the spectrum and the densities against direct sums and the solver's own numbers."""

import h5py
import made_up
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import postproc

PROJECTION = np.array([[0.7, 0.31, 0], [0, 0.2, 0.9]])
PROFILES = {
    (0, 0, 0): lambda x: 0.05 * np.cos(0.9 * x),
    (1, 0, 0): lambda x: 0.2 * np.exp(0.6j * x),
    (-1, 2, 0): lambda x: (0.03 + 0.04j) * np.exp(-((x / 9) ** 2)),
    (0, 1, -1): lambda x: 0.004j * np.exp(-1.3j * x),
}


@pytest.fixture(scope="module")
def formulas(tmp_path_factory):
    return postproc.load(made_up.write(tmp_path_factory.mktemp("formulas") / "f.h5", PROFILES, PROJECTION))


def direct_sum(x, y, z, threshold=0.0):
    total = 0
    for index, profile in PROFILES.items():
        along_y, along_z = PROJECTION @ index
        term = profile(x) * (abs(profile(x)) > threshold) * np.exp(1j * (along_y * y + along_z * z))
        total = total + (term + np.conj(term) if any(index) else term)
    return np.real(total)


@given(st.floats(-60, 60), st.floats(-1e3, 1e3), st.floats(-1e3, 1e3))
def test_field_at_any_point_is_the_direct_sum(formulas, x, y, z):
    assert formulas.field(x, y, z) == pytest.approx(direct_sum(x, y, z), abs=1e-9)


@pytest.mark.parametrize("shapes", [[(50,)] * 3, [(7, 1, 1), (5, 1), (9,)], [(), (6, 1), (2,)], [(0,), (), ()]])
@pytest.mark.parametrize("threshold", [None, 1e-2])
def test_scattered_points_and_grids_agree_with_the_direct_sum(formulas, shapes, threshold):
    x, y, z = map(np.random.default_rng(1).uniform, [-60] * 3, [60] * 3, shapes)
    expected = direct_sum(x, y, z, threshold or 0)
    np.testing.assert_allclose(formulas.field(x, y, z, threshold=threshold), expected, atol=1e-9)


def test_spectrum_of_opposite_and_absent_modes(formulas):
    found = formulas.spectrum(3.3, [(1, -2, 0), (-1, 2, 0), (5, 5, 5)])
    expected = PROFILES[-1, 2, 0](3.3)
    np.testing.assert_allclose(found, [np.conj(expected), expected, 0], atol=1e-11)
    assert formulas.mean_density(3.3) == pytest.approx(0.05 * np.cos(0.9 * 3.3))


def test_primary_and_bulk_indices_follow_the_threshold(formulas):
    assert postproc.primary_indices(formulas, 0, 0.051).tolist() == [[1, 0, 0]]
    assert postproc.primary_indices(formulas, np.pi / 1.8).tolist() == [[1, 0, 0], [-1, 2, 0]]
    assert postproc.bulk_indices(formulas).tolist() == [[0, 0, 0], [1, 0, 0]]
    basis, found = postproc.bulk_combinations(formulas, [(-3, 0, 0), (-1, 2, 0)])
    assert (basis.tolist(), found) == ([[1, 0, 0]], [[-3], None])


def test_primary_error_is_the_share_of_the_omitted_waves():
    waves = {(0,): lambda x: 0, (1,): lambda x: 0.12 * np.exp(1j * x), (2,): lambda x: 0.005j}
    result = postproc.load(made_up.write("waves.h5", waves, [[1], [0]]))
    assert postproc.primary_error(result) == pytest.approx(0.005 / np.hypot(0.12, 0.005))


@given(st.lists(st.tuples(*[st.integers(-4, 4)] * 2).filter(any), min_size=1, max_size=4, unique=True), st.data())
def test_any_sum_of_bulk_indices_is_recovered(tmp_path_factory, bulk, data):
    path = tmp_path_factory.mktemp("sums") / "f.h5"
    result = postproc.load(made_up.write(path, dict.fromkeys(bulk, lambda x: 0.1), [[1, 2**0.5], [0, 0]], N=4))
    target = np.array([data.draw(st.integers(-5, 5)) for _ in bulk]) @ bulk
    basis, (combination,) = postproc.bulk_combinations(result, [target])
    assert set(map(tuple, basis.tolist())) <= set(bulk)
    assert (combination @ basis == target).all()


@pytest.mark.parametrize("case", ["small", "layers", "bcc"])
def test_energy_density_from_the_field_alone_gives_the_solvers_energy(solved, case):
    whole, bare = postproc.load(solved(case)), postproc.load(made_up.bare_copy(solved(case), "bare.h5"))
    with h5py.File(solved(case)) as file:
        assert np.average(bare.energy_density(), weights=file["weights"]) == pytest.approx(whole.summary["energy"])
    np.testing.assert_allclose(bare.energy_density(), whole.energy_density(), atol=1e-8)
    np.testing.assert_array_equal(postproc.bulk_indices(bare), postproc.bulk_indices(whole))


@pytest.mark.parametrize("case", ["moved", "bcc"])
def test_field_goes_on_into_the_grains(solved, case):
    result = postproc.load(solved(case))
    for wall in (-result.L, result.L):
        inside, at, beyond = result.field(wall * np.array([[1 - 1e-5], [1], [1 + 1e-5]]), np.arange(9.0), 0.7)
        assert abs(beyond - at).max() > 1e-6
        np.testing.assert_allclose(beyond - at, at - inside, atol=1e-7)


def test_points_that_cannot_be_evaluated_are_refused(formulas):
    with pytest.raises(postproc.InputError, match="must lie between ±60"):
        formulas.field(61)
    with pytest.raises(postproc.InputError, match="y must be finite"):
        formulas.field(0, np.nan)
    with pytest.raises(postproc.InputError, match="d = 3"):
        formulas.spectrum(0, [(1, 0)])
