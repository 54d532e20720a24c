"""The entry point: it joins the ranks, runs a command, and ends them all with one message whatever happens."""

import importlib
import io
import os
import sys
import time
import traceback
from collections.abc import Sequence
from typing import Any

from pgb.cli import arguments as command_line
from pgb.cli.signals import Alarm
from pgb.errors import PgbError
from pgb.parallel import launch
from pgb.terminal.console import Console, describe_failure

_MODULES = {"status": "run"}
_SOLVING = ("run", "sweep", "converge")


def main(words: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    launch.default_to_one_thread()
    os.environ.setdefault("MPI4PY_RC_INITIALIZE", "false")  # only `launch.world` starts MPI
    os.environ.setdefault("MPI4PY_RC_FINALIZE", "true")
    comm = None
    try:
        alarm = Alarm()
        try:
            arguments = command_line.parse(sys.argv[1:] if words is None else words)
            if arguments.command in _SOLVING:
                alarm.listen()
        except PgbError:
            comm = launch.world()  # so that no rank exits before the first has spoken
            raise
        comm = launch.world()
        return _run(arguments, comm, alarm)
    except PgbError as error:
        if comm.Get_rank() if comm else (launch.launched_as() or (1, 0))[1]:
            time.sleep(0 if comm else 2)  # the launcher kills the first rank as soon as another fails
        else:
            print(f"pgb: error: {error}", file=sys.stderr, flush=True)
        return error.exit_status
    except KeyboardInterrupt:
        return 1
    except Exception as error:
        _abort(error, comm)
        return 1


def _run(arguments: Any, comm: Any, alarm: Alarm) -> int:
    import numpy as np

    from pgb.cli.job import Session
    from pgb.cli.options import wall_seconds
    from pgb.parallel.ranks import Ranks

    np.seterr(all="ignore")  # a NaN is caught at the next reduction, and reported once
    ranks = Ranks(comm)
    session = Session(
        ranks, Console(ranks.root, arguments.json), alarm.ringing, wall_seconds(getattr(arguments, "wall_time", None))
    )
    module = importlib.import_module(f"pgb.cli.{_MODULES.get(arguments.command, arguments.command)}")
    return int(getattr(module, arguments.command)(arguments, session))


def _abort(error: Exception, comm: Any) -> None:
    """The other ranks may be waiting in a collective, so only MPI's abort can end them."""
    if comm:
        # If many ranks fail alike, the lowest aborts the job before the others speak.
        rank = comm.Get_rank()
        time.sleep(min(2.5 * rank.bit_length() ** 0.5, 6))
    if os.environ.get("PGB_DEBUG"):
        traceback.print_exception(error)
    place = f" on rank {comm.Get_rank()}" if comm else ""
    print(f"pgb: error{place}: {describe_failure(error)}", file=sys.stderr, flush=True)
    if comm:
        comm.Abort(1)
