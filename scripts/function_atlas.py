"""Compute the function of docs/reference/atlas-function.md, and draw that page's figures.

    [LAUNCH="mpirun -n 2"] python scripts/function_atlas.py FOLDER [ATOMISTIC.csv]

It resumes. The comparison is drawn only if the published energies are given, under `name` and `E_Fe_J_m2`.
"""

import csv
import os
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np

import postproc
from pgb.case.units import Scale
from postproc.figures import function as figures
from postproc.figures.style import BLUE, GREY, RED, house_style, panels
from postproc.function import fitting, views

ROOT = Path(__file__).resolve().parent.parent
CASE, IMAGES = ROOT / "benchmarks/cases/bcc-function.toml", ROOT / "docs/images"
FUNCTION, SURVEY = ROOT / "docs/atlas/bcc-function.h5", ROOT / "docs/atlas/function/bcc-408.csv"
KEPT = "name", "left.normal", "left.up", "right.normal", "right.up", "sigma", "gamma", "gamma_error"


def rows_of(table: Path) -> dict[str, dict[str, str]]:
    with table.open(encoding="utf-8-sig", newline="") as file:
        return {row["name"]: row for row in csv.DictReader(file) if row["name"]}


def compute(folder: Path) -> None:
    """The kept table is also the list of the survey's boundaries."""
    for name, options in (("cover", ["--cover", "150"]), ("survey", ["--cases", str(SURVEY)])):
        words = [sys.executable, "-m", "pgb", "sweep", str(CASE), *options, "-o", str(folder / name)]
        if status := subprocess.run([*shlex.split(os.environ.get("LAUNCH", "")), *words]).returncode:
            sys.exit(f"the {name} stopped with status {status}; the same command goes on with it")
    solved = rows_of(folder / "survey/summary.csv")
    rows = [row | {key: solved[name][key] for key in KEPT[-3:]} for name, row in rows_of(SURVEY).items()]
    with SURVEY.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([KEPT, *([row[key] for key in KEPT] for row in rows)])
    postproc.fit_function([folder / "cover", folder / "survey"], FUNCTION, force=True)


def compare(atomistic: Path) -> None:
    ours, theirs = rows_of(SURVEY), rows_of(atomistic)
    gamma, sigma = (np.array([float(row[key]) for row in ours.values()]) for key in ("gamma", "sigma"))
    iron = np.array([float(theirs[name]["E_Fe_J_m2"]) for name in ours])
    unit = gamma @ iron / (gamma @ gamma)
    figure, (axes,) = panels(3.8)
    axes.axline((0, 0), slope=1, color=GREY, linewidth=0.6)
    for label, chosen, colour, marker in (("other Σ", sigma != 3, BLUE, "o"), ("Σ3", sigma == 3, RED, "s")):
        axes.plot(iron[chosen], unit * gamma[chosen], marker, color=colour, markersize=3, alpha=0.7, mew=0, label=label)
        ratios, misses = unit * gamma[chosen] / iron[chosen], unit * gamma[chosen] - iron[chosen]
        print(
            f"{label}: {chosen.sum()} boundaries, correlation {np.corrcoef(gamma[chosen], iron[chosen])[0, 1]:.2f}, "
            f"rms difference {fitting.root_mean_square(misses):.3f} J/m², mean ratio {ratios.mean():.2f}"
        )
    print(f"all: γ = 1 is {unit:.4g} J/m², correlation {np.corrcoef(gamma, iron)[0, 1]:.2f}, ", end="")
    print(f"rms difference {fitting.root_mean_square(unit * gamma - iron):.3f} J/m²")
    axes.set(
        xlabel="atomistic iron (J/m²)",
        ylabel=f"pgb's γ × {unit:.0f} J/m²",
        aspect="equal",
        xlim=(0, 1.5),
        ylim=(0, 1.5),
    )
    axes.legend()
    figure.savefig(IMAGES / "function-iron.png", dpi=130, bbox_inches="tight")


def draw(atomistic: str) -> None:
    function = postproc.load_function(FUNCTION)
    print(*(": ".join(fact) for fact in fitting.facts(function)), sep="\n")
    with house_style():
        figures.curves(list(views.cuts(function)), Scale()).savefig(IMAGES / "function-curves.png", dpi=130)
        maps = list(views.planes(function, figures.ON_SPHERE, 6))
        figures.spheres(maps, Scale()).savefig(IMAGES / "function-planes.png", dpi=130)
        if atomistic:
            compare(Path(atomistic))


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 3 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    compute(Path(sys.argv[1]))
    draw("".join(sys.argv[2:]))
