"""The waves by which a crystal's boundaries are described: the first shells of its reciprocal lattice."""

import numpy as np

from pgb.arrays import Integers, Reals
from pgb.physics import lattice

Shells = tuple[Reals, ...]  # each with one of every pair ±G as rows, in units of the first shell's length

_FEWEST = 3  # with two, the error on atomistic nickel is a third larger; a fourth gains nothing
_ALIKE = 1e-6


def shells_of(projection: Reals, leading: Integers) -> Shells:
    """From the shortest of the `leading` waves on, and enough to generate the lattice, so as to fix its orientation."""
    lengths = np.linalg.norm(leading @ projection.T, axis=1)
    basis = projection.T / lengths.min()
    indices = lattice.points_in_box(basis / (_FEWEST * lengths.max() / lengths.min()))
    indices = indices[indices @ 1e3 ** np.arange(len(basis)) > 0]
    sizes = np.linalg.norm(indices @ basis, axis=1)
    shells: list[Integers] = []
    reached = 1 - _ALIKE
    while len(shells) < _FEWEST or not _generate(np.concatenate(shells)):
        size = sizes[sizes > reached].min()
        reached = size + _ALIKE
        shells.append(indices[abs(sizes - size) <= _ALIKE])
    return tuple(shell @ basis for shell in shells)


def _generate(indices: Integers) -> bool:
    return np.array_equal(lattice.spanned_basis(indices), np.eye(indices.shape[1]))


def axis_of(shells: Shells) -> Reals | None:
    """The direction along which a crystal in 2D does not vary."""
    waves = np.concatenate(shells)
    return np.linalg.svd(waves)[2][2] if np.linalg.matrix_rank(waves, _ALIKE) == 2 else None
