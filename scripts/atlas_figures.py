"""Draw the figures of docs/reference/atlas.md from the tables in docs/atlas, and print the fits and a line on each.

python scripts/atlas_figures.py [TABLES [IMAGES]]
"""

import csv
import itertools
import json
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
from atlas_parts import PARTS, ROOT, TABLES, Part
from matplotlib.figure import Figure

from pgb.case import sources
from pgb.case.units import Scale, Scales
from postproc.branches import Phases
from postproc.figures.melting import towards_melting
from postproc.figures.states import of_phases
from postproc.figures.style import GREEN, house_style
from postproc.maps.charts import Chart, Curve, Sphere
from postproc.maps.samples import Samples
from postproc.report.maps import drawn

_READ = "gamma", "gamma_error", "stable", "converged", "sigma", "plane_left", "angle_deg", "misorientation", "seconds"
_READ += ("periods",)
_CUBE = np.array(
    [
        np.diag(signs)[list(order)]
        for order in itertools.permutations(range(3))
        for signs in itertools.product((1, -1), repeat=3)
    ]
)


def read(table: Path, part: Part) -> list[dict[str, Any]]:
    grid = sources.resolve(sources.from_file(part.case)).grid
    with table.open(encoding="utf-8") as file:
        rows = [{key: json.loads(row.get(key) or "null") for key in _READ} for row in csv.DictReader(file)]
    for row in rows if part.period else ():  # as a paper writes a cube's plane: (112) for (1 −1 −2)
        if row["sigma"] and "bcc" in part.case.name:
            row["plane_left"] = max(
                itertools.permutations(map(abs, row["plane_left"])), key=lambda h: (h[0] == h[1] > 0, h)
            )
    return [row | {"accuracy": grid.allowed(row["gamma"])} for row in rows]


def chart(rows: list[dict[str, Any]], part: Part) -> Chart:
    samples = Samples.of(rows)
    if part.period:
        return Curve(
            samples, np.array([row["misorientation"] for row in rows]), np.eye(3)[2], math.radians(part.period)
        )
    if rows[0]["angle_deg"] is not None:
        return Curve(samples, np.radians([row["angle_deg"] for row in rows]), None, None)
    normals = np.array([row["plane_left"] for row in rows], float)
    return Sphere(samples, normals / np.linalg.norm(normals, axis=1, keepdims=True), _CUBE)


def draw_melting(table: Path, image: Path) -> None:
    with table.open(encoding="utf-8") as file, house_style():
        header, *rows = csv.reader(file)
        towards_melting(header, np.array(rows, float)).savefig(image, dpi=130)


def draw_phases(table: Path, image: Path) -> None:
    with table.open(encoding="utf-8") as file:
        rows = [{key: json.loads(cell) for key, cell in row.items()} for row in csv.DictReader(file)]
    places = sorted({row["model.r"] for row in rows})
    found = Phases.of([[row for row in rows if row["model.r"] == place] for place in places], places)
    with house_style():
        of_phases(found, "r", Scales(Scale(), Scale())).savefig(image, dpi=130)


def add_ground_states(figure: Figure, table: Path, part: Part) -> None:
    """Where they have a larger cell."""
    lower = [row for row in read(table, part) if row["periods"] > 1]
    if not lower:
        return
    angles, gammas = np.degrees([row["misorientation"] for row in lower]), [row["gamma"] for row in lower]
    axes = figure.axes[0]
    axes.plot(angles, gammas, "v", color=GREEN, label="ground state, with its periods")
    for angle, row in zip(angles, lower):
        axes.annotate(row["periods"], (angle, row["gamma"]), (0, -10), textcoords="offset points", ha="center")
    for legend in figure.legends:
        legend.remove()
    axes.legend(loc="lower center")


def main(tables: Path = TABLES, images: Path = ROOT / "docs/images") -> None:
    for name, part in PARTS.items():
        if not part.drawn:
            continue
        if part.melting and (tables / f"{name}.csv").exists():
            draw_melting(tables / f"{name}.csv", images / f"atlas-{name}.png")
            continue
        if part.phases and (tables / f"{name}.csv").exists():
            draw_phases(tables / f"{name}.csv", images / f"atlas-{name}.png")
            continue
        rows = read(tables / f"{name}.csv", part) if (tables / f"{name}.csv").exists() else []
        if not (solved := [row for row in rows if row["gamma"] is not None]):
            print(f"\n{name}: not computed")
            continue
        made = chart(solved, part)
        with house_style():
            found = drawn(made)
            for ground in (tables / f"{other}.csv" for other in PARTS if PARTS[other].beside == name):
                add_ground_states(found.figure, ground, part)
            found.figure.savefig(images / f"atlas-{name}.png", dpi=130)
        print(
            f"\n{name}: {len(solved)} boundaries in {sum(row['seconds'] for row in solved):.0f} s; "
            f"{made.samples.short.sum()} fall short, and {len(rows) - len(solved)} failed"
        )
        if found.fit:
            print(f"{found.fit.as_text()}\n{found.fit.note}")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
