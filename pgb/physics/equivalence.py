"""Telling which pairs of grains are one boundary, by the crystals' symmetry, a spin about x, or an exchange of sides.

A boundary is its normal n in the left crystal and its misorientation M. For a fixed generic (a, W), the largest
a·n + W:M among all its equivalent forms is the same for each of them, and changes smoothly with the boundary.
"""

from collections.abc import Sequence

import numpy as np

from pgb.arrays import Reals
from pgb.physics.grain import Bulk, Grain
from pgb.physics.symmetry import pattern_of

_MARKS = 8  # more than the five angles of a boundary, so that two boundaries cannot share them all by chance
_ALIKE = 1e-5  # radians: maps round their angles to about this, and it moves γ by less than any accuracy in use


class Marks:
    """Numbers that two boundaries between these phases share just if they are one.

    An anchored slab holds its grains where they are, so unless they are `free` no symmetry may shift them.
    """

    def __init__(self, left: Bulk, right: Bulk, free: bool) -> None:
        ours = _operations(right if left.liquid else left, free)
        theirs = _operations(left if right.liquid else right, free)
        generic = np.random.default_rng(0).normal(size=(_MARKS, 3, 4))
        generic /= np.linalg.norm(generic, axis=(1, 2), keepdims=True)
        sparing_normal = np.pad(theirs, ((0, 0), (0, 1), (0, 1))) + np.diag([0, 0, 0, 1])
        self._forms = (ours[:, None] @ generic[:, None, None] @ sparing_normal).reshape(-1, 12)
        self._one_phase = left.phase == right.phase

    def of(self, left: Grain, right: Grain) -> Reals:
        # A liquid has no orientation of its own.
        one, other = (right if left.bulk.liquid else left).turn, (left if right.bulk.liquid else right).turn
        views = [np.column_stack([one.T @ other, one[0]]).ravel()]
        if self._one_phase:
            views.append(np.column_stack([other.T @ one, -other[0]]).ravel())
        return (np.array(views) @ self._forms.T).reshape(len(views), _MARKS, -1).max(axis=(0, 2))


def _operations(bulk: Bulk, free: bool) -> Reals:
    operations = bulk.symmetry.operations
    if free:
        return operations
    points = np.sqrt([[2, 3, 5], [7, 11, 13]]) / bulk.wave_number
    pattern = pattern_of(bulk.indices, bulk.amplitudes)
    fields = np.exp(1j * points @ operations @ bulk.projection @ bulk.indices.T) @ pattern
    unmoved = np.exp(1j * points @ bulk.projection @ bulk.indices.T) @ pattern
    return operations[abs(fields - unmoved).max(axis=1) < 1e-6 * abs(pattern).sum()]


def first_alike(marks: Sequence[Reals]) -> list[int]:
    """For each boundary, the place of the first that is the same, which may be its own."""
    from scipy.spatial import KDTree

    tree, first = KDTree(marks), np.full(len(marks), -1)
    for place, mark in enumerate(marks):
        if first[place] < 0:
            near = np.array(tree.query_ball_point(mark, _ALIKE, p=np.inf))
            first[near[first[near] < 0]] = place
    return list(first.tolist())
