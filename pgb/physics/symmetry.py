"""The point group of a phase, read off its waves. That serves crystals and quasicrystals alike."""

from typing import NamedTuple

import numpy as np

from pgb.arrays import Complexes, Integers, Reals
from pgb.physics.lattice import basis_combinations

_ALIKE = 1e-7  # in the wave vectors, over the first seed's length
_STRONG = 0.02  # of the strongest amplitude: weaker waves are not consulted
_NOISE = 1e-6  # of a field's mean: with weaker waves it counts as uniform


class PointGroup(NamedTuple):
    """Stacks of orthogonal matrices that map the phase onto itself, up to a translation."""

    rotations: Reals
    improper: Reals
    layers: Reals | None = None  # the normal of a layered phase, any turn about which is a symmetry too

    @property
    def operations(self) -> Reals:
        return np.concatenate([self.rotations, self.improper])


def pattern_of(indices: Integers, amplitudes: Complexes) -> Complexes:
    """One field that has just the symmetry which all these rows share: their sum, with weights in no special ratio."""
    rows = np.atleast_2d(amplitudes)
    sizes = np.linalg.norm(rows * indices.any(axis=1), axis=1)
    ordered = sizes > _NOISE * np.maximum(abs(rows).max(axis=1), 1e-6 * sizes.max())
    weights = np.exp(-np.arange(len(rows))) * sizes[0] / np.where(ordered, sizes, np.inf)
    return np.asarray(weights @ rows if len(rows) > 1 else rows[0])


def point_group(projection: Reals, seeds: Integers, indices: Integers, amplitudes: Complexes) -> PointGroup:
    """`indices` holds both k and −k, and among them the `seeds`, which generate the lattice."""
    amplitudes = pattern_of(indices, amplitudes)
    seeded = np.array([np.flatnonzero((indices == seed).all(axis=1))[0] for seed in seeds])
    sizes = np.where(indices.any(axis=1), abs(amplitudes), 0)
    weakest = min(_STRONG * sizes.max(), sizes[seeded].min())
    kept = np.flatnonzero(sizes >= weakest / 2)
    kept = kept[np.argsort(-sizes[kept], kind="stable")]
    # A wave near the cut may lose its equals to rounding, so only those well above it are mapped.
    mapped = np.concatenate([seeded, kept[sizes[kept] >= weakest][:100]])
    vectors = indices @ projection.T / np.linalg.norm(projection @ seeds[0])
    first = mapped[0]
    crossing = np.linalg.norm(np.cross(vectors[first], vectors[mapped]), axis=1) > 1e-3
    if not crossing.any():
        return PointGroup(np.eye(3)[None], -np.eye(3)[None], vectors[first] / np.linalg.norm(vectors[first]))
    second = mapped[crossing][0]

    def equals(wave: int) -> Reals:
        same_length = abs(np.linalg.norm(vectors[kept], axis=1) - np.linalg.norm(vectors[wave])) < _ALIKE
        return vectors[kept[same_length & (abs(sizes[kept] / sizes[wave] - 1) < 1e-4)]]

    to_basis = basis_combinations(seeds)
    frame, overlap = _frame(vectors[first], vectors[second]), vectors[first] @ vectors[second]
    ones, others = equals(first), equals(second)
    found: dict[int, list[Reals]] = {1: [], -1: []}
    for one, other in np.argwhere(abs(ones @ others.T - overlap) < _ALIKE):
        turn = _frame(ones[one], others[other]).T @ frame
        images = vectors[mapped] @ turn.T
        nearest = kept[np.argmax(images @ vectors[kept].T - np.sum(vectors[kept] ** 2, axis=1) / 2, axis=1)]
        if abs(images - vectors[nearest]).max() > 10 * _ALIKE:
            continue
        for sign, moved in ((1, amplitudes[nearest]), (-1, amplitudes[nearest].conj())):
            ratios = moved / amplitudes[mapped]
            shift = to_basis @ np.angle(ratios[: len(seeds)])
            if abs(ratios - np.exp(1j * (indices[mapped] @ shift))).max() < 1e-3:
                found[sign].append(sign * turn)
    return PointGroup(*(np.reshape(found[sign], (-1, 3, 3)) for sign in (1, -1)))


def _frame(first: Reals, second: Reals) -> Reals:
    normal = np.cross(first, second)
    rows = np.array([first, np.cross(normal, first), normal])
    return rows / np.linalg.norm(rows, axis=1)[:, None]
