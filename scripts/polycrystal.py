"""Colour every boundary of a random polycrystal by a fitted function.

python scripts/polycrystal.py FUNCTION.h5 IMAGE.png [GRAINS]
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from scipy.spatial import Voronoi
from scipy.spatial.transform import Rotation

import postproc
from postproc.figures.style import BLUE, WIDTH, house_style

BALL = 0.72  # of the cube's half-width; the grains within it are whole, since they have neighbours all around


def polygon(corners: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """The corners of a face in their order around it."""
    spokes = corners - corners.mean(axis=0)
    return corners[np.argsort(np.arctan2(spokes @ np.cross(normal, spokes[0]), spokes @ spokes[0]))]


def main(path: str, image: str, count: str = "1500") -> None:
    random = np.random.default_rng(0)
    seeds = random.uniform(-1, 1, (int(count), 3))
    orientations = Rotation.from_quat(random.normal(size=(len(seeds), 4)))
    inside, mesh = np.linalg.norm(seeds, axis=1) < BALL, Voronoi(seeds)
    faces = [
        face
        for face, pair in enumerate(mesh.ridge_points)
        if inside[pair].any() and -1 not in mesh.ridge_vertices[face]
    ]
    left, right = mesh.ridge_points[faces].T
    normals = (seeds[right] - seeds[left]) / np.linalg.norm(seeds[right] - seeds[left], axis=1, keepdims=True)

    gamma = postproc.load_function(path)(orientations[left], orientations[right], normals).gamma

    polygons = [polygon(mesh.vertices[mesh.ridge_vertices[face]], normal) for face, normal in zip(faces, normals)]
    areas = np.array([np.linalg.norm(np.cross(each, np.roll(each, 1, axis=0)).sum(axis=0)) / 2 for each in polygons])
    print(f"{inside.sum()} grains and {len(gamma)} boundaries, with a mean γ of {np.average(gamma, weights=areas):.4g}")
    outer = np.flatnonzero(inside[left] != inside[right])
    with house_style():
        figure = Figure(figsize=(WIDTH, 3.8), layout="constrained")
        grid = figure.add_gridspec(1, 2, width_ratios=[2.2, 1])
        solid, counts = figure.add_subplot(grid[0], projection="3d"), figure.add_subplot(grid[1])
        surface = Poly3DCollection([polygons[face] for face in outer], array=gamma[outer], edgecolor="black", lw=0.25)
        surface.set_clim(np.quantile(gamma, 0.01), gamma.max())  # or a single twin would take half of the colours
        solid.add_collection3d(surface)
        solid.set(xlim=(-BALL, BALL), ylim=(-BALL, BALL), zlim=(-BALL, BALL))
        solid.set_box_aspect((1, 1, 1), zoom=1.25)
        solid.set_axis_off()
        figure.colorbar(surface, ax=solid, label="γ (model units)", shrink=0.8, extend="min", location="left")
        counts.hist(gamma, 50, weights=100 * areas / areas.sum(), color=BLUE)
        counts.set(xlabel="γ (model units)", ylabel="share of all boundaries' area (%)", box_aspect=1.4)
        figure.savefig(image, dpi=130)


if __name__ == "__main__":
    if not 3 <= len(sys.argv) <= 4:
        sys.exit(__doc__)
    main(*sys.argv[1:])
