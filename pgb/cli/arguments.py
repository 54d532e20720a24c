"""The commands and their options. It imports nothing heavy, so that --help is instant."""

import argparse
import re
from collections.abc import Sequence
from typing import Any

from pgb.cli.sweep_options import add_sweep_options
from pgb.errors import InputError
from pgb.files.paths import as_path
from pgb.terminal.parser import Parser, shield_negatives
from pgb.version import __version__

# The options that stand for a case key.
_KEY_OPTIONS = {
    "L": "half the slab's length (default 40pi; with --free, from the accuracy)",
    "N": "polynomial degree in x; with --free, a resolution as fine (default: from the accuracy)",
    "NF": "keep the modes with |k| <= NF (default: from the accuracy)",
    "accuracy": "error allowed in gamma, as in 1e-6 or 1%% (default 1e-5, or what a free run gets in two minutes)",
    "method": "aa-bpg (default) or lbfgs (default with --free)",
    "tol": "residual at which to stop (default 1e-8; with --free, from the accuracy)",
    "starts": "try this many starts in each cell, and keep the lowest (default 1; with --free, a search)",
    "cells": "search every cell of up to this many periods, at most 12, of a free boundary (default 1)",
    "keep": "save this many of the lowest states: the second as NAME.2.h5, and so on (default 1)",
    "snap": "solve the commensurate boundary of the smallest cell within this turn of both grains, as in 2deg",
    "preset": "paper: the set-up behind the paper's tables",
}
_TURN_OPTIONS = {
    "theta": "symmetric tilt: the grains are turned by -A and A about z (default 16pi/63)",
    "misorientation": "the whole angle of that tilt: the same as --theta A/2",
    "twist": "then turn them by -A and A about x; alone, there is no tilt",
}
_EPILOG = """Numbers may be expressions: 16pi/63, 22.5deg, "atan(sqrt(3)/2)".
Exit status: 0 converged, 2 bad input, 3 stopped early with a file that resumes, 1 anything else."""


def _add_case(parser: argparse.ArgumentParser, several: Sequence[str] = (), solving: bool = True) -> None:
    parser.add_argument(
        "case", nargs="?", type=as_path, metavar="CASE.toml", help="the case file; every key is optional"
    )
    if solving:
        parser.add_argument(
            "--free", action="store_true", help="the boundary's own energy: free grains, free mass, an endless slab"
        )
    described = _TURN_OPTIONS | _KEY_OPTIONS if solving else {}
    for name, text in described.items():
        listed: dict[str, Any] = {"nargs": "+", "action": "extend"} if name in several else {}
        ranges = "; a list, or FIRST:LAST:STEP" if listed else ""
        parser.add_argument(f"--{name}", metavar="A" if name in _TURN_OPTIONS else None, help=text + ranges, **listed)
    parser.add_argument(
        "--set", action="append", default=[], metavar="TABLE.KEY=VALUE", help="any case key; repeatable"
    )
    parser.add_argument("--force", action="store_true", help="replace existing output")
    _add_json(parser)
    if solving:
        parser.add_argument(
            "--wall-time", metavar="T", help="save and stop in time: seconds, MM:SS, HH:MM:SS or D-HH:MM"
        )


def _add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object; progress goes to standard error")


def _add_study(parser: argparse.ArgumentParser, several: Sequence[str], needed: bool = True) -> None:
    _add_case(parser, several)
    parser.add_argument(
        "-o", "--output", type=as_path, required=needed, metavar="DIR", help="the folder for the results"
    )
    parser.add_argument("--resume", action="store_true", help="go on from the files in DIR, which is the default")


def _parser() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    parser = Parser(
        prog="pgb", description="Quasiperiodic grain boundaries of phase-field crystal models.", epilog=_EPILOG
    )
    parser.add_argument("--version", action="version", version=f"pgb {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=text, description=f"{text[0].upper()}{text[1:]}.", epilog=_EPILOG)

    run = command("run", "solve one boundary")
    _add_case(run)
    run.add_argument(
        "-o",
        "--output",
        default="run.h5",
        metavar="FILE",
        help="default run.h5, which is also the name inside a DIR/",
    )
    run.add_argument("--resume", action="store_true", help="go on from the result file if it exists")
    run.add_argument("--start-from", type=as_path, metavar="FILE", help="start from another result, at any N and NF")
    run.add_argument("--dry-run", action="store_true", help="print the size, memory and useful ranks, and stop")
    run.add_argument("--profile", action="store_true", help="print where the time went")

    sweep = command("sweep", "solve many angles, many values of any key, or a list of boundaries")
    _add_study(sweep, ("theta", "misorientation", "twist"), needed=False)
    add_sweep_options(sweep)

    converge = command("converge", "study convergence in N, NF or L")
    _add_study(converge, ("N", "NF", "L"))
    converge.add_argument("--start-from", type=as_path, metavar="FILE", help="start the first level from this result")

    bulk = command("bulk", "solve the left grain's bulk phase")
    _add_case(bulk, solving=False)
    bulk.add_argument("-o", "--output", metavar="FILE", help="save the phase, for `postproc report`")
    bulk.add_argument("--compare", action="store_true", help="rank all phases by energy and by grand potential")

    status = command("status", "print why a result's run stopped, and exit as that run should have")
    status.add_argument("file", type=as_path, metavar="FILE")
    _add_json(status)
    _add_json(command("doctor", "show which MPI, HDF5, FFT and BLAS are in use"))
    return parser, dict(commands.choices)


def _rejoined(words: Sequence[str]) -> list[str]:
    """Join what the shell split of an unquoted `30 deg` or `left.normal=[1 -1 0]`."""
    joined: list[str] = []
    for word in words:
        if word.lower() in ("deg", "°", "rad") and joined and re.search(r"[\d)\]]$", joined[-1]):
            joined[-1] += word
        elif joined and re.fullmatch(r"([^\[]*=)?\[[^\]]*", joined[-1]) and re.match(r"-?[\d.\]]", word):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined


def _instead_of(option: str, options: Sequence[str]) -> str:
    from pgb.case import hints, schema

    name = option.removeprefix("--").replace("-", "_").lower()
    homes = [f"{table}.{key}" for table, keys in schema.TABLES.items() for key in keys if key.lower() == name]
    if homes and option.lower() not in map(str.lower, options):
        return f"write --set {homes[0]}=VALUE" + (f", or {' or '.join(homes[1:])}" if homes[1:] else "")
    return hints.hint(option, options)


def parse(words: Sequence[str]) -> argparse.Namespace:
    parser, commands = _parser()
    arguments, unknown = parser.parse_known_args(shield_negatives(_rejoined(words)))
    if unknown:
        options = re.findall(r"--[\w-]+", commands[arguments.command].format_usage())
        word = unknown[0].strip()
        fix = (
            _instead_of(word.partition("=")[0], options)
            if word.startswith("--")
            else "put quotes around a value with spaces"
        )
        raise InputError(f"{arguments.command} does not take {word}; {fix}")
    return arguments
