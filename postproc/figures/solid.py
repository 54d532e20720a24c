"""A scene as a lit picture, and as the data of the view that turns."""

import base64
import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image, ImageDraw
from scipy.ndimage import gaussian_filter

from pgb.arrays import Reals
from pgb.case.units import Scale
from postproc.figures.style import WIDTH, panels
from postproc.structure.scene import Balls, Surface
from postproc.structure.surface import vertex_normals

AZIMUTH, ELEVATION = math.radians(24), math.radians(31)
_CORE = [(0, "#c2182b"), (0.3, "#f0601e"), (0.55, "#ffc247")]
_BY_ORDER = [
    LinearSegmentedColormap.from_list(colour, [*_CORE, (0.8, colour), (1, colour)]) for colour in ("#4a90d0", "#d5dbe3")
]
_BY_DEPTH = LinearSegmentedColormap.from_list("depth", ["#4a90d0", "#ffc247", "#f0601e", "#ffc247", "#d5dbe3"])
_DEEPEST = 0.8  # wavelengths
_LIGHT = np.array([-0.45, 0.6, 0.66])
_PIXELS = 1900
_SHADOW = 0.5  # wavelengths, over which an atom shades the next
_SHADES = 64


def _camera() -> Reals:
    """Rows: to the right, up, and towards the viewer. The normal x points up, and y away."""
    right = np.array([0, math.sin(AZIMUTH), -math.cos(AZIMUTH)])
    near = np.array([0, -math.cos(AZIMUTH), -math.sin(AZIMUTH)])
    cos, sin, up = math.cos(ELEVATION), math.sin(ELEVATION), np.eye(3)[0]
    return np.array([right, cos * up - sin * near, sin * up + cos * near])


def _palette(scene: Balls | Surface) -> tuple[Reals, np.ndarray]:
    """A few colours, and each point's place among them."""
    steps = np.linspace(0, 1, _SHADES)
    if isinstance(scene, Surface):
        shares, offsets, colours = (scene.depths / _DEEPEST + 1) / 2, 0, _BY_DEPTH(steps)
    else:
        shares = (scene.order - scene.lowest_order) / (1 - scene.lowest_order)
        offsets, colours = _SHADES * (scene.grains - 1), np.vstack([scale(steps) for scale in _BY_ORDER])  # type: ignore[assignment]
    return colours[:, :3], np.rint(np.clip(shares, 0, 1) * (_SHADES - 1)).astype(int) + offsets


def rendered(scene: Balls | Surface) -> tuple[Reals, float]:
    """The picture's pixels, in parallel projection, and how many of them a unit of length covers."""
    margin = 1.5 * scene.radii.max() if isinstance(scene, Balls) else 0.02 * np.ptp(scene.points)
    points = scene.points @ _camera().T * [1, -1, 1]  # rows of pixels run down
    points -= points.min(axis=0) - margin
    scale = _PIXELS / (points[:, 0].max() + margin)
    points *= scale
    canvas = Image.new("I", (_PIXELS, math.ceil(points[:, 1].max() + scale * margin)), -1)
    palette, shades = _palette(scene)
    if isinstance(scene, Balls):
        seen, normals, depths, colours = _balls(canvas, points, scale * scene.radii, palette[shades])
    else:
        corners = vertex_normals(scene.points, scene.triangles) @ _camera().T
        seen, normals, depths, colours = _faces(canvas, points, scene.triangles, corners, palette[shades])
    highlight = (_LIGHT + np.eye(3)[2]) / np.linalg.norm(_LIGHT + np.eye(3)[2])
    lit = (0.42 + 0.66 * np.maximum(normals @ _LIGHT, 0)) * _openness(seen, depths, _SHADOW * scene.wavelength * scale)
    pixels = np.ones((*seen.shape, 3), np.float32)
    pixels[seen] = np.minimum(colours * lit[:, None] + 0.3 * np.maximum(normals @ highlight, 0)[:, None] ** 40, 1)
    return pixels, scale


def _balls(canvas: Image.Image, centres: Reals, radii: Reals, colours: Reals) -> tuple[np.ndarray, ...]:
    """Which pixels are covered, and for each of those its normal, depth and colour."""
    pen = ImageDraw.Draw(canvas)
    for ball in np.argsort(centres[:, 2]).tolist():
        pen.ellipse([*(centres[ball, :2] - radii[ball]).round(), *(centres[ball, :2] + radii[ball]).round()], ball)
    seen = np.asarray(canvas) >= 0
    owners = np.asarray(canvas)[seen]
    offsets = (np.argwhere(seen)[:, ::-1] - centres[owners, :2]) / radii[owners, None]
    rise = np.sqrt(np.maximum(1 - np.sum(offsets**2, axis=1), 0))
    return seen, np.column_stack([offsets * [1, -1], rise]), centres[owners, 2] + rise * radii[owners], colours[owners]


