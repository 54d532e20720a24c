"""The parts of the atlas, cheapest first: for each its case, and the options of the sweeps that fill its folder."""

from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
TABLES = ROOT / "docs/atlas"
_CASES = ROOT / "jobs/atlas"
_PLANES = "[1,0,0] [1,1,0] [1,1,1] [2,1,0] [2,1,1] [2,2,1] [3,1,0] [3,1,1] [3,2,0] [3,2,1] [4,1,1] [3,3,2]"

# Mean densities ever nearer to melting, which is at −0.196064 for the hexagons and −0.206584 for bcc.
_HEX = "-0.18 -0.19 -0.194 -0.1953 -0.1958 -0.196 -0.19604 -0.19606"
_BCC = "-0.18 -0.195 -0.202 -0.205 -0.206 -0.2064 -0.20653 -0.20657"
_R = "-0.21 -0.2 -0.19 -0.18 -0.165 -0.155"  # at the mean −0.25, between the hexagonal phase and the melt


class Part(NamedTuple):
    case: Path
    sweeps: list[str]
    period: float | None = None  # in degrees, of a series of tilts
    melting: bool = False  # whether its table is the report's premelting.csv, and not the sweep's summary.csv
    drawn: bool = True
    beside: str = ""  # the part of one period, in whose figure these ground states are drawn
    phases: bool = False  # whether its table has every minimum of each case


PARTS = {
    "hex-tilts": Part(
        _CASES / "hex-tilts.toml",
        ["--sigma-max 43 --misorientation 2deg 3deg 4deg:24deg:4deg 26deg 30deg 34deg 36deg:56deg:4deg 58deg"],
        60,
    ),
    "bcc-melt": Part(
        _CASES / "bcc-melt.toml",
        [f"--vary left.normal {_PLANES}", "--random 6"],
    ),
    "hex-wet": Part(_CASES / "hex-wet.toml", [f"--vary model.mean {_HEX}"], melting=True),
    "hex-dry": Part(_CASES / "hex-dry.toml", [f"--vary model.mean {_HEX}"], melting=True),
    "bcc-premelting": Part(_CASES / "bcc-premelting.toml", [f"--vary model.mean {_BCC}"], melting=True),
    "bcc-100": Part(_CASES / "bcc-100.toml", ["--sigma-max 41"], 90),
    "bcc-110": Part(_CASES / "bcc-110.toml", ["--sigma-max 33"], 180),
    "bcc-100-ground": Part(_CASES / "bcc-100.toml", ["--sigma-max 19 --cells 4"], drawn=False, beside="bcc-100"),
    "bcc-110-ground": Part(_CASES / "bcc-110.toml", ["--sigma-max 19 --cells 4"], drawn=False, beside="bcc-110"),
    "bcc-sigma5": Part(ROOT / "jobs/cases/bcc-sigma5.toml", [f"--cells 4 --vary model.r {_R}"], phases=True),
    "bcc-general": Part(_CASES / "bcc-general.toml", ["--random 12"]),
    "bcc-snapped": Part(_CASES / "bcc-snapped.toml", ["--random 32"]),
    "bcc-unsnapped": Part(_CASES / "bcc-unsnapped.toml", ["--random 2", "--random 3 --accuracy 8%"], drawn=False),
}
