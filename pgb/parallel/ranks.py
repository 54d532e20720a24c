"""The communicator. Without one, the same calls work on a single process and MPI is never loaded."""

import mmap
import os
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, cached_property
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from pgb.arrays import Complexes, Reals, Shares
from pgb.errors import InputError, PgbError
from pgb.parallel import launch
from pgb.parallel.clock import Clock

T = TypeVar("T")
_SHARED_FROM_BYTES = 2**22
_TO_ROOT_TAG = 30271  # on the user's communicator, so far from the tags that people choose


def split_evenly(count: int, parts: int) -> list[slice]:
    """Consecutive ranges whose lengths differ by at most one, the longer ones first."""
    starts = [part * (count // parts) + min(part, count % parts) for part in range(parts + 1)]
    return [slice(start, stop) for start, stop in pairwise(starts)]


class Ranks:
    """A group of processes. Every method but `share` is collective."""

    def __init__(self, comm: Any = None, clock: Clock | None = None) -> None:
        self.comm = comm
        self.rank: int = 0 if comm is None else comm.Get_rank()
        self.size: int = 1 if comm is None else comm.Get_size()
        self.root = self.rank == 0
        self.clock = clock or Clock()
        # Flags of this rank that ride on every sum, so that agreeing to stop or save costs no collective of its own.
        self.vote: Callable[[], Sequence[float]] = tuple
        self.votes: Reals = np.zeros(0)

    def share(self, count: int) -> slice:
        return split_evenly(count, self.size)[self.rank]

    def sum(self, values: Shares) -> Reals:
        self.clock.lap("vectors")
        totals = np.concatenate([values, self.vote()])
        if self.size > 1:
            self.comm.Allreduce(totals.copy(), totals)
        self.votes = totals[len(values) :]
        self.clock.collective("reductions", totals.nbytes)
        return totals[: len(values)]

    def gather(self, value: T) -> list[T]:
        """Every rank's value, on every rank. It is pickled, so no field may travel this way: that fails past 2 GiB."""
        return [value] if self.size == 1 else self.comm.allgather(value)

    def to_root(self, array: Complexes, owner: int, shape: tuple[int, int]) -> Complexes:
        """On the first rank, the owner's array, which has this shape. The others get their own back."""
        if owner and self.root:
            array = np.empty(shape, complex)
            self.comm.Recv(array, owner, _TO_ROOT_TAG)
        elif owner and self.rank == owner:
            self.comm.Send(array, 0, _TO_ROOT_TAG)
        return array

    def on_root(self, task: Callable[[], T]) -> T:
        """Run a task on the first rank alone; all get its result, or raise its PgbError."""
        if self.size == 1:
            return task()
        outcome, error = self.comm.bcast(_attempt(task) if self.root else None)
        if error:
            raise error
        return outcome

    def on_each(self, task: Callable[[], T]) -> T:
        """Run a task on every rank; all raise the PgbError of any."""
        outcome, error = _attempt(task)
        for failure in filter(None, self.gather(error)):
            raise failure
        return outcome

    def group(self, colour: int) -> "Ranks":
        """The ranks that passed the same colour."""
        group = Ranks(None if self.size == 1 else self.comm.Split(colour, self.rank), self.clock)
        group.neighbours = self.neighbours
        return group

    def free(self) -> None:
        """Give a group's communicator back. MPI has only a few thousand."""
        if self.comm is not None:
            self.comm.Free()

    @cached_property
    def node(self) -> "Ranks":
        """The ranks of this group that share memory with this one."""
        if self.size == 1:
            return Ranks()
        from mpi4py import MPI

        # Kept on the communicator, so that it is made once however many solves there are, and freed along with it.
        if (node := self.comm.Get_attr(_node_key())) is None:
            self.comm.Set_attr(_node_key(), node := self.comm.Split_type(MPI.COMM_TYPE_SHARED))
        return Ranks(node)

    @cached_property
    def neighbours(self) -> int:
        """How many ranks, of any group, draw on this node's memory."""
        return self.node.size

    def table(self, shape: tuple[int, int], rows: Callable[[slice], Reals], divisible: bool = True) -> Reals:
        """A table that all ranks need. A large one is held once a node, and each rank computes some of its rows."""
        large = 8 * shape[0] * shape[1] >= _SHARED_FROM_BYTES
        table = self.node._shared_array(shape) if large and self.node.size > 1 else None
        if table is None:
            return np.ascontiguousarray(rows(slice(0, shape[0])))
        mine = self.node.share(shape[0]) if divisible else slice(0, shape[0] * self.node.root)
        if mine.stop > mine.start:
            table[mine] = rows(mine)
        self.node.comm.Barrier()
        return table

    def _shared_array(self, shape: tuple[int, int]) -> Reals | None:
        # An unlinked file, unlike an MPI window, is freed with its last reference and can report a lack of space.
        path = self.on_root(lambda: _reserve_shared(8 * shape[0] * shape[1]))
        memory = None
        if path:
            with suppress(OSError), open(path, "r+b") as file:
                memory = mmap.mmap(file.fileno(), 0)
        everywhere = all(self.gather(memory is not None))
        if path and self.root:
            os.unlink(path)
        return np.frombuffer(memory).reshape(shape) if memory and everywhere else None


def ranks_of(comm: object) -> Ranks:
    """From a user's `comm` argument. None stands for all the ranks that the launcher started."""
    if comm is None:
        return Ranks(launch.world())
    launch.require_unfinalized()
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and isinstance(comm, mpi.Comm) and not comm:
        raise InputError("comm is COMM_NULL: it was freed, or this rank is not among its members")
    if not (mpi and isinstance(comm, mpi.Intracomm)):
        raise InputError(f"comm must be an mpi4py intracommunicator, such as MPI.COMM_SELF, not {type(comm).__name__}")
    return Ranks(comm)


@cache
def _node_key() -> int:
    from mpi4py import MPI

    return MPI.Comm.Create_keyval(delete_fn=lambda _comm, _key, node: node.Free())


def _attempt(task: Callable[[], Any]) -> tuple[Any, PgbError | None]:
    try:
        return task(), None
    except PgbError as error:
        return None, error


def _reserve_shared(size: int) -> str | None:
    try:
        descriptor, path = tempfile.mkstemp(prefix="pgb-", dir="/dev/shm")
    except OSError:
        return None
    try:
        os.posix_fallocate(descriptor, 0, size)
    except OSError:
        os.unlink(path)
        return None
    finally:
        os.close(descriptor)
    return path
