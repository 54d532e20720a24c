"""The entry point: it joins the ranks, runs a command, and ends them all with one message whatever happens."""

import argparse
import gc
import importlib
import os
import sys
import time
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from pgb.cli import arguments as command_line
from pgb.cli.signals import STARTED, Alarm
from pgb.errors import PgbError
from pgb.files.paths import as_path, output_file
from pgb.parallel import launch
from pgb.terminal.console import Console, complain, describe_failure, prepare_streams

_SOLVING = ("run", "sweep", "converge")
_FILE_NAMES = {"run": "run.h5", "bulk": "bulk.h5"}  # for an output that ends with a slash
_ONE_COMMAND = "All ranks solve one case together; for several cases use `pgb sweep`, or a job array"


def main(words: Sequence[str] | None = None) -> int:
    prepare_streams()
    words = sys.argv[1:] if words is None else words
    launch.default_to_one_thread()
    os.environ.setdefault("MPI4PY_RC_INITIALIZE", "false")  # only `launch.world` starts MPI
    os.environ.setdefault("MPI4PY_RC_FINALIZE", "true")
    comm = None
    try:
        alarm = Alarm()
        try:
            arguments = command_line.parse(words)
        except PgbError:
            comm = launch.world()  # so that no rank exits before the first has spoken
            _require_one_command(words, comm)
            raise
        if arguments.command == "status":
            from pgb.cli.status import status

            return _in_turn(status(arguments, Console(_rank(None) == 0, arguments.json)), None)
        if arguments.command in _SOLVING:
            alarm.listen()
        comm = launch.world()
        module = _imported(arguments.command)
        _require_one_command(words, comm)
        return _run(getattr(module, arguments.command), arguments, comm, alarm)
    except PgbError as error:
        if _rank(comm) == 0:
            complain(f"pgb: error: {error}")
        return _in_turn(error.exit_status, comm)
    except KeyboardInterrupt:
        return 1
    except Exception as error:
        _abort(error, comm)
        return 1


def _rank(comm: Any) -> int:
    return comm.Get_rank() if comm else (launch.launched_as() or (1, 0))[1]


def _in_turn(status: int, comm: Any) -> int:
    """A launcher kills the first rank as soon as another fails, and without MPI nothing makes the others wait."""
    if status and not comm and _rank(comm):
        time.sleep(2)
    return status


def _require_one_command(words: Sequence[str], comm: Any) -> None:
    """A wrapper script can hand each rank other words, or another folder."""

    def request() -> dict[str, Any]:
        given = vars(command_line.parse(words)) | {"wall_time": None}  # which each rank may well work out itself
        paths = {name: value for name, value in given.items() if isinstance(value, Path) or name == "output"}
        return given | {name: os.path.abspath(as_path(path)) for name, path in paths.items() if path}

    if comm:
        from pgb.parallel.agreement import agreed
        from pgb.parallel.ranks import Ranks

        agreed(Ranks(comm), "the command", request, _ONE_COMMAND)


def _inputs(arguments: argparse.Namespace) -> tuple[Path, ...]:
    given = vars(arguments)
    # Unless it is forced, an existing output is resumed or refused, and then --start-from has no part.
    start = given.get("start_from") if given.get("force") and not given.get("resume") else None
    return tuple(filter(None, [given.get("case"), start]))


def _imported(command: str) -> ModuleType:
    """Modules stay for good, so the garbage collector is spared walking them, now and at the exit."""
    gc.disable()
    try:
        return importlib.import_module(f"pgb.cli.{command}")
    finally:
        gc.freeze()
        gc.enable()


def _run(command: Callable[..., int], arguments: argparse.Namespace, comm: Any, alarm: Alarm) -> int:
    import numpy as np

    from pgb.cli.options import wall_seconds
    from pgb.parallel.ranks import Ranks
    from pgb.study.job import Session

    np.seterr(all="ignore")  # a NaN is caught at the next reduction, and reported once
    ranks = Ranks(comm)
    if ranks.root:
        alarm.watch_stop_file()
    seconds = wall_seconds(getattr(arguments, "wall_time", None))
    name = _FILE_NAMES.get(arguments.command)
    if name and arguments.output is not None and not getattr(arguments, "dry_run", False):
        arguments.output = ranks.on_root(lambda: output_file(arguments.output, name))
    session = Session(ranks, Console(ranks.root, arguments.json), alarm.ringing, seconds, _inputs(arguments), STARTED)
    return command(arguments, session)


def _abort(error: Exception, comm: Any) -> None:
    """The other ranks may be waiting in a collective, so only MPI's abort can end them."""
    if comm:
        # If many ranks fail alike, the lowest aborts the job before the others speak.
        rank = comm.Get_rank()
        time.sleep(min(2.5 * rank.bit_length() ** 0.5, 6))
    if os.environ.get("PGB_DEBUG"):
        traceback.print_exception(error)
    place = f" on rank {comm.Get_rank()}" if comm else ""
    complain(f"pgb: error{place}: {describe_failure(error)}")
    if comm:
        comm.Abort(1)
