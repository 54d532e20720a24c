"""Turning two grains of one crystal a little, onto an exactly commensurate boundary. Nothing is strained.

A *match* is a lattice vector of each grain, of one length, both nearly in the boundary's plane and nearly parallel.
Two matches with the same angle between them in both grains span a common cell, and say how to turn each grain onto it.
Lengths and angles are compared as whole numbers, which cubic, square and hexagonal lattices allow.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pgb.arrays import Integers, Reals
from pgb.physics.coincidence import coincidences_near, whole_metric
from pgb.physics.geometry import smallest_misorientation
from pgb.physics.grain import Bulk, Grain, Snap
from pgb.physics.lattice import points_in_box
from pgb.physics.miller import completed, unit
from pgb.physics.rotations import turn_about

_LARGEST_CELL = 5000  # a larger one costs more to solve than the grains as given
_CELL_AT_2_DEGREES = 1000  # 12 times the usual need there; a search in vain then ends within a second
_MOST_CHANGE = 0.25  # of the misorientation, so that a low angle keeps its dislocations
_GROWTH = 1.5  # of the area that is searched; the work grows steeply with it, so a larger step overshoots
_TABLE_AT_3_DEGREES = 18, 32  # edges up to this length make most cells there; and the longest that is worth a table
_ROUNDING = 1e-9

Grains = tuple[Grain, Grain]


class _Lattice(NamedTuple):
    """A crystal's, in a unit that gives a face the area 1. One in 2D gets its axis as a third vector."""

    basis: Reals
    metric: Integers
    ball: Integers  # its vectors up to the longest table's length, shortest first; none in 2D
    vectors: Reals  # the same in the crystal's frame, as columns
    lengths: Reals


@lru_cache(maxsize=4)
def _lattice_of(bulk: Bulk) -> _Lattice:
    metric = whole_metric(bulk.projection)
    assert metric is not None
    lattice, rank = np.linalg.pinv(bulk.projection), len(metric)
    lattice /= np.linalg.det(lattice @ lattice.T) ** (0.5 / rank)
    basis = completed(lattice.T).T
    basis[rank:] /= np.linalg.norm(lattice[0])
    box = points_in_box(basis / _TABLE_AT_3_DEGREES[1]) if rank == 3 else np.zeros((0, 3), np.int64)
    lengths = np.linalg.norm(box @ basis, axis=1)
    order = np.argsort(lengths, kind="stable")[1 : np.count_nonzero(lengths <= _TABLE_AT_3_DEGREES[1] + _ROUNDING)]
    return _Lattice(basis, np.pad(metric, (0, 3 - rank)), box[order], (box[order] @ basis).T.copy(), lengths[order])


def can_snap(left: Grain, right: Grain) -> bool:
    return left.bulk.phase == right.bulk.phase and whole_metric(left.bulk.projection) is not None


def largest_cell(reach: float) -> int:
    """The area at which the search gives up, in faces of the primitive cell. Its work grows as reach² area³."""
    return round(min(_LARGEST_CELL, _CELL_AT_2_DEGREES * (math.radians(2) / (reach + _ROUNDING)) ** (2 / 3)))


def snapped(left: Grain, right: Grain, reach: float) -> Grains | None:
    """The commensurate boundary of the smallest cell that turns neither grain by more than `reach`, in radians."""
    return _Search(left, right, reach, lambda turns: np.ones(len(turns), bool)).run() if can_snap(left, right) else None


def snapped_to_sigma(left: Grain, right: Grain, reach: float, largest: int = 29) -> Grains | None:
    """The same among the boundaries with 1 < Σ ≤ `largest`."""
    if not can_snap(left, right):
        return None
    wanted = coincidences_near(left.bulk.projection, left.turn.T @ right.turn, 2 * reach + _ROUNDING, largest)

    def is_wanted(turns: Reals) -> np.ndarray:
        return (abs(turns[:, None] - wanted).max(axis=(2, 3)) < _ROUNDING).any(axis=1)

    return _Search(left, right, reach, is_wanted).run() if len(wanted) else None


