"""The command line's options, and its one message for any failure. It imports nothing heavy."""

import argparse
import os
import sys
from collections.abc import Sequence

from pgb.files.paths import as_path
from pgb.parallel.launch import default_to_one_thread
from pgb.terminal.console import complain, describe_failure, prepare_streams
from pgb.terminal.parser import Parser, shield_negatives

_EPILOG = "Numbers may be expressions such as -20pi. Exit status: 0, or 2 with a message."
_EVALUATE = "add a fitted function's energies to a list of boundaries"


def _add_functions(fit: argparse.ArgumentParser, export: argparse.ArgumentParser) -> None:
    fit.add_argument("inputs", nargs="+", type=as_path, metavar="DIR_OR_LIST", help="results, folders, or one CSV file")
    fit.add_argument("-o", "--output", required=True, metavar="FILE", help="such as function.h5")
    fit.add_argument("--phase", metavar="NAME", help="of a list: its crystal, such as bcc")
    fit.add_argument("--column", metavar="NAME", help="of a list: the column that holds its energies")
    fit.add_argument("--json", action="store_true", help="print one JSON object")
    export.add_argument("--prefix", metavar="NAME", help="C: what the header's names begin with (default pgb)")
    export.add_argument("--grains", type=as_path, metavar="FILE.csv", help="MOOSE: a grain in each row, as euler (deg)")
    export.add_argument("--mobility", metavar="M0", help="MOOSE: the mobility's prefactor in m^4/(J s)")
    export.add_argument("--activation-energy", metavar="Q", help="MOOSE: that of the mobility, in eV")
    for each in (fit, export):
        each.add_argument("--unit", help='what a function\'s gamma = 1 is, as in "1 mJ/m^2"; by default from [units]')
        each.add_argument("--force", action="store_true", help="replace an existing function, header or table")


def _add_evaluate(evaluate: argparse.ArgumentParser) -> None:
    evaluate.add_argument("function", type=as_path, metavar="FUNCTION.h5", help="what fit wrote")
    evaluate.add_argument("list", type=as_path, metavar="LIST.csv", help="any list that `pgb sweep --cases` takes")
    evaluate.add_argument("-o", "--output", required=True, metavar="OUT.csv", help="the list with further columns")
    evaluate.add_argument("--no-facets", action="store_true", help="leave out the test for facets, the slow part")
    evaluate.add_argument("--force", action="store_true", help="replace an existing output")


def _parser() -> argparse.ArgumentParser:
    parser = Parser(prog="python -m postproc", description="Analyse pgb's result files.", epilog=_EPILOG)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=text, description=f"{text[0].upper()}{text[1:]}.", epilog=_EPILOG)
        added.add_argument("--allow-unconverged", action="store_true", help="also take a run that has not converged")
        return added

    report = command("report", "write tables, figures and index.html")
    report.add_argument("inputs", nargs="+", type=as_path, metavar="FILE_OR_DIR", help="results, or folders of them")
    report.add_argument("-o", "--output", type=as_path, default="report", metavar="DIR", help="default report")
    report.add_argument("--brief", action="store_true", help="of several results, only compare them")
    report.add_argument("--excel", action="store_true", help="begin each CSV file with the byte-order mark for Excel")
    width = command("width", "print the interface region and its width")
    spectrum = command("spectrum", "print the primary spectral indices on a slice")
    spectrum.add_argument("--x", default=0.0, help="the slice (default 0)")
    dislocations = command("dislocations", "print the dislocations of a boundary in two dimensions")
    dislocations.add_argument("--y", nargs=2, metavar=("FROM", "TO"), help="default: a stretch that holds about 40")
    export = command("export", "write a field as a .vti file or as atoms; or a function for C or for MOOSE")
    export.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="FILE",
        help="FILE.vti, FILE.extxyz or FILE.data; of a function, FILE.h",
    )
    for axis, default in zip("xyz", ("the slab", "0 to 20pi/q", "as y, or 0 if the field does not vary in z")):
        export.add_argument(f"--{axis}", nargs=2, metavar=("FROM", "TO"), help=f"default: {default}")
    export.add_argument("--spacing", metavar="H", help="the largest distance between points (default 0.5/q)")
    export.add_argument(
        "--lattice-constant", metavar="A", help="atoms: the conventional cell's edge a in Å, if not by [units]"
    )
    export.add_argument("--element", metavar="SYMBOL", help="atoms: their species (default X)")
    export.add_argument("--repeat", nargs=2, metavar=("NY", "NZ"), help="atoms: repeat a periodic cell (default 1 1)")
    _add_functions(command("fit", "fit a function of all five angles, to results or to a list of energies"), export)
    _add_evaluate(
        commands.add_parser("evaluate", help=_EVALUATE, description=f"{_EVALUATE.capitalize()}.", epilog=_EPILOG)
    )

    for single in (width, spectrum, dislocations, export):
        single.add_argument("file", type=as_path, metavar="FILE")
    for spectral in (report, width, spectrum):
        spectral.add_argument("--threshold", help="the intensity above which a mode is primary (default 1e-2)")
    for oscillating in (report, width):
        oscillating.add_argument("--rho", help="calm means below this share of the largest swing (default 0.1)")
    for printing in (width, spectrum, dislocations):
        printing.add_argument("--json", action="store_true", help="print one JSON object")
    return parser


def main(words: Sequence[str] | None = None) -> int:
    default_to_one_thread()
    prepare_streams()
    try:
        arguments = _parser().parse_args(shield_negatives(sys.argv[1:] if words is None else words))
        from postproc import commands

        getattr(commands, arguments.command)(arguments)
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        if os.environ.get("PGB_DEBUG"):
            raise
        complain(f"postproc: error: {describe_failure(error)}")
        return 2
    return 0
