"""A free result, read as docs/reference/result-file.md tells a script to, with h5py alone."""

import json
import math

import h5py
import numpy as np
import pytest

import pgb
import postproc

MODEL = pgb.Model(scales=(1,), epsilon=0.03, alpha=0.9)
ACCURACY = 1e-7


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """A Σ7 whose left grain has a leading wave along x, so that the wall terms matter."""
    crystal, path = pgb.solve_bulk(MODEL, "hex"), tmp_path_factory.mktemp("free") / "run.h5"
    right = crystal.turned(2 * math.atan(math.sqrt(3) / 9))
    boundary = pgb.solve(MODEL, crystal, right, free=True, starts=1, accuracy=ACCURACY)
    boundary.save(path)
    with h5py.File(path) as file:
        yield boundary, file


def field_of(file, y):
    phi_hat, indices, projection = (file[name][()] for name in ("phi_hat", "indices", "projection"))
    waves = np.exp(1j * (indices @ projection.T) @ [y, 0])
    return (phi_hat @ (np.where(indices.any(axis=1), 2, 1) * waves)).real


def waves_of(grain):
    """Their wave vectors in the slab, and their amplitudes."""
    own = grain["indices"][()] @ grain["projection"][()].T
    return own @ grain["turn"][()].T, grain["amplitudes"][()] * np.exp(1j * own @ grain["translation"][()])


def density(phi, applied):
    return applied**2 / 2 - MODEL.epsilon * phi**2 / 2 - MODEL.alpha * phi**3 / 3 + phi**4 / 4


def wall_terms(grain, x):
    """W(x) and M(x), from the grain on a grid over its cell."""
    (vectors, amplitudes), size = waves_of(grain), 64
    spectra = np.zeros((2, size, size), complex)
    first, second = grain["indices"][()].T
    spectra[:, first, second] = amplitudes, amplitudes * (1 - np.sum(vectors**2, axis=1))
    phi, applied = np.fft.ifft2(spectra, norm="forward").real
    indices = np.stack(np.meshgrid(*[np.fft.fftfreq(size, 1 / size)] * 2, indexing="ij"), axis=-1)
    normal, along, _ = np.moveaxis(indices @ (grain["turn"][()] @ grain["projection"][()]).T, -1, 0)
    layers = (abs(along) < 1e-9) & (abs(normal) > 1e-9)
    series = np.fft.fft2([density(phi, applied), phi], norm="forward")[:, layers]
    return (series @ (np.exp(1j * normal[layers] * x) / (1j * normal[layers]))).real


def test_the_slices_are_the_documented_ones(saved):
    boundary, file = saved
    N, L = boundary.summary["N"], boundary.summary["L"]
    points, weights = np.polynomial.legendre.leggauss(2 * N)
    np.testing.assert_allclose([file["x"], file["weights"]], [L * points, L * weights], atol=1e-10)
    assert file["phi_hat"].shape == (2 * N, boundary.summary["modes"])
    assert (file.attrs["format_version"], json.loads(file.attrs["summary"])) == (1, boundary.summary)


def test_the_field_ends_in_the_stored_grains(saved):
    file = saved[1]
    for side, end in (("left", 0), ("right", -1)):
        vectors, amplitudes = waves_of(file["bulk"][side])
        grain = (amplitudes @ np.exp(1j * vectors @ [file["x"][end], 1.7, 0])).real
        assert field_of(file, 1.7)[end] == pytest.approx(grain, abs=1e-4)


def test_the_documented_formula_gives_gamma(saved):
    boundary, file = saved
    left, right, weights, L = file["bulk/left"], file["bulk/right"], file["weights"][()], boundary.summary["L"]
    energy_ends, mass_ends = wall_terms(right, L) - wall_terms(left, -L)
    assert min(abs(energy_ends), abs(mass_ends)) > 1e-3
    mass = weights @ file["phi_hat"][:, 0].real - mass_ends
    energy = weights @ file["energy_density"][()]
    gamma = energy - 2 * L * left.attrs["energy"] - energy_ends - left.attrs["chemical_potential"] * mass
    assert gamma == pytest.approx(boundary.gamma, abs=1e-10)
    assert energy == pytest.approx(2 * L * boundary.energy, abs=1e-13)
    assert mass == pytest.approx(boundary.excess_mass, abs=1e-6)


def test_every_reader_gives_the_files_field(saved):
    boundary, file = saved
    result, x = postproc.load(file.filename), file["x"][()]
    for reader in (boundary, result):
        np.testing.assert_allclose(reader.field(x, 1.7), field_of(file, 1.7), atol=1e-10)
    between = np.linspace(x[0], x[-1], 301)
    np.testing.assert_allclose(result.field(between, 0.4), boundary.field(between, 0.4), atol=1e-7)


def test_the_energy_density_at_any_x_is_the_files(saved):
    file = saved[1]
    found = postproc.load(file.filename).energy_density(file["x"][()])
    np.testing.assert_allclose(found, file["energy_density"], atol=1e-7)
