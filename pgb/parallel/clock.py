"""Where the time goes, and how much is communicated."""

import time
from collections import Counter, defaultdict

PARTS = ("x transform", "FFT", "pointwise", "all-to-all", "reductions", "vectors", "set-up", "I/O")


class Clock:
    """A stopwatch whose every lap is charged to one part of the work."""

    def __init__(self) -> None:
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self.calls: Counter[str] = Counter()
        self.bytes: Counter[str] = Counter()
        self._last = time.perf_counter()

    def lap(self, part: str) -> None:
        now = time.perf_counter()
        self.seconds[part] += now - self._last
        self._last = now

    def collective(self, part: str, nbytes: int) -> None:
        self.calls[part] += 1
        self.bytes[part] += nbytes
        self.lap(part)
