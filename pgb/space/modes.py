"""Sets of Fourier modes. A set is an integer array (M, d): k = 0, then one of each pair ±k, in lexicographic order."""

import math
from collections.abc import Sequence

import numpy as np

from pgb.arrays import Integers, Reals


def signs(indices: Integers) -> Integers:
    """The sign of each row's first nonzero index."""
    sign = np.zeros(len(indices), np.int64)
    for column in indices.T[::-1]:
        sign = np.where(column != 0, np.sign(column), sign)
    return sign


def _keys(indices: Integers, extents: Integers) -> Integers:
    """One integer a row, in the rows' lexicographic order."""
    keys = np.zeros(len(indices), np.int64)
    for column, extent in zip(indices.T, extents):
        keys = keys * (2 * extent + 1) + column
    return keys


def extents(indices: Integers) -> Integers:
    return abs(indices).max(axis=0)


def mode_set(*groups: Integers) -> Integers:
    """The set with k = 0 and every row of these arrays, up to sign."""
    indices = np.concatenate([np.zeros((1, groups[0].shape[1]), np.int64), *groups])
    indices = indices * signs(indices)[:, None]
    return indices[np.unique(_keys(indices, extents(indices)), return_index=True)[1]]


def box(limits: Sequence[int] | Integers) -> Integers:
    """The set |kₗ| ≤ limits[l]."""
    if not len(limits):
        return np.zeros((1, 0), np.int64)
    shape = [2 * int(limit) + 1 for limit in limits]
    count = int(np.prod(shape))
    return np.stack(np.unravel_index(np.arange(count // 2, count), shape), axis=1) - np.asarray(limits)


def sums(waves: Integers, terms: int) -> Integers:
    """The set of sums and differences of up to so many of these waves."""
    waves = mode_set(waves)
    steps, reached = np.concatenate([waves, -waves[1:]]), waves
    for _ in range(terms - 1):
        reached = mode_set((reached[:, None] + steps).reshape(len(reached) * len(steps), waves.shape[1]))
    return reached


def pair_sums(modes: Integers, first: Integers, second: Integers, weights: Reals) -> tuple[Integers, Reals]:
    """The modes outside a set that are a sum or a difference of these pairs of its rows, and their total weights."""
    limits = 2 * extents(modes)
    # Keys add as their rows do, and the stored one of ±k has the positive key.
    own = _keys(modes, limits)
    keys, places = np.unique(abs(np.append(own[first] + own[second], own[first] - own[second])), return_inverse=True)
    totals, outside = np.bincount(places, np.tile(weights, 2)).astype(float), ~np.isin(keys, own, assume_unique=True)
    shape = (2 * limits + 1).tolist()
    return np.stack(np.unravel_index(keys[outside] + math.prod(shape) // 2, shape), axis=1) - limits, totals[outside]


def find(modes: Integers, wanted: Integers) -> Integers:
    """The position of each wanted row in a set, or −1."""
    limits = extents(modes)
    keys, sought = _keys(modes, limits), _keys(np.clip(wanted, -limits, limits), limits)
    positions = np.minimum(np.searchsorted(keys, sought), len(modes) - 1)
    return np.where((keys[positions] == sought) & (abs(wanted) <= limits).all(axis=1), positions, -1)
