"""The lattice, its aliasing, and the error of the modes."""

import math
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from commands import summary
from hypothesis import given, settings
from hypothesis import strategies as st
from solving import QUICK, both, case_of, outcome_of, plan_of

import postproc
from pgb.accuracy.estimate import tail_factor
from pgb.bulk import quasicrystal
from pgb.bulk.phase import solve_phase
from pgb.files.saving import save
from pgb.files.target import Target
from pgb.parallel.ranks import Ranks
from pgb.physics.terms.quartic import Quartic
from pgb.search.driver import search
from pgb.search.run import Observer
from pgb.slab import planes
from pgb.space import fourier, legendre, modes
from pgb.space.grids import mean_potential, plane_on
from pgb.space.rank1 import LatticePlane, Rank1, best_lattice, exact_lattice
from postproc import energy

MODEL = "--set model.scales=[1] --set model.epsilon=0.0125 --set model.alpha=0.75"
BCC = f"{both('bcc')} {MODEL} {QUICK} --set solver.tol=1e-6"
TWIST = f"{BCC} --L 4pi --set left.twist=-12deg --set right.twist=12deg"
GENERAL = (
    f"{BCC} --L 4pi --set left.axis=[3,1,2] --set left.angle=0.3 --set right.axis=[1,-2,0.6] --set right.angle=0.8"
)
ICOSAHEDRAL = (
    f"{both('icosahedral')} --set model.scales=[1,1.618033988749895] --set model.c=100 --set model.alpha=0.3 "
    "--set model.epsilon=-0.003"
)


def random_modes(random, dimension, count):
    return modes.mode_set(np.rint(random.normal(size=(count, dimension)) * 1.5).astype(int))


@pytest.fixture(params=["FFTW", "SciPy"])
def either_fft(request, monkeypatch):
    if request.param == "FFTW":
        monkeypatch.setenv("MPI4PY_RC_INITIALIZE", "false")
        pytest.importorskip("mpi4py_fft.fftw")
    monkeypatch.setattr(fourier, "has_fftw", lambda: request.param == "FFTW")


@settings(max_examples=15)
@given(dimension=st.integers(1, 6), count=st.integers(1, 80), seed=st.integers(0, 999), long=st.booleans())
def test_the_lattice_holds_the_series_at_its_points(either_fft, either_loops, dimension, count, seed, long):
    random = np.random.default_rng(seed)
    kept = random_modes(random, dimension, count)
    values = random.normal(size=(2, 2 * len(kept))).view(complex)
    values[:, 0] = values[:, 0].real
    lattice = best_lattice(kept, abs(values).max(axis=0), 11_000 + 30 * seed if long else 6 * len(kept), Ranks())
    plane, grid = LatticePlane(kept, lattice, 2), fourier.aligned_zeros(2 * lattice.points)
    plane.to_grid(values, grid)

    angles = 2 * np.pi * (np.outer(np.arange(lattice.points), lattice.generator) % lattice.points) / lattice.points
    terms = values * np.where(kept.any(axis=1), math.sqrt(2), 1)
    expected = (terms @ np.exp(1j * (kept @ angles.T))).real
    np.testing.assert_allclose(np.sort(grid.reshape(2, -1)), np.sort(expected), atol=1e-11)

    back, shifted = np.empty_like(values), LatticePlane(kept, replace(lattice, shifted=True), 2)
    shifted.to_grid(values, grid, [3, 4])
    assert grid @ grid / lattice.points == pytest.approx(np.sum(abs(values) ** 2))
    shifted.to_modes(grid, back, [3, 4])
    np.testing.assert_allclose(back, values, atol=1e-12)


@settings(max_examples=25)
@given(dimension=st.integers(1, 3), terms=st.integers(1, 4), seed=st.integers(0, 999))
def test_an_exact_lattice_gives_the_cube_of_the_box(either_fft, dimension, terms, seed):
    random = np.random.default_rng(seed)
    waves = np.concatenate([np.eye(dimension, dtype=int), random.integers(-2, 3, (1, dimension))])
    kept = modes.sums(waves, terms)
    values = random.normal(size=(1, 2 * len(kept))).view(complex)
    values[:, 0] = values[:, 0].real
    cubes = np.empty((2, *values.shape), complex)
    for plane, cube in zip((plane_on(exact_lattice(kept), kept), plane_on("matrix", kept)), cubes):
        grid = fourier.aligned_zeros(plane.points)
        plane.to_grid(values, grid)
        grid **= 3
        plane.to_modes(grid, cube)
    np.testing.assert_allclose(*cubes, atol=1e-12 * abs(cubes).max())