class _Search:
    """Matches are arrays [match, grain, index], and cells [cell, edge, grain, index]. A face has the area 1."""

    def __init__(self, left: Grain, right: Grain, reach: float, admits: Callable[[Reals], np.ndarray]) -> None:
        self.grains, self.reach, self.admits = (left, right), reach + _ROUNDING, admits
        self.rank = left.bulk.projection.shape[1]
        lattice = _lattice_of(left.bulk)
        self.bases, self.metric = np.array([lattice.basis @ grain.turn.T for grain in self.grains]), lattice.metric
        axis, self.angle = smallest_misorientation(left, right)
        self.misorientation = turn_about(left.turn @ axis, self.angle)
        self.change = min(2 * self.reach, _MOST_CHANGE * self.angle + _ROUNDING)
        # All the short matches at once, which is quicker than one by one. Their number grows as reach³ length⁴.
        usual, longest = _TABLE_AT_3_DEGREES
        self.tabled = min(usual * (math.radians(3) / self.reach) ** 0.75, longest) * (self.rank == 3)
        count = np.searchsorted(lattice.lengths, self.tabled + _ROUNDING)
        slack, vectors = math.sin(self.reach) * lattice.lengths[:count], lattice.vectors[:, :count]
        ours, theirs = (lattice.ball[np.flatnonzero(abs(grain.turn[0] @ vectors) <= slack)] for grain in self.grains)
        self.table = self._matches(ours, theirs, self._squares(ours), self._squares(theirs))
        self.table_lengths = np.linalg.norm(self.table[:, 0] @ lattice.basis, axis=1)

    def run(self) -> Grains | None:
        largest = largest_cell(self.reach)
        areas = largest / _GROWTH ** np.arange(int(math.log(largest, _GROWTH)))[::-1]
        if not (found := next(filter(None, (list(self._boundaries(area)) for area in areas)), None)):
            return None
        _, turn, cell, corrections = min(found, key=lambda each: (round(each[0], 7), round(each[1], 9), each[2]))
        periods = np.array(cell)[:, :, : self.rank]
        periods = periods[periods.any(axis=(1, 2))]  # the axis of a crystal in 2D needs no index
        left, right = (
            replace(grain, turn=corrections[side] @ grain.turn, snap=Snap(periods[:, side], turn))
            for side, grain in enumerate(self.grains)
        )
        return left, right

    def _boundaries(self, area: float) -> Iterator[tuple[float, float, list, Reals]]:
        """Area, turn, cell and the grains' corrections of boundaries in reach; the smallest is among them."""
        for cells in self._cells(area):
            edges = np.einsum("cegi,gia->ecga", cells, self.bases)
            areas, frames = np.linalg.norm(np.cross(*edges[:, :, 0]), axis=1), _frames(*edges)
            between = frames[:, 0].transpose(0, 2, 1) @ frames[:, 1]
            turns, spins = _least_turns(frames)
            changes = 2 * np.arcsin(np.linalg.norm(between - np.eye(3), axis=(1, 2)).clip(0, 2) / math.sqrt(8))
            good = (turns <= self.reach) & (changes <= self.change) & (areas <= area + _ROUNDING)
            good &= self.admits(self.grains[0].turn.T @ between @ self.grains[1].turn)
            if good.any():
                area = areas[good].min()
                for best in np.flatnonzero(good & (areas <= area + _ROUNDING)):
                    corrections = turn_about((1, 0, 0), spins[best]) @ frames[best]
                    yield float(areas[best]), float(turns[best]), cells[best].tolist(), corrections

    def _cells(self, area: float) -> Iterator[Integers]:
        """In batches. The second edge can be shortened by the first until it leans by at most half of that."""
        if not len(firsts := self._short_edges(area)):
            return
        lengths = np.linalg.norm(firsts[:, 0] @ self.bases[0], axis=1)
        tabled = np.hypot(area / lengths, lengths / 2) <= self.tabled
        if len(cells := self._tabled_cells(firsts[tabled], area)):
            yield cells
        for first in firsts[~tabled]:
            if len(seconds := self._second_edges(first, area)):
                yield np.stack([np.broadcast_to(first, seconds.shape), seconds], axis=1)

    def _tabled_cells(self, firsts: Integers, area: float) -> Integers:
        left, right = (firsts[:, side] @ self.metric @ self.table[:, side].T for side in (0, 1))
        ours, theirs = np.nonzero((left == right) & (2 * abs(left) <= self._squares(firsts[:, 0])[:, None]))
        cells = np.stack([firsts[ours], self.table[theirs]], axis=1)
        (_, y, z), (_, other_y, other_z) = np.einsum("cegi,gia->eacg", cells, self.bases)
        spanned = y * other_z - z * other_y
        return cells[((spanned > _ROUNDING) & (spanned <= area + _ROUNDING)).all(axis=1)]

    def _short_edges(self, area: float) -> Integers:
        """The shortest edge of a cell is longest when the cell is hexagonal."""
        if self.rank == 2 and (abs(self.bases[:, 2, 0]) <= self.reach).all():
            return np.array([[[0, 0, 1], [0, 0, 1 if self.bases[0, 2] @ self.bases[1, 2] > 0 else -1]]])
        longest = math.sqrt(2 * area / math.sqrt(3)) + _ROUNDING
        if longest <= self.tabled:
            matches = self.table[self.table_lengths <= longest]
        else:
            left, right = (self._near_plane(side, np.eye(3)[1:] / longest, longest) for side in (0, 1))
            matches = self._matches(left, right, self._squares(left), self._squares(right))
        matches = matches[matches[:, 0] @ (1e6, 1e3, 1) > 0]  # one of each ±
        return matches[~self._lack_dislocations(matches, area)] if self.angle > _ROUNDING and len(matches) else matches

    def _lack_dislocations(self, matches: Integers, area: float) -> np.ndarray:
        """At a low angle, most matches are one vector of the crystal, and so could only be the axis of a tilt.

        That needs a Burgers vector square to it, short enough for a dislocation to fit in the cell.
        """
        left, right = np.einsum("mgi,gia->gma", matches, self.bases)
        lacking = abs(left @ self.misorientation.T - right).max(axis=1) < _ROUNDING
        if lacking.any():
            axes, lengths = left[lacking], np.linalg.norm(left[lacking], axis=1)
            radius = 1.1 * math.sqrt(lengths.max())  # every plane square to one of them has a vector this short
            burgers = points_in_box(self.bases[0] / radius) @ self.bases[0]
            sizes = np.where(abs(axes @ burgers.T) < _ROUNDING, np.linalg.norm(burgers, axis=1), np.inf)
            shortest = sizes.min(axis=1, initial=np.inf, where=sizes > 0)
            lacking[lacking] = shortest > (self.angle + self.change) * area / lengths
        return lacking

    def _second_edges(self, first: Integers, area: float) -> Integers:
        found, keys = [], []
        for side in (0, 1):
            edge = first[side] @ self.bases[side]
            length = math.hypot(*edge)
            across, height = unit(np.array([0, -edge[2], edge[1]])), area / length
            limits = np.array([2 * edge / length**2, across / height])
            vectors = self._near_plane(side, limits, math.hypot(height, length / 2))
            found.append(vectors[vectors @ (self.bases[side] @ across) > _ROUNDING])
            keys.append((self._squares(found[side]) << 24) + found[side] @ (self.metric @ first[side]))
        return self._matches(*found, *keys)

    def _near_plane(self, side: int, limits: Reals, longest: float) -> Integers:
        """A grain's vectors v that a turn can bring into the plane, with |v| ≤ `longest` and |limits · v| ≤ 1."""
        basis, slope = self.bases[side, : self.rank], math.sin(self.reach)
        found = points_in_box(basis @ np.vstack([[1 / (slope * longest), 0, 0], limits]).T)
        vectors = found @ basis
        squares = np.einsum("va,va->v", vectors, vectors)
        found = found[(vectors[:, 0] ** 2 <= slope**2 * squares) & (squares <= longest**2 + _ROUNDING)]
        return np.hstack([found, np.zeros((len(found), 3 - self.rank), np.int64)])

    def _squares(self, vectors: Integers) -> Integers:
        return np.einsum("vi,vi->v", vectors @ self.metric, vectors)

    def _matches(self, left: Integers, right: Integers, left_keys: Integers, right_keys: Integers) -> Integers:
        """The nearly parallel pairs among those with equal keys."""
        order = np.argsort(right_keys)
        starts, ends = np.searchsorted(right_keys[order], [left_keys, left_keys + 1])
        ours = np.repeat(np.arange(len(left)), ends - starts)
        theirs = order[np.arange(len(ours)) + (ends - np.cumsum(ends - starts))[ours]]
        one, other = (left @ self.bases[0])[ours], (right @ self.bases[1])[theirs]
        near = np.einsum("va,va->v", one - other, one - other) <= self.change**2 * np.einsum("va,va->v", one, one)
        return np.stack([left[ours[near]], right[theirs[near]]], axis=1)


