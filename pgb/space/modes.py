"""Sets of Fourier modes. A set is an integer array (M, d): k = 0, then one of each pair ±k, in lexicographic order."""

import math
from collections.abc import Sequence

import numpy as np

from pgb.arrays import Integers, Reals

_SCATTERING = 1_000_003  # a prime, so that no pattern in the keys survives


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


def pair_sums(modes: Integers, weights: Reals, ends: Integers, part: int = 0, parts: int = 1) -> tuple[Integers, Reals]:
    """The other modes among the sums and differences of rows i and j, for i ≤ j < ends[i]; and their Σ weights[i]·[j].

    They are dealt out into so many parts, of which this is one.
    """
    limits = 2 * extents(modes)
    # Keys add as their rows do, and the stored one of ±k has the positive key.
    own = _keys(modes, limits)
    keys, products = [own[:0]], [weights[:0]]
    for i in np.flatnonzero(ends > np.arange(len(ends))):
        reached: Integers = abs(np.append(own[i] + own[i : ends[i]], own[i] - own[i : ends[i]]))
        mine = reached % _SCATTERING % parts == part if parts > 1 else slice(None)
        keys.append(reached[mine])
        products.append(weights[i] * np.tile(weights[i : ends[i]], 2)[mine])
    distinct, places = np.unique(np.concatenate(keys), return_inverse=True)
    totals = np.bincount(places, np.concatenate(products)).astype(float)
    other, shape = ~np.isin(distinct, np.append(own, 0)), (2 * limits + 1).tolist()
    return np.stack(np.unravel_index(distinct[other] + math.prod(shape) // 2, shape), axis=1) - limits, totals[other]


def find(modes: Integers, wanted: Integers) -> Integers:
    """The position of each wanted row in a set, or −1."""
    limits = extents(modes)
    keys, sought = _keys(modes, limits), _keys(np.clip(wanted, -limits, limits), limits)
    positions = np.minimum(np.searchsorted(keys, sought), len(modes) - 1)
    return np.where((keys[positions] == sought) & (abs(wanted) <= limits).all(axis=1), positions, -1)
