"""A sweep's progress bar. Each group reports its cases to the first rank, which alone draws."""

import shutil
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, TextIO

from tqdm.auto import tqdm

from pgb.case.values import one_line
from pgb.parallel.ranks import Ranks
from pgb.study.listing import Row

_TAG = 80


class _Bar(tqdm):
    """With no thread and no semaphore of its own, which do not mix with MPI."""

    monitor_interval = 0
    _lock = threading.RLock()


class Tally:
    """The bar and the time left go by the cases' estimated `efforts`, at the pace so far."""

    def __init__(self, world: Ranks, names: Sequence[str], efforts: Sequence[float], stream: TextIO | None) -> None:
        self._world, self._names, self._stream = world, names, stream
        self._efforts = [max(effort, 1e-6) for effort in efforts]
        self._done, self._due, size = 0, 0.0, shutil.get_terminal_size()
        self._bar: Any = _Bar(
            desc=f"0 of {len(names)} cases",
            total=sum(self._efforts) * (1 + 1e-9),
            bar_format="{desc} |{bar}| {percentage:.0f}%, {elapsed} so far, {remaining} left",
            file=stream,
            ncols=None if "notebook" in _Bar.display.__module__ else size.columns - 1,  # a widget counts pixels
            nrows=size.lines,
            smoothing=0,
            disable=not world.root,
        )

    def report(self, number: int, row: Row) -> None:
        """Called by a group's first rank. It waits until it is heard, so that no report is left over at the end."""
        ending = f"γ = {row['gamma']:.7f}" if row.get("converged") else row["stop_reason"]
        news = number, "; ".join(filter(None, [ending, row.get("message")]))
        if self._world.root:
            self._show(*news)
        else:
            self._world.comm.ssend(news, 0, _TAG)

    def attend(self) -> None:
        """The first rank must call it often."""
        while self._world.root and self._world.size > 1 and self._world.comm.Iprobe(tag=_TAG):
            self._show(*self._world.comm.recv(tag=_TAG))
        if time.monotonic() > self._due:
            self._due = time.monotonic() + 1
            with suppress(OSError):
                self._bar.refresh()

    def _show(self, number: int, news: str) -> None:
        self._done += 1
        with suppress(OSError):  # a terminal that has gone must not cost the results
            self._bar.set_description_str(f"{self._done} of {len(self._names)} cases", refresh=False)
            self._bar.update(self._efforts[number])
            self._bar.write(one_line(f"[{self._names[number]}] {news}"), file=self._stream)

    def close(self) -> None:
        with suppress(OSError):
            self._bar.close()
