"""A kernel with a kink acts like 1/x² far away. Without these two corrections, γ would oscillate with L.

The blend has energy beyond the walls: half the integral there of ψ_b times the remainder of Kφ_b. And the correction
u, being a Fourier series, would feel its own periodic images.
"""

import math

import numpy as np

from pgb.arrays import Reals
from pgb.physics.bicrystal import Bicrystal
from pgb.physics.density import Series
from pgb.physics.functional import Functional
from pgb.physics.scales import variance
from pgb.physics.terms.term import Interaction
from pgb.slab.blend import Faded
from pgb.slab.grid import Grid

_WEAKEST = 1e-3  # of the grains' root mean square: the term is itself under 1% of γ
_FARTHER = 4  # the images are put so many times as far away, which leaves a sixteenth of their energy


def images(functional: Functional, grid: Grid, in_plane: Reals) -> Reals:
    """What u's images add to K, with a row for each wave along x and a column for each squared in-plane wave number."""
    numbers, last = grid.even_wave_numbers, max(functional.scales)
    squares, near = numbers[:, None] ** 2 + in_plane, in_plane < (2 * last) ** 2

    def added_to(term: Interaction) -> Reals:
        added = np.zeros(squares.shape)
        # One that still rises at the grid's last wave would seem to have a kink there.
        if math.isclose(*term.kernel((last * np.array([10, 20])) ** 2), rel_tol=1e-3):
            count = _FARTHER * len(numbers)
            finer = numbers[1] / _FARTHER * np.arange(count // 2 + 1)
            along_x = np.fft.irfft(term.kernel(finer[:, None] ** 2 + in_plane[near]), count, axis=0)
            alone = np.fft.fft(along_x[np.rint(numbers / numbers[1]).astype(int)], axis=0).real
            added[:, near] = term.kernel(squares[:, near]) - alone
        return added

    return functional.assembled(added_to, squares)


def with_tail(wall: Series, bicrystal: Bicrystal, sides: tuple[Faded, Faded], grid: Grid) -> Series:
    """The wall term, a series in the right grain's phases, with this added."""
    inside, L = grid.even_slices, grid.L
    x = np.concatenate([inside - 2 * L, inside + 2 * L])
    weights = np.cos(math.pi / 4 * (abs(x) / L - 1)) ** 2 * 2 * L / len(inside)  # the integrand oscillates
    left, right = strong = [side.strongest(_WEAKEST * math.sqrt(variance(bicrystal))) for side in sides]
    turns = np.concatenate([left.turned(bicrystal.left.grain.phases), np.ones(right.normal.shape)])
    columns = np.concatenate([left.columns, right.columns])
    indices = np.concatenate([np.zeros((len(left.columns), right.indices.shape[2]), np.int64), right.indices[:, 0]])
    functional = bicrystal.functional
    both = [
        side.with_remainders(x, lambda squares: functional.paired(squares, functional.kernel(squares)))
        for side in strong
    ]
    waves, remainders = turns * np.concatenate(both, axis=2)[:, :, :, 0]
    terms = [wall]
    for column in np.unique(columns):
        own = np.flatnonzero(columns == column)
        pairs = np.sum((waves[:, own].conj() * weights / 2) @ remainders[:, own].swapaxes(1, 2), axis=0)
        terms.append(Series((indices[own] - indices[own, None]).reshape(pairs.size, indices.shape[1]), pairs.ravel()))
    return Series(*map(np.concatenate, zip(*terms)))