def _faces(
    canvas: Image.Image, points: Reals, triangles: np.ndarray, normals: Reals, colours: Reals
) -> tuple[np.ndarray, ...]:
    sides = points[triangles[:, 1:], :2] - points[triangles[:, :1], :2]
    facing = np.linalg.det(sides) < -1e-6
    triangles, inverses = triangles[facing], np.linalg.inv(sides[facing])
    pen = ImageDraw.Draw(canvas)
    for face in np.argsort(points[triangles, 2].sum(axis=1)).tolist():
        pen.polygon(points[triangles[face], :2].round().ravel().tolist(), face)
    seen = np.asarray(canvas) >= 0
    owners = np.asarray(canvas)[seen]
    along = np.einsum("pi,pij->pj", np.argwhere(seen)[:, ::-1] - points[triangles[owners, 0], :2], inverses[owners])
    weights = np.maximum(np.column_stack([1 - along.sum(axis=1), along]), 0).astype(np.float32)
    weights /= weights.sum(axis=1, keepdims=True)
    known = np.hstack([normals, points[:, 2:], colours], dtype=np.float32)
    mixed = sum(weights[:, [corner]] * known[triangles[owners, corner]] for corner in range(3))
    normals, depths, colours = np.hsplit(mixed, [3, 4])
    return seen, normals / (np.linalg.norm(normals, axis=1, keepdims=True) + 1e-9), depths[:, 0], colours


def _openness(seen: np.ndarray, depths: Reals, reach: float) -> Reals:
    """What lies deeper than its surroundings gets less light. The surroundings are taken at every fourth pixel."""
    depth = np.zeros(seen.shape, np.float32)
    depth[seen] = depths
    rows, columns = np.nonzero(seen)
    shade = np.zeros(len(depths))
    for width in (reach, 4 * reach):
        total, covered = (gaussian_filter(each[::4, ::4].astype(float), width / 4) for each in (depth, seen))
        around = (total / (covered + 1e-12))[rows // 4, columns // 4]
        shade += np.clip((around - depths) / (width + 2 * reach), 0, 1.5)
    return np.exp(-0.45 * shade)


def _tripod(axes: Axes, foot: Reals, scale: float, length: Scale, upside_down: bool) -> None:
    """The slab's axes, which all have one round length, and so are the scale too."""
    room = length.factor * _PIXELS / scale / 9
    size = max(each for step in (1, 2, 5) if (each := step * 10.0 ** math.floor(math.log10(room))) <= room)
    edges = (
        np.diag([-1, -1, 1] if upside_down else [1, 1, 1]) @ _camera()[:2].T * [1, -1] * scale * size / length.factor
    )
    foot = foot - edges.min(axis=0, initial=0) * [1, 0] - edges.max(axis=0, initial=0) * [0, 1]
    for name, edge in zip("xyz", edges):
        axes.annotate(
            "",
            foot + edge,
            foot,
            arrowprops={"arrowstyle": "-|>", "color": "black", "shrinkA": 0, "shrinkB": 0},
            annotation_clip=False,
        )
        axes.annotate(
            name, foot + edge * (1 + 28 / np.linalg.norm(edge)), annotation_clip=False, ha="center", va="center"
        )
    axes.text(
        0, -0.01, f"each arrow:\n{size:g} {length.unit or 'model units'}", transform=axes.transAxes, va="top", size=7
    )


def picture(scene: Balls | Surface, length: Scale) -> Figure:
    pixels, per_length = rendered(scene)
    pixels = np.pad(pixels, ((0, 0), (_PIXELS // 8, 0), (0, 0)), constant_values=1)  # room for the axes
    figure, (axes,) = panels(min(WIDTH * pixels.shape[0] / pixels.shape[1], 6.0) + 0.5)
    axes.imshow(pixels, interpolation="hanning")
    axes.set_axis_off()
    _tripod(axes, np.array([50, len(pixels) - 50]), per_length, length, isinstance(scene, Balls) and scene.upside_down)
    if isinstance(scene, Balls):
        bars = [
            (
                _BY_ORDER[grain - 1],
                Normalize(scene.lowest_order, 1),
                f"local order, {('left', 'right')[grain - 1]} grain",
            )
            for grain in np.unique(scene.grains)
        ]
    else:
        bars = [(_BY_DEPTH, Normalize(-_DEEPEST, _DEEPEST), "x from the boundary, in wavelengths")]
    for place, (colours, scale, label) in enumerate(bars):
        inset = axes.inset_axes((0.6 - 0.19 * len(bars) + 0.38 * place, -0.035, 0.3, 0.018))
        figure.colorbar(
            ScalarMappable(scale, colours), inset, orientation="horizontal", label=label, ticks=MaxNLocator(4)
        )
    return figure


def view_data(scene: Balls | Surface) -> dict[str, Any]:
    """For view.js. Lengths are 16-bit shares of the radius of the sphere that holds the scene."""

    def packed(numbers: np.ndarray, kind: str) -> str:
        return base64.b64encode(np.rint(numbers).astype(kind).tobytes()).decode()

    points = scene.points - (scene.points.min(axis=0) + scene.points.max(axis=0)) / 2
    unit = 32767 / max(np.linalg.norm(points, axis=1).max(), scene.wavelength)
    palette, shades = _palette(scene)
    data = {
        "azimuth": AZIMUTH,
        "elevation": ELEVATION,
        "palette": np.rint(255 * palette).astype(int).tolist(),
        "points": packed(unit * points, "<i2"),
        "shades": packed(shades, "u1"),
    }
    if isinstance(scene, Surface):
        first, second = np.split(scene.triangles, 2)
        return data | {"quads": packed(np.column_stack([first, second[:, 2]]), "<u4")}
    return data | {"radii": packed(unit * scene.radii, "<i2"), "order": packed(shades % _SHADES * 255 / 63, "u1")}
