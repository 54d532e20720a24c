"""Passing a request to stop between groups of ranks that otherwise never talk."""

from typing import Any

from pgb.parallel.ranks import Ranks

_TAG = 77


class Relay:
    def __init__(self, world: Ranks) -> None:
        self._world = world
        self._sent: list[Any] = []

    def send(self) -> None:
        if not self._sent:
            others = (rank for rank in range(self._world.size) if rank != self._world.rank)
            self._sent = [self._world.comm.isend(None, rank, _TAG) for rank in others]

    def heard(self) -> bool:
        return self._world.size > 1 and bool(self._world.comm.Iprobe(tag=_TAG))

    def close(self) -> None:
        """Collective: receive what was sent, as MPI requires before it ends."""
        for rank, sent in enumerate(self._world.gather(bool(self._sent))):
            if sent and rank != self._world.rank:
                self._world.comm.recv(source=rank, tag=_TAG)
        for request in self._sent:
            request.wait()
