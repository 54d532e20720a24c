"""A translation as seen from the boundary: how far the right grain has moved away from the left one, and along it."""

import itertools
from collections.abc import Sequence

import numpy as np

from pgb.arrays import Reals
from pgb.files.format import GrainRecord
from pgb.physics.translation import is_periodic, phases_of


def displacement(left: GrainRecord, right: GrainRecord, translation: Sequence[float]) -> Reals | None:
    """The expansion along x, and the slip along y and z; for a quasicrystal, without its phasons. None for a liquid.

    It counts from where both lattices have a site at the origin, and is the least of those that are equivalent.
    """
    if not (left.projection.size and right.projection.size):
        return None
    shift = _shift(right, np.array(translation)) - _shift(left, left.translation)
    if not is_periodic(right.projection):
        return shift
    candidates = shift + _lattice(right, 4)
    if _is_layered(right):
        closest = candidates[np.argmin(abs(candidates[:, 0]))]
        # A step of each grain, if they are equally high, only moves the boundary.
        steps = _lattice(left, 2) if _is_layered(left) and is_periodic(left.projection) else np.zeros((1, 3))
        candidates = (candidates[:, None] - steps).reshape(-1, 3)
        candidates = candidates[abs(candidates[:, 0] - closest[0]) * abs(right.projection).max() < 1e-6]
    return candidates[np.argmin(np.linalg.norm(candidates, axis=1))]


def _lattice(record: GrainRecord, reach: int) -> Reals:
    periods = 2 * np.pi * record.turn @ np.linalg.pinv(record.projection.T)
    return np.array(list(itertools.product(range(-reach, reach + 1), repeat=periods.shape[1]))) @ periods.T


def _is_layered(record: GrainRecord) -> bool:
    """Whether the grain has waves along x, and so lattice planes along the boundary."""
    return not record.to_plane.size or bool(np.linalg.matrix_rank(record.to_plane) < record.projection.shape[1])


def _shift(record: GrainRecord, translation: Reals) -> Reals:
    """φ₀(Rr + t) has moved by −R⁻¹t. Of a quasicrystal's phases, this is the shift that best explains its seeds'."""
    turns = record.seeds @ phases_of(record.projection, translation)
    return -record.turn @ np.linalg.lstsq(record.seeds @ record.projection.T, turns, rcond=None)[0]
