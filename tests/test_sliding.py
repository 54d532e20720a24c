"""The translation as an unknown: its force and curvature against finite differences of γ itself."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from references import FREE
from solving import PFC, STRIPES, both, plan_of, slab_of

from pgb.accuracy.length import length_errors
from pgb.minimise.pinned import Pinned
from pgb.physics.phases import LIBRARY
from pgb.physics.translation import phases_of, translation_with
from pgb.slab.sliding import Sliding

MOVED = "--set right.translation=[0.4,0.3,0.2]"
CASES = [
    f"{FREE['hexagonal Σ7'].options} --L 9.3 --N 40 --NF 7",
    "--free --L 11 --N 50 --NF 2",
    f"{FREE['bcc Σ5'].options} --L 7 --N 24",
    f"--free {STRIPES} {both('lamellar')} --theta 0 --L 8 --N 30",
    "--free --set model.form=pfc --set model.r=-0.3 --set model.mean=-0.3 --theta 0 --set right.angle=30deg --L 9",
]


def sliding_of(line):
    slab = slab_of(f"{line} {MOVED}")
    return Sliding(slab, slab.bicrystal.free_phases(sliding=True))


def gamma_afresh(line, sliding):
    """Of the same field, in a slab that was made for the grain where it now is."""
    translation = sliding.slab.bicrystal.right.grain.translation.tolist()
    slab = slab_of(f"{line} --set 'right.translation={translation}'")
    slab.walls[0][-1] = sliding.slab.walls[0][-1]  # the mean that the lift carries
    slab.place(sliding.slab.correction.copy())
    return slab.gamma()


@pytest.mark.parametrize("line", CASES)
@pytest.mark.parametrize("field", [0, 1], ids=["translation", "with the field"])
def test_derivatives_against_finite_differences(line, field):
    start = sliding_of(line)
    direction, other = start.extended(field * start.slab.noise(1), 0.3), start.noise(2)
    length, h = 2 * start.slab.bicrystal.L, 2e-4

    def at(t):
        sliding = sliding_of(line)
        promised = sliding.line(direction).exact(t)
        gradient = sliding.move(t)
        return gamma_afresh(line, sliding) / length, np.vdot(gradient, other), promised

    forwards, backwards = np.array(at(h)), np.array(at(-h))
    expected = (forwards - backwards)[:2] / (2 * h)
    found = np.vdot(start.move(), direction), np.vdot(start.hessian_times(direction, start.zeros()), other)
    np.testing.assert_allclose(found, expected, rtol=2e-4, atol=1e-8)
    far, _, promised = at(0.05)
    assert far - start.slab.gamma() / length == pytest.approx(promised, abs=1e-13)


@pytest.mark.parametrize(
    ("line", "count", "slides"),
    [
        (FREE["hexagonal Σ7"].options, 2, False),
        (FREE["bcc Σ5"].options, 3, False),
        ("", 1, False),
        (f"{PFC} --set left.angle=0.2 --set right.angle=0.7", 0, True),
        (f"{PFC} {both('bcc')} --twist 0.3", 1, False),
        (f"{PFC} {both('bcc')} --set left.axis=[1,2,3] --set right.axis=[-2,1,0.7] --L 5", 0, True),
    ],
)
def test_how_many_phases_matter(line, count, slides):
    bicrystal = plan_of(line).bicrystal
    assert (bicrystal.free_phases().shape[1], bicrystal.slides_freely) == (count, slides)


def test_a_pinned_step_is_the_best_one_square_to_the_pin():
    slab = slab_of(CASES[0])
    normal, gradient = slab.noise(1), slab.move().copy()
    step = Pinned(slab, normal.copy()).step(gradient.copy(), 0.7, slab.zeros())
    free, response = (slab.step(each.copy(), 0.7, slab.zeros()) for each in (gradient, normal))
    assert abs(np.vdot(step, normal)) < 1e-12 * abs(np.vdot(free, normal))
    assert np.linalg.matrix_rank([(step - free).ravel(), response.ravel()], tol=1e-12) == 1


@given(st.sampled_from(["lamellar", "hex", "gyroid", "decagonal", "icosahedral"]), st.integers(0, 2**32))
def test_any_phases_have_a_translation(name, seed):
    projection = np.array(LIBRARY[name]((1, 1.618)).projection)
    phases = np.random.default_rng(seed).uniform(-20, 20, projection.shape[1])
    again = phases_of(projection, translation_with(projection, phases))
    np.testing.assert_allclose(np.exp(1j * again), np.exp(1j * phases), atol=1e-12)


@given(st.floats(0.5, 6), st.floats(0.02, 0.5), st.floats(0, 1), st.integers(3, 6))
def test_the_lengths_error_covers_powers_and_exponentials(power, rate, share, count):
    lengths = 25 * 1.4 ** np.arange(count)
    for tail in (lengths**-power, np.exp(-rate * lengths), share / lengths + np.exp(-rate * lengths)):
        assert (2 * np.array(length_errors(tail.tolist(), 0)) >= tail).all()
