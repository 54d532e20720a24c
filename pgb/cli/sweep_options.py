"""The options that only `sweep` has. It imports nothing heavy."""

import argparse

from pgb.files.paths import as_path


def add_sweep_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--inclination",
        nargs="+",
        action="extend",
        metavar="A",
        help="turn the boundary's plane about z, at a fixed misorientation; a list, or FIRST:LAST:STEP",
    )
    parser.add_argument("--sigma-max", metavar="S", help="every symmetric tilt about boundary.axis up to this sigma")
    parser.add_argument("--random", metavar="K", help="K boundaries, uniform over all five angles; see solver.seed")
    parser.add_argument("--cover", metavar="K", help="K commensurate boundaries, chosen for `postproc fit`")
    parser.add_argument(
        "--vary", nargs="+", action="append", default=[], metavar=("TABLE.KEY", "VALUE"), help="a key and its values"
    )
    parser.add_argument(
        "--cases", type=as_path, metavar="FILE.csv", help="a case in each row, under columns such as left.euler.1 (deg)"
    )
    parser.add_argument("--dry-run", action="store_true", help="list the cases with their geometry and cost, and stop")
    parser.add_argument("--groups", metavar="G", help="how many cases run side by side (default: as many as possible)")
