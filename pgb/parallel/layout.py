"""The two layouts of a field of shape (slices, modes), and the all-to-all between them.

By modes, a rank has every slice of some modes. By slices, it has every mode of some slices.
"""

import weakref
from typing import Any

import numpy as np

from pgb.arrays import Complexes, Integers
from pgb.parallel.ranks import Ranks, split_evenly

_PIECE_BYTES = 2**27  # far below the 2 GiB at which MPI's counts overflow


class Layout:
    def __init__(self, ranks: Ranks, slices: int, modes: int) -> None:
        self.ranks = ranks
        self.slices, self.modes = ranks.share(slices), ranks.share(modes)
        self.by_modes = slices, self.modes.stop - self.modes.start
        self.by_slices = self.slices.stop - self.slices.start, modes
        if ranks.size > 1:
            self._rows = self._blocks(self.by_modes, axis=0)
            self._columns = self._blocks(self.by_slices, axis=1)

    def _blocks(self, shape: tuple[int, int], axis: int) -> tuple[list[int], list[int], list[Any]]:
        """The counts, displacements and datatypes of each rank's part of an array, so that nothing is packed."""
        from mpi4py import MPI

        counts, datatypes = [], []
        for part in split_evenly(shape[axis], self.ranks.size):
            size, start = list(shape), [0, 0]
            size[axis], start[axis] = part.stop - part.start, part.start
            counts.append(int(all(size)))
            element = MPI.C_DOUBLE_COMPLEX
            datatypes.append((element.Create_subarray(shape, size, start) if all(size) else element.Dup()).Commit())
            weakref.finalize(self, datatypes[-1].free)
        return counts, [0] * self.ranks.size, datatypes

    def to_slices(self, by_modes: Complexes, by_slices: Complexes) -> None:
        if self.ranks.size > 1:
            self.ranks.comm.Alltoallw([by_modes, *self._rows], [by_slices, *self._columns])
        elif by_modes is not by_slices:
            by_slices[...] = by_modes
        self.ranks.clock.collective("all-to-all", by_modes.nbytes)

    def to_modes(self, by_slices: Complexes, by_modes: Complexes) -> None:
        if self.ranks.size > 1:
            self.ranks.comm.Alltoallw([by_slices, *self._columns], [by_modes, *self._rows])
        elif by_modes is not by_slices:
            by_modes[...] = by_slices
        self.ranks.clock.collective("all-to-all", by_slices.nbytes)


def by_slices(ranks: Ranks, by_modes: Complexes, modes: int) -> Complexes:
    """Each field's values on this rank's share of so many modes, laid out by slices. One rank gets its own array."""
    layout = Layout(ranks, by_modes.shape[1], modes)
    values = by_modes if ranks.size == 1 else np.empty((len(by_modes), *layout.by_slices), complex)
    for source, target in zip(by_modes, values) if ranks.size > 1 else ():
        layout.to_slices(np.ascontiguousarray(source), target)
    return values


def by_modes(ranks: Ranks, by_slices: Complexes, slices: int) -> Complexes:
    """The inverse of `by_slices`."""
    layout = Layout(ranks, slices, by_slices.shape[2])
    values = by_slices if ranks.size == 1 else np.empty((len(by_slices), *layout.by_modes), complex)
    for source, target in zip(by_slices, values) if ranks.size > 1 else ():
        layout.to_modes(source, target)
    return values


def move_columns(ranks: Ranks, columns: Complexes, positions: Integers, count: int) -> Complexes:
    """Lay this rank's columns out by modes among `count` new ones, at `positions`; −1 drops a column."""
    if columns.ndim > 2:
        return np.array([move_columns(ranks, field, positions, count) for field in columns])
    parts = split_evenly(count, ranks.size)
    mine = parts[ranks.rank]
    moved = np.zeros((len(columns), mine.stop - mine.start), complex)
    if ranks.size == 1:
        moved[:, positions[positions >= 0]] = columns[:, positions >= 0]
        return moved
    leaving = np.argsort(positions)[np.count_nonzero(positions < 0) :]
    sent = np.diff(np.searchsorted(positions[leaving], [0, *(part.stop for part in parts)]))
    received = np.empty_like(sent)
    ranks.comm.Alltoall(sent, received)

    def exchange(outgoing: np.ndarray) -> np.ndarray:
        """Each row goes to the rank that is to hold its column."""
        incoming, width = np.empty((received.sum(), outgoing.shape[1]), outgoing.dtype), outgoing.shape[1]
        ranks.comm.Alltoallv([np.ascontiguousarray(outgoing), sent * width], [incoming, received * width])
        return incoming

    places = exchange(positions[leaving, None].astype(np.int64))[:, 0] - mine.start
    widest = max(ranks.gather(max(len(leaving), len(places), 1)))
    for rows in pieces(len(columns), 16 * widest):
        moved[rows, places] = exchange(columns[rows, leaving].T.astype(complex, copy=False)).T
    return moved


def pieces(count: int, bytes_each: int) -> list[slice]:
    """Ranges of `count` rows, each small enough for one message or one write."""
    step = max(1, _PIECE_BYTES // bytes_each)
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]