def test_an_exact_lattice_saves_the_corners_of_a_hexagon():
    hexagon = modes.sums(np.array([[1, 0], [0, 1], [1, 1]]), 5)
    assert 331 <= exact_lattice(hexagon).points <= 0.85 * 21**2  # the sums of two modes fill a hexagon of 331


@given(st.floats(1, 1e9))
def test_a_fast_length_is_even_and_wastes_little(least):
    length = fourier.fast_length(least)
    assert length % 2 == 0 and least <= length <= 1.2 * least + 4


@given(st.integers(1, 4), st.integers(1, 12), st.integers(0, 999))
def test_pair_sums_against_sets(dimension, count, seed):
    kept = random_modes(np.random.default_rng(seed), dimension, count)
    parts = [modes.pair_sums(kept, np.ones(len(kept)), np.full(len(kept), len(kept)), part, 3) for part in range(3)]
    found = np.concatenate([rows for rows, _ in parts])
    sums = {max(tuple(a + sign * b), tuple(-a - sign * b)) for a in kept for b in kept for sign in (1, -1)}
    assert sorted(map(tuple, found)) == sorted(sums - set(map(tuple, kept)))


def density_by_postproc(outcome):
    with Target(Path("run.h5"), Ranks()) as target:
        save(outcome, target)
    result = postproc.load("run.h5")
    return result.energy_density(result.x)


def gamma_on_the_exact_box(outcome):
    state = outcome.state
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(energy, "_SMALL_BOX", math.inf)
        density = density_by_postproc(outcome)
    return state.field.bicrystal.gamma(legendre.gauss(state.grid.N)[1] @ density, np.array(state.reading.means))


@pytest.mark.medium
def test_aliasing_cannot_buy_a_low_gamma():
    outcome = outcome_of(f"{TWIST} --accuracy 5e-5")
    result = outcome.summary()
    assert (result["dimension"], result["modes"] > 600) == (4, True)
    aliasing = result["gamma_error_parts"]["aliasing"]
    assert abs(gamma_on_the_exact_box(outcome) - result["gamma"]) <= 2 * aliasing
    assert 0 < aliasing <= 5e-6


class Notes(Observer):
    def __init__(self):
        self.lines = []
        self.note = self.lines.append


@pytest.mark.medium
def test_a_bad_lattice_is_found_out_and_its_descent_undone(monkeypatch):
    line = f"{TWIST} --accuracy 3e-4"
    sound = outcome_of(line).summary()

    def worst_after_the_first_level(grid, field, *_):
        kept = grid.modes
        random, sizes = np.random.default_rng(0), planes.amplitudes(kept, field, Ranks())[None] + 0j
        lengths = (fourier.fast_length(times * len(kept)) for times in (6, 7, 8, 10))
        drawn = (Rank1(points, z) for points in lengths for z in random.integers(1, points, (3000, 4)))
        power = Quartic((0, 0, 0, 0, 1))
        worst = max(
            (lattice for lattice in drawn if lattice.separates(kept)),
            key=lambda lattice: mean_potential(power, plane_on(lattice, kept), sizes[None], ())[0],
        )
        return replace(grid, rule=worst)

    monkeypatch.setattr("pgb.search.growth.with_rule", worst_after_the_first_level)
    notes = Notes()
    outcome = search(plan_of(line), Ranks(), notes)
    assert any("solving this level again" in line for line in notes.lines)
    assert outcome.state.gamma == pytest.approx(sound["gamma"], abs=2e-5)
    assert outcome.state.gamma == pytest.approx(gamma_on_the_exact_box(outcome), abs=3e-5)


