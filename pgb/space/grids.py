"""The two kinds of in-plane grid: the box on which a quartic is exact, and the rank-1 lattice."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from pgb.arrays import Complexes, Integers, Reals
from pgb.parallel.ranks import split_evenly
from pgb.physics.terms.term import Potential
from pgb.space import fourier, pointwise
from pgb.space.plane import Plane, alias_free_grid, compacted, transform_named
from pgb.space.rank1 import LatticePlane, Rank1, exact_lattice

Rule = str | Rank1  # of integration over the plane: a lattice, or the name of a transform to the exact box
AnyPlane = Plane | LatticePlane

POINTS_A_MODE = 16  # of a lattice, for each stored mode
DENSE_BOX = 20  # points a mode, up to which the modes fill a fair part of their box
_BLOCK_POINTS = 48_000  # between the cost of many calls and that of leaving a 1 MB cache
_SHORT_AXIS = 40  # points
_WORTH_CHOOSING = 1000  # points saved on a slice


def usual_points_a_mode(dimension: int) -> int:
    """Until measurements say otherwise. With few indices, few products fall outside the kept modes."""
    return min(POINTS_A_MODE, max(8, 4 * dimension))


def takes_lattice(transform: str, box: Sequence[int], points: float) -> bool:
    """A point costs about the same on both, unless the box has a long axis. A lattice must be chosen and checked."""
    cost = math.prod(box) * (min(max(max(box) / _SHORT_AXIS, 1), 3) if len(box) > 1 else 1)
    return transform == "lattice" or (transform == "auto" and cost >= 1.5 * points + _WORTH_CHOOSING)


def exact_box(modes: Integers) -> tuple[int, ...]:
    return alias_free_grid(compacted(modes))


def fastest(rule: Rule | None, modes: Integers) -> Rule:
    """This rule, or one that gives the same energy sooner. The choice may follow what is installed."""
    return rule if rule and rule not in ("auto", "exact") else _fastest_exact(modes.tobytes(), modes.shape)


@lru_cache(maxsize=8)  # a search makes hundreds of slabs on a few sets of modes
def _fastest_exact(indices: bytes, shape: tuple[int, int]) -> Rule:
    modes = np.frombuffer(indices, np.int64).reshape(shape)
    dense = len(modes) > 8 and math.prod(exact_box(modes)) <= DENSE_BOX * len(modes)
    return exact_lattice(modes) if dense and pointwise.fused and fourier.has_fftw() else "exact"


def block_length(grid: Sequence[int]) -> int:
    return max(1, _BLOCK_POINTS // math.prod(grid))


def blocks_of(slices: int, grid: Sequence[int]) -> list[slice]:
    return split_evenly(slices, -(-slices // block_length(grid))) if slices else []


def plane_on(rule: Rule, modes: Integers) -> AnyPlane:
    if isinstance(rule, Rank1):
        return LatticePlane(modes, rule, block_length([rule.points]))
    indices = compacted(modes)
    box = alias_free_grid(indices)
    return transform_named(rule, box)(indices, box, block_length(box))


def on_grid(plane: AnyPlane, values: Complexes, labels: Sequence[int] = ()) -> Iterator[tuple[slice, Reals]]:
    """Block by block: some slices, and a flat row for each channel. The next block takes the same memory."""
    room = fourier.aligned_zeros(len(values), 8 * math.ceil(plane.block * plane.points / 8), make=np.empty)
    for part in split_evenly(values.shape[1], -(-values.shape[1] // plane.block)) if values.shape[1] else ():
        grid = room[:, : (part.stop - part.start) * plane.points]
        for channel, row in zip(values, grid):
            plane.to_grid(channel[part], row, labels[part])
        yield part, grid


def from_grid(plane: AnyPlane, grid: Reals, values: Complexes, labels: Sequence[int] = ()) -> None:
    room = fourier.aligned_zeros(grid.shape[1], make=np.empty)
    for row, channel in zip(grid, values):
        room[:] = row
        plane.to_modes(room, channel, labels)


def slice_means(plane: AnyPlane, values: Reals) -> Reals:
    """Of values on a block's grid."""
    return np.einsum("ijk->j", values.reshape(plane.points // plane.run, -1, plane.run)) / plane.points


def mean_potential(potential: Potential, plane: AnyPlane, values: Complexes, labels: Sequence[int]) -> Reals:
    """⟨F⟩ on each slice. A point that falls outside the domain counts as 0, which shows as an error of the grid."""
    means = np.empty(values.shape[1])
    with np.errstate(all="ignore"):
        for part, grid in on_grid(plane, values, labels):
            means[part] = slice_means(plane, inside(potential.energy(grid)))
    return means


def potential_force(potential: Potential, plane: AnyPlane, onto: AnyPlane, values: Complexes, count: int) -> Complexes:
    """F′ on each slice, for the `count` modes of `onto`, which shares the grid of `plane`."""
    forces = np.empty((*values.shape[:2], count), complex)
    with np.errstate(all="ignore"):
        for part, grid in on_grid(plane, values):
            from_grid(onto, inside(potential.force(grid)), forces[:, part])
    return forces


def inside(values: Reals) -> Reals:
    return values if np.isfinite(values.sum()) else np.where(np.isfinite(values), values, 0)
