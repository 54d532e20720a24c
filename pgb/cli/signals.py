"""Requests to stop. A handler only takes note, and the ranks act on it together at their next reduction."""

import os
import signal
import time

STARTED = time.monotonic()
_LOOK_SECONDS = 0.2


class Alarm:
    """It rings on a signal, or once the file in PGB_STOP_FILE exists, which needs no launcher to pass anything on."""

    def __init__(self) -> None:
        self.rung = False
        self._stop_file: str | None = None
        self._next_look = 0.0

    def listen(self) -> None:
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU):
            signal.signal(number, self._ring)
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as nohup leaves it
            signal.signal(signal.SIGHUP, self._ring)

    def watch_stop_file(self) -> None:
        self._stop_file = os.path.expanduser(os.environ.get("PGB_STOP_FILE", ""))

    def _ring(self, *_: object) -> None:
        self.rung = True

    def ringing(self) -> bool:
        if self._stop_file and time.monotonic() >= self._next_look:
            self._next_look = time.monotonic() + _LOOK_SECONDS
            if os.path.exists(self._stop_file):
                self._ring()
        return self.rung
