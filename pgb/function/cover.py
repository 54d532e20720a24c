"""The boundaries that pin the function down: each takes the most off its variance, for the work of solving it.

The variance depends on where the samples lie and not on their γ, so the whole order is known before any is solved.
"""

import math

import numpy as np
from scipy.linalg import blas
from scipy.spatial.transform import Rotation

from pgb.arrays import Integers, Reals
from pgb.function.cells import congruent_cells
from pgb.function.features import CLOSED, Boundaries, Inputs, distinct, features_of
from pgb.function.process import Kernel
from pgb.function.shells import axis_of, shells_of
from pgb.physics.grain import Bulk

MOST_BOUNDARIES = 1000
_LARGEST_CELL = 64  # faces; enough for a general boundary to forget its period, and for a twist of 8°
_CANDIDATES = 5000  # five for each of the longest cover; more are slower to choose from, and no better
_GENERAL, _LOW, _NEAR_CUSPS = 400, 300, 600  # boundaries at which the variance counts
_CUSPS = 40  # the smallest cells, which are the deep ones; the first few get most
_LOW_ANGLES, _BESIDE = (math.radians(2), math.radians(15)), math.radians(1.5)  # a range; and a grain's usual turn
_ROUGHER = -1, -1, 1  # changes to the usual kernel, which alone would trust the low angles to a long extrapolation
_OVERHEAD = 16  # faces that cost as much as starting a solve
_SLOW_BEAT = 0.04  # of the first wave number: a gap in the plane so small that its long slab doubles the work
_THRIFT = 1.5  # the power of the work; against 1 it saves a sixth of the time and loses no accuracy, and 2 does lose


def cover(bulk: Bulk, count: int) -> list[tuple[Reals, Reals]]:
    """The turns of both grains, for the first so many boundaries. The crystal must be one that can be snapped."""
    shells, random = shells_of(bulk.projection, bulk.seeds), np.random.default_rng(0)
    left, right, areas = _candidates(bulk, random)
    features = features_of(shells, Boundaries.between(left, right))
    kept = np.sort(np.unique(distinct(features), return_index=True)[1])
    left, right, areas, features = left[kept], right[kept], areas[kept], features[kept]
    works = (_OVERHEAD + areas * (1 + (_SLOW_BEAT / _slowest_beats(shells[0], left, right)) ** 2)) ** _THRIFT
    targets = features_of(shells, _targets(left[:_CUSPS], right[:_CUSPS], axis_of(shells), random))
    chosen = _most_telling(Inputs(features).values, works, Inputs(targets).values, count)
    return list(zip(left[chosen], right[chosen]))


def _candidates(bulk: Bulk, random: np.random.Generator) -> tuple[Reals, Reals, Reals]:
    """Turns and areas, by ascending cell. The draw favours what is rare: small cells, low angles and near twins."""
    turns, areas, pairs = congruent_cells(bulk, _LARGEST_CELL)
    areas, rotations = areas[pairs[:, 0]].round(9), bulk.symmetry.rotations
    misorientations = turns[pairs[:, 0]].transpose(0, 2, 1) @ turns[pairs[:, 1]]

    def angles_from(others: Reals) -> Reals:
        traces = np.full(len(pairs), -1.0)
        for other in np.unique(others.reshape(-1, 9).round(13) + 0.0, axis=0):
            np.maximum(traces, misorientations.reshape(-1, 9) @ other, out=traces)
        return np.where(traces < 3 - 1e-9, np.arccos(np.clip((traces - 1) / 2, -1, 1)), np.inf)

    real = np.flatnonzero(np.isfinite(angles := angles_from(rotations)))
    twin = misorientations[real[areas[real].argmin()]]
    angles = np.minimum(angles, angles_from(rotations[:, None] @ twin @ rotations)).clip(0, _LOW_ANGLES[1])
    drawn = real[np.argsort(random.random(len(real)) * areas[real] ** 2 * angles[real] ** 3)[:_CANDIDATES]]
    drawn = drawn[np.argsort(areas[drawn], kind="stable")]
    return turns[pairs[drawn, 0]], turns[pairs[drawn, 1]], areas[drawn]


def _slowest_beats(waves: Reals, left: Reals, right: Reals) -> Reals:
    """The least open gap in the plane. Its inverse is the spacing of dislocations, and the reach of their strain."""
    ours, theirs = left[:, 1:] @ waves.T, right[:, 1:] @ np.r_[waves, -waves].T
    gaps = np.linalg.norm(ours[..., None] - theirs[:, :, None], axis=1)
    return gaps.min(axis=(1, 2), initial=np.inf, where=gaps > CLOSED)


def _targets(left: Reals, right: Reals, axis: Reals | None, random: np.random.Generator) -> Boundaries:
    """Boundaries as a polycrystal has them, with more of the low angles and of those beside these cusps."""

    def turns(vectors: Reals) -> Reals:
        return Rotation.from_rotvec(vectors if axis is None else vectors * [0, 0, 1]).as_matrix()

    def anyhow(count: int) -> Reals:
        if axis is None:
            return Rotation.from_quat(random.normal(size=(count, 4))).as_matrix()
        return turns(random.uniform(0, 2 * math.pi, (count, 3)))

    axes = random.normal(size=(_LOW, 3)) * (1 if axis is None else np.array([0, 0, 1]))
    low = turns(axes / np.linalg.norm(axes, axis=1, keepdims=True) * random.uniform(*_LOW_ANGLES, (_LOW, 1)))
    common, cusps = anyhow(_LOW) @ left[0], (len(left) * random.random(_NEAR_CUSPS) ** 3).astype(int)
    planes = anyhow(_NEAR_CUSPS)
    planes[::2] = np.eye(3)  # the others keep only the cusp's misorientation
    beside = [turns(random.normal(0, _BESIDE, (_NEAR_CUSPS, 3))) @ planes @ side[cusps] for side in (left, right)]
    lefts = [anyhow(_GENERAL) @ left[0], common, beside[0]]
    rights = [anyhow(_GENERAL) @ left[0], low @ common, beside[1]]
    return Boundaries.between(np.concatenate(lefts), np.concatenate(rights))


def _most_telling(candidates: Reals, works: Reals, targets: Reals, count: int) -> Integers:
    kernel = Kernel.usual(targets, np.r_[_ROUGHER, np.zeros(1 + targets.shape[1])])
    points = kernel.placed(candidates)
    shared, variances = kernel.between(points, kernel.placed(targets))[0], kernel.variances(points) + kernel.noise
    rows, chosen = np.zeros((min(count, len(points)), len(points))), list[int]()
    for step in range(len(rows)):
        gains = np.einsum("ct,ct->c", shared, shared) / variances / works
        gains[chosen] = -1
        chosen.append(best := int(gains.argmax()))
        size = math.sqrt(variances[best])
        rows[step] = (kernel.between(points[best, None], points)[0][0] - rows[:step, best] @ rows[:step]) / size
        shared = blas.dger(-1 / size, shared[best].copy(), rows[step], a=shared.T, overwrite_a=True).T
        variances = variances - rows[step] ** 2
    return np.array(chosen)