def _frames(first: Reals, second: Reals) -> Reals:
    """The turns that bring the normal of each cell onto x, and its first edge onto y."""
    normal = np.cross(first, second)
    frames = np.stack([normal, first, np.cross(normal, first)], axis=-2)
    return frames / np.linalg.norm(frames, axis=-1, keepdims=True)


def _least_turns(frames: Reals) -> tuple[Reals, Reals]:
    """For pairs of turns, the larger angle of the two once a common spin about x makes that least; and the spin.

    Each turn tips x by t and spins by s about it, so that its angle has cos(θ/2) = cos(t/2) cos(s/2).
    """
    tips = np.arctan2(np.hypot(frames[..., 0, 1], frames[..., 0, 2]), frames[..., 0, 0]).T / 2
    spins = np.arctan2(frames[..., 2, 1] - frames[..., 1, 2], frames[..., 1, 1] + frames[..., 2, 2]).T
    apart = (spins[0] - spins[1] + np.pi) % (2 * np.pi) - np.pi
    half, (left, right) = abs(apart) / 2, np.cos(tips)
    share = np.arctan2(left - right * np.cos(half), right * np.sin(half)).clip(0, half)  # which makes the two equal
    sines = np.hypot(np.sin(tips), np.cos(tips) * np.sin([share, half - share]))
    return 2 * np.arcsin(sines.max(axis=0).clip(0, 1)), 2 * np.sign(apart) * share - spins[0]
