"""Solve the gallery's cases on one core, draw them into docs/images, and print their figures.

python scripts/gallery.py FOLDER_FOR_RESULTS [NAME ...]
"""

import math
import subprocess
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import postproc
from postproc.figures.alloy import each_field
from postproc.figures.columns import along_the_axis
from postproc.figures.fields import picture, samples, shared_scale
from postproc.figures.style import house_style, in_units, panels
from postproc.structure.columns import columns

ROOT = Path(__file__).parent.parent
NAMES = (
    "hex-commensurate-tilt",
    "hex-asymmetric-tilt",
    "lamellar-twist",
    "bcc-sigma5",
    "bcc-tilt",
    "bcc-twist",
    "bcc-general",
    "bcc-melt",
    "gyroid-twin",
    "dodecagonal-tilt",
    "icosahedral-tilt",
    "lamellar-hex",
    "binary-pfc",
    "binary-xpfc",
    "boron-nitride",
    "graphene",
)
_WIDEST = 20 * math.pi  # of x, on either side


def cuts(result: postproc.Result) -> Figure:
    """A cut across the boundary, and for a three-dimensional field the plane x = 0."""
    reach = min(result.L, _WIDEST)
    x, side, zero = samples(-reach, reach, 1), samples(0, max(reach * 0.8, 12 * math.pi), 1), np.zeros(1)
    cuts = [(x, result.on_grid(x, side, zero)[:, :, 0], "x", "y", "z = 0")]
    if not result.planar:
        cuts.append((side, result.on_grid(zero, side, side)[0], "y", "z", "x = 0"))
    widths = [np.ptp(across) for across, *_ in cuts]
    figure, axes = panels(min(3.0, 6.2 * side[-1] / sum(widths) + 0.6), 1, len(cuts), width_ratios=widths)
    for panel, (across, cut, horizontal, vertical, title) in zip(axes, cuts):
        image = picture(panel, across, side, cut, **shared_scale(*(cut[1] for cut in cuts)))
        panel.set_title(title)
        in_units(panel.xaxis, horizontal, result.scales.length)
        in_units(panel.yaxis, vertical, result.scales.length)
    figure.colorbar(image, ax=axes, label=result.variable, pad=0.015)
    return figure


def bonds(result: postproc.Result) -> Figure:
    found = columns(result)
    assert found
    return along_the_axis(found, result.scales.length, "")


_DRAWN_BY = {"binary-pfc": each_field, "binary-xpfc": each_field, "boron-nitride": bonds, "graphene": bonds}


def main(folder: Path, names: list[str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name in names or NAMES:
        path = folder / f"{name}.h5"
        command = [sys.executable, "-m", "pgb", "run", ROOT / f"jobs/cases/{name}.toml", "--resume", "-o", path]
        subprocess.run(command, check=True, capture_output=True)
        result = postproc.load(path)
        with house_style():
            figure = _DRAWN_BY.get(name, cuts)(result)
            figure.savefig(ROOT / f"docs/images/{name}.jpg", dpi=130, bbox_inches="tight", pil_kwargs={"quality": 88})
        figures = "d = {dimension}, L = {L:.4g}, {modes} modes, γ = {gamma:.7f} ± {gamma_error:.0e}, {seconds:.1f} s"
        print(name, figures.format(**result.summary), *result.summary["warnings"], sep="; ", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
