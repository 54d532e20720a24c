"""A trial of reading a file in a child process, for files on whose damage the HDF5 library itself can crash."""

import faulthandler
import os
import resource
import signal
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

_CRASHES = (signal.SIGSEGV, signal.SIGBUS, signal.SIGABRT, signal.SIGFPE, signal.SIGILL)
_LONGEST_SECONDS = 20


def crashes(task: Callable[[], object]) -> bool:
    """False also where that cannot be tried. Some networks' MPI libraries do not survive a fork."""
    if getattr(sys.modules.get("mpi4py.MPI"), "Is_initialized", bool)():
        return False
    with suppress(OSError), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of forking beside threads, whose locks the alarm guards against
        status = os.waitpid(os.fork() or _attempt(task), 0)[1]
        return os.WIFSIGNALED(status) and os.WTERMSIG(status) in _CRASHES
    return False


def _attempt(task: Callable[[], object]) -> NoReturn:
    try:
        faulthandler.disable()
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(_LONGEST_SECONDS)
        task()
    finally:
        os._exit(0)
