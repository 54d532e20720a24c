"""`pgb status`. It starts no MPI, so it answers from any shell."""

import argparse

from pgb.errors import DamagedFile
from pgb.files import format
from pgb.terminal.console import Console


def status(arguments: argparse.Namespace, console: Console) -> int:
    try:
        summary = format.verify(arguments.file).summary
    except DamagedFile as error:
        console.result({"converged": False, "stop_reason": "damaged", "message": str(error)}, "damaged")
        raise
    console.result(summary, summary.get("stop_reason", "unknown"))
    return 0 if summary.get("converged") else 3
