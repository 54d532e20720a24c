"""From an orientation map of a bcc crystal in orix to the same map with its boundaries coloured by γ.

python scripts/grain_map.py FOLDER [GRAINS]                 a small synthetic map
python scripts/grain_map.py FOLDER --map FILE --frame=y,x   your own, on a square grid

A section shows only the trace of each boundary, and not how its plane leans below the surface. Here the planes are
taken as square to the section, as in a film of columnar grains.
"""

import argparse
import itertools
import sys
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from orix.crystal_map import CrystalMap, Phase, PhaseList, create_coordinate_arrays
from orix.io import load
from orix.quaternion import Orientation, Rotation, symmetry
from scipy.sparse import coo_array, csgraph

import pgb
from postproc.figures.style import house_style, panels

PIXELS = 80
SHORTEST_TRACE = 6  # pixels; a shorter one has no direction to speak of
WITHIN_A_GRAIN = np.radians(5)  # between neighbouring pixels; the customary limit
AXES = {"x": (1, 0, 0), "y": (0, 1, 0), "-x": (-1, 0, 0), "-y": (0, -1, 0)}
FRAME = (
    "the map's directions along which the Euler angles' own x and y lie, which the file does not record: x,y if both "
    "frames are one, and y,x for EDAX's usual setting, where they differ by 180 degrees about x + y"
)
IRON = {"model": {"form": "pfc", "r": -0.2, "mean": -0.25}, "left.phase": "bcc", "right.phase": "bcc"}


def synthetic_map(grains: int) -> CrystalMap:
    """A film with [001] along z."""
    rng = np.random.default_rng(3)
    coordinates, _ = create_coordinate_arrays((PIXELS, PIXELS))
    seeds = rng.uniform(0.1 * PIXELS, 0.9 * PIXELS, (grains, 2))
    grain = np.hypot(coordinates["x"] - seeds[:, :1], coordinates["y"] - seeds[:, 1:]).argmin(axis=0)
    euler = np.zeros((grains, 3))
    euler[:, 0] = np.round(90 * rng.permutation(grains) / grains + rng.uniform(0, 5, grains), 1)
    phases = PhaseList(Phase("iron", point_group="m-3m"))
    rotations = Rotation.from_euler(euler[grain], degrees=True)
    return CrystalMap(rotations, phase_list=phases, prop={"grain": grain}, **coordinates)


def neighbours(xmap: CrystalMap) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of indexed pixels that touch, both ways round."""
    pixel = np.arange(xmap.size).reshape(xmap.shape)
    one, other = np.r_[pixel[:, :-1].ravel(), pixel[:-1].ravel()], np.r_[pixel[:, 1:].ravel(), pixel[1:].ravel()]
    indexed = xmap.is_indexed[one] & xmap.is_indexed[other]
    return np.r_[one[indexed], other[indexed]], np.r_[other[indexed], one[indexed]]


def measured_map(file: Path) -> CrystalMap:
    xmap = load(file)
    if xmap.ndim != 2 or xmap.size != np.prod(xmap.shape):
        raise ValueError("its pixels do not fill a square grid")
    (one, other), orientations = neighbours(xmap), Orientation(xmap.rotations, symmetry.Oh)
    alike = orientations[one].angle_with(orientations[other]) < WITHIN_A_GRAIN
    links = coo_array((np.ones(alike.sum()), (one[alike], other[alike])), shape=(xmap.size, xmap.size))
    xmap.prop["grain"] = csgraph.connected_components(links)[1]
    return xmap


def boundaries(xmap: CrystalMap, frame: str) -> list[dict[str, Any]]:
    """A row for each two grains that touch, with the ends of a straight line through their trace. See FRAME."""
    grain, points = xmap.prop["grain"], np.column_stack([xmap.x, xmap.y])
    euler_axes, (one, other) = np.array([AXES[name] for name in frame.split(",")]), neighbours(xmap)
    pairs, lengths = np.unique([grain[one], grain[other]], axis=1, return_counts=True)
    rows = []
    for left, right in pairs.T[(pairs[0] < pairs[1]) & (lengths >= SHORTEST_TRACE)]:
        across = (grain[one] == left) & (grain[other] == right)
        inside, outside = points[one[across]], points[other[across]]
        trace = (inside + outside) / 2
        centre = trace.mean(axis=0)
        along, normal = np.linalg.svd(trace - centre, full_matrices=False)[2]
        normal *= np.sign(normal @ (outside - inside).sum(axis=0))  # from the left grain into the right
        reach = (trace - centre) @ along
        rows.append(
            {
                "name": f"{left}-{right}",
                "left.euler (deg)": xmap.rotations[one[across][0]].to_euler(degrees=True)[0],
                "right.euler (deg)": xmap.rotations[other[across][0]].to_euler(degrees=True)[0],
                "boundary.normal": [*(euler_axes @ [*normal, 0]), 0],
                **dict(zip(("x0", "y0", "x1", "y1"), (centre + np.outer([reach.min(), reach.max()], along)).ravel())),
            }
        )
    return rows


def draw(xmap: CrystalMap, rows: list[dict[str, Any]], image: Path) -> None:
    turns = xmap.rotations.to_euler(degrees=True)[:, [0, 2]].sum(axis=1) % 90
    ends = np.reshape([[float(row[name]) for name in ("x0", "y0", "x1", "y1")] for row in rows], (-1, 2, 2))
    with house_style():
        figure, (axes,) = panels(4.2)
        extent = (
            xmap.x.min() - xmap.dx / 2,
            xmap.x.max() + xmap.dx / 2,
            xmap.y.min() - xmap.dy / 2,
            xmap.y.max() + xmap.dy / 2,
        )
        axes.imshow(turns.reshape(xmap.shape), cmap="Greys", vmin=0, vmax=300, origin="lower", extent=extent)
        lines = axes.add_collection(LineCollection(ends, array=[row["gamma"] for row in rows], linewidths=5))
        for grain in np.flatnonzero(np.bincount(xmap.prop["grain"]) > xmap.size / 50):  # with room for a label
            own = xmap.prop["grain"] == grain
            axes.text(xmap.x[own].mean(), xmap.y[own].mean(), f"{turns[own][0]:.0f}°", ha="center", va="center")
        axes.set(xlabel=f"x ({xmap.scan_unit})", ylabel=f"y ({xmap.scan_unit})", title="Grains by their turn φ₁ + φ₂")
        axes.grid(False)
        figure.colorbar(lines, label="γ (model units)")
        figure.savefig(image, dpi=180, bbox_inches="tight")


def main() -> None:
    frames = [",".join(pair) for pair in itertools.product(AXES, AXES) if pair[0][-1] != pair[1][-1]]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("grains", type=int, nargs="?", default=6)
    parser.add_argument("--map", type=Path, help="a file that orix reads, such as an .ang")
    parser.add_argument("--frame", choices=frames, metavar="X,Y", help=FRAME)
    given = parser.parse_args()
    if given.map and not given.frame:
        parser.error(f"--map needs --frame=X,Y: {FRAME}")
    try:
        xmap = measured_map(given.map) if given.map else synthetic_map(given.grains)
        cases = boundaries(xmap, given.frame or "x,y")
        rows = pgb.sweep(
            IRON, given.folder, cases=cases, snap="3deg", free=True, accuracy=3e-4, starts=2, progress=True
        )
    except (OSError, ValueError) as error:
        sys.exit(f"error: {given.map or 'the map'}: {error}")
    draw(xmap, rows, given.folder / "map.png")


if __name__ == "__main__":
    main()