def test_a_given_grid_keeps_the_exact_quartic_unless_the_lattice_is_asked_for():
    line = f"{TWIST} --N 32 --NF 2 --accuracy 1e-6"
    exact, matrix, lattice = (
        outcome_of(f"{line} --set solver.transform={name}").summary() for name in ("auto", "matrix", "lattice")
    )
    assert exact["gamma"] == matrix["gamma"]
    assert exact["gamma_error_parts"]["aliasing"] == 0 < lattice["gamma_error_parts"]["aliasing"] <= 1e-7
    assert lattice["gamma"] == pytest.approx(exact["gamma"], abs=2e-7)


@pytest.mark.medium
def test_a_general_boundary_does_not_depend_on_the_ranks():
    words = ["run", *shlex.split(f"{GENERAL} --accuracy 6e-4"), "--force"]
    one, two = summary(*words), summary(*words, ranks=2)
    assert (one["dimension"], one["modes"] > 600) == (6, True)
    assert (two["modes"], two["N"], two["iterations"]) == (one["modes"], one["N"], one["iterations"])
    assert two["gamma"] == pytest.approx(one["gamma"], abs=1e-11)
    assert two["gamma_error_parts"] == pytest.approx(one["gamma_error_parts"], rel=1e-4, abs=1e-12)


def test_the_energy_density_of_a_general_boundary_needs_no_box():
    outcome = outcome_of(f"{GENERAL} --accuracy 1e-3")
    assert math.prod(energy.exact_grid(outcome.state.grid.modes)) > 4e6
    profile = outcome.state.reading.profile
    np.testing.assert_allclose(density_by_postproc(outcome), profile, atol=0.01 * np.ptp(profile))


@given(power=st.floats(0.5, 3), proportion=st.floats(1.5, 5), growth=st.floats(1.3, 2.5))
def test_the_trend_bounds_a_power_law(power, proportion, growth):
    before, after = 1000**-power, (1000 * growth) ** -power
    factor = tail_factor(proportion * (before - after), 0.8 * before, before, after)
    assert proportion <= factor <= 4 * proportion


@pytest.mark.slow
def test_the_error_bar_holds_under_a_long_tail():
    coarse = outcome_of(f"{GENERAL} --accuracy 1e-3")
    result = coarse.summary()
    finer = outcome_of(f"{GENERAL} --accuracy {result['gamma_error'] / 3}", coarse.state).summary()
    error = result["gamma"] - finer["gamma"] + finer["gamma_error"]
    assert result["gamma_error"] / 4 <= error <= 1.2 * result["gamma_error"]


def bulk(line, mean=0.0):
    case = case_of(line)
    return solve_phase(case.model.functional, case.phase(case.left), mean, case.bulk.relax_cell)


def test_orbits_on_a_lattice_give_the_energy_of_the_exact_ball(monkeypatch):
    line = "--set left.phase=decagonal --set model.scales=[1,1.618033988749895] --set model.c=30 --set model.epsilon=0"
    ball = bulk(line)
    monkeypatch.setattr(quasicrystal, "_BALL_UP_TO", 0)
    orbits = bulk(line)
    assert orbits.energy == pytest.approx(ball.energy, abs=ball.energy_error + orbits.energy_error)
    assert orbits.chemical_potential == pytest.approx(ball.chemical_potential, rel=1e-6)
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, (4, 5))
    ours, theirs = (
        (each.density.coefficients @ np.exp(1j * each.density.indices @ angles)).real for each in (orbits, ball)
    )
    np.testing.assert_allclose(ours, theirs, atol=1e-3 * abs(theirs).max())


def test_icosahedral_grains_that_are_alike_have_no_boundary():
    axes = " ".join(
        f"--set {side}.normal=[0,1,1.618033988749895] --set {side}.up=[1,0,0]" for side in ("left", "right")
    )
    outcome = outcome_of(f"{ICOSAHEDRAL} {axes} --L 12 --accuracy 1e-9 {QUICK}")
    phase = outcome.state.field.bicrystal.left.bulk
    assert phase.energy_error <= 1e-6 * abs(phase.energy)
    assert abs(outcome.state.gamma) <= 1e-6 * abs(phase.energy) * 2 * 12
