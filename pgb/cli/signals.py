"""Requests to stop. A handler only takes note, and the ranks act on it together at their next reduction."""

import signal
import time

STARTED = time.monotonic()


class Alarm:
    def __init__(self) -> None:
        self.rung = False

    def listen(self) -> None:
        for number in (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT):
            signal.signal(number, self._ring)

    def _ring(self, *_: object) -> None:
        self.rung = True

    def ringing(self) -> bool:
        return self.rung
