"""Teams of ranks that take tasks side by side, each the next one as soon as it is free.

The first rank deals, between the iterations of its own task, so no rank is kept idle for it. It uses plain messages:
a one-sided counter would wait for that rank just the same on many networks, and is less portable.
"""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from pgb.parallel.ranks import Ranks

T = TypeVar("T")
_HALT, _ASK, _DEAL = 77, 78, 79


class Teams:
    """Team t begins with `order[t]`. Making them, and `join`, are collective.

    A rank that fails must not join: it would wait for ranks that wait for it, and never get to abort the job.
    """

    def __init__(self, ranks: Ranks, order: Sequence[int], count: int) -> None:
        self._ranks, self.world = ranks, ranks.group(0)  # a copy, so that no message of ours meets one of the caller's
        colour = ranks.rank * count // ranks.size
        self.team = self.world.group(colour)
        self._first, self._rest = order[colour], deque(order[count:])
        self._calls: list[Any] = []
        self._halting = False

    def tasks(self) -> Iterator[int]:
        """Collective in the team."""
        task: int | None = self._first
        while task is not None:
            yield task
            task = self.team.on_root(self._ask)

    def attend(self) -> bool:
        """Deal to the teams that wait, and tell whether any rank has called a halt. Each rank must call it often."""
        comm, several = self.world.comm, self.world.size > 1
        # Twice, since a probe may take a message in without yet reporting it.
        while several and self.world.root and (comm.Iprobe(tag=_ASK) or comm.Iprobe(tag=_ASK)):
            comm.send(self._next(), comm.recv(tag=_ASK), _DEAL)
        return self._halting or (several and bool(comm.Iprobe(tag=_HALT)))

    def halt(self) -> None:
        if not self._halting:
            others = (rank for rank in range(self.world.size) if rank != self.world.rank)
            self._halting, self._calls = True, [self.world.comm.isend(None, rank, _HALT) for rank in others]

    def join(self, results: dict[int, T], attend: Callable[[], object]) -> dict[int, T]:
        """All teams' results, by task. It sleeps, where a blocking call would keep a core from those that work."""
        world = self.world
        if world.size > 1:
            arrival = world.comm.Ibarrier()
            while not arrival.Test():
                self.attend()
                attend()
                time.sleep(0.001)
        for rank, called in enumerate(world.gather(self._halting)):
            if called and rank != world.rank:  # MPI requires that what was sent is received
                world.comm.recv(source=rank, tag=_HALT)
        for call in self._calls:
            call.wait()
        shares = self._ranks.gather(results if self.team.root else {})
        self.team.free()
        world.free()
        return {task: result for share in shares for task, result in share.items()}

    def _next(self) -> int | None:
        return self._rest.popleft() if self._rest else None

    def _ask(self) -> int | None:
        if self.world.root:
            self.attend()
            return self._next()
        self.world.comm.send(self.world.rank, 0, _ASK)
        task: int | None = self.world.comm.recv(source=0, tag=_DEAL)
        return task
