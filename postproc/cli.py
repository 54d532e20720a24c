"""The command line's options, and its one message for any failure. It imports nothing heavy."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from pgb.parallel.launch import default_to_one_thread
from pgb.terminal.console import describe_failure
from pgb.terminal.parser import Parser, shield_negatives

_EPILOG = "Numbers may be expressions such as -20pi. Exit status: 0, or 2 with a message."


def _parser() -> argparse.ArgumentParser:
    parser = Parser(prog="python -m postproc", description="Analyse pgb's result files.", epilog=_EPILOG)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=text, description=f"{text.capitalize()}.", epilog=_EPILOG)
        added.add_argument("--allow-unconverged", action="store_true", help="also take a run that has not converged")
        return added

    report = command("report", "write tables, figures and index.html")
    report.add_argument("inputs", nargs="+", type=Path, metavar="FILE_OR_DIR", help="results, or folders of them")
    report.add_argument("-o", "--output", type=Path, default=Path("report"), metavar="DIR", help="default report")
    width = command("width", "print the interface region and its width")
    spectrum = command("spectrum", "print the primary spectral indices on a slice")
    spectrum.add_argument("--x", default=0.0, help="the slice (default 0)")
    export = command("export", "write the field on a box as a .vti file")
    export.add_argument("-o", "--output", type=Path, required=True, metavar="FILE.vti")
    for axis, default in zip("xyz", ("the slab", "0 to 20pi", "as y, or 0 if the field does not vary in z")):
        export.add_argument(f"--{axis}", nargs=2, metavar=("FROM", "TO"), help=f"default: {default}")
    export.add_argument("--spacing", metavar="H", help="the largest distance between points (default 0.5)")

    for single in (width, spectrum, export):
        single.add_argument("file", type=Path, metavar="FILE")
    for spectral in (report, width, spectrum):
        spectral.add_argument("--threshold", help="the intensity above which a mode is primary (default 1e-2)")
    for oscillating in (report, width):
        oscillating.add_argument("--rho", help="calm means below this share of the largest swing (default 0.1)")
    for printing in (width, spectrum):
        printing.add_argument("--json", action="store_true", help="print one JSON object")
    return parser


def main(words: Sequence[str] | None = None) -> int:
    default_to_one_thread()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = _parser().parse_args(shield_negatives(sys.argv[1:] if words is None else words))
        from postproc import commands

        getattr(commands, arguments.command)(arguments)
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        if os.environ.get("PGB_DEBUG"):
            raise
        print(f"postproc: error: {describe_failure(error)}", file=sys.stderr)
        return 2
    return 0
