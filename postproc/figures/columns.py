"""The standard picture of a tilt boundary: its atoms along the axis, in black and white layers or with their bonds."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pgb.arrays import Reals
from pgb.case.units import Scale
from postproc.figures.style import BLUE, GREEN, RED, WIDTH, in_units, panels, plain
from postproc.structure.columns import Columns, rings

_LAYERED, _BONDED = 0.5, 0.36  # an atom's diameter, in distances of nearest neighbours
_SMALLER = 0.6  # each further species is drawn


def along_the_axis(found: Columns, length: Scale, title: str) -> Figure:
    along, across = np.ptp(found.window, axis=1)
    figure, (axes,) = panels(float((WIDTH - 0.7) * across / along) + 0.95)
    keys = _sheet(axes, found) if len(found.bonds) else _layers(axes, found)
    if found.species is not None:
        keys += [
            _key("white", f" {plain(name)}", size) for name, size in dict(zip(found.species, _sizes(found))).items()
        ]
    if found.period and found.period < along:
        ends = (along - found.period) / 2 + np.array([0, found.period])
        axes.vlines(ends, *found.window[1], color="black", linestyle=":", linewidth=0.8, zorder=0)
        keys.append(Line2D([], [], color="black", linestyle=":", linewidth=0.8, label="one period"))
    axes.set(xlim=found.window[0], ylim=found.window[1], aspect="equal", title=title)
    in_units(axes.xaxis, "y" if abs(found.axis[1]) < 1e-9 else "along the boundary", length)
    in_units(axes.yaxis, "x", length)
    figure.legend(handles=keys, loc="outside upper right", ncols=6)
    return figure


def _discs(axes: Axes, found: Columns, share: float, colours: list[str]) -> None:
    """The nearest are drawn last."""
    order = np.argsort(-found.layers, kind="stable")
    size = (share * found.spacing * _sizes(found))[order]
    look = {"facecolors": [colours[atom] for atom in order], "edgecolors": "black", "linewidths": 0.6, "zorder": 3}
    axes.add_collection(
        EllipseCollection(
            size, size, 0, units="xy", offsets=found.points[order], offset_transform=axes.transData, **look
        )
    )


def _sizes(found: Columns) -> Reals:
    """Species are told apart by these, since the colours have other meanings."""
    kinds = np.zeros(len(found.points)) if found.species is None else np.unique(found.species, return_inverse=True)[1]
    return np.asarray((1.3 if kinds.any() else 1) * _SMALLER**kinds)


def _key(colour: str, label: str, size: float = 1) -> Artist:
    return Line2D([], [], marker="o", linestyle="", markersize=6 * size, mfc=colour, mec="black", mew=0.6, label=label)


def _layers(axes: Axes, found: Columns) -> list[Artist]:
    greys = [f"{grey:.2f}" for grey in np.linspace(0, 1, found.layers.max() + 1)]
    _discs(axes, found, _LAYERED * min(1, (3 / len(greys)) ** 0.5), [greys[layer] for layer in found.layers])
    return [_key(grey, f"layer {number}") for number, grey in enumerate(greys, 1)]


def _sheet(axes: Axes, found: Columns) -> list[Artist]:
    axes.add_collection(LineCollection(list(found.points[found.bonds]), colors="0.35", linewidths=0.9, zorder=2))
    excess = np.sign(np.bincount(found.bonds.ravel(), minlength=len(found.points)) - found.coordination)
    colours = {-1: RED, 0: "white", 1: BLUE}
    _discs(axes, found, _BONDED, [colours[each] for each in excess])
    seen: Any = ((found.window[:, 0] < found.points) & (found.points < found.window[:, 1])).all(axis=1)
    words = {-1: "fewer bonds", 0: f"{found.coordination} bonds", 1: "more bonds"}
    keys = [_key(colours[each], words[each]) for each in np.unique(excess[seen])]
    faces = [ring for ring in rings(found) if seen[ring].any()] if found.coordination == 3 else []
    for size in sorted({len(ring) for ring in faces} - {6}):
        look: dict[str, Any] = {"facecolor": {5: RED, 7: BLUE}.get(size, GREEN), "alpha": 0.35, "linewidth": 0}
        axes.add_collection(PolyCollection([found.points[ring] for ring in faces if len(ring) == size], **look))
        keys.append(Patch(label=f"ring of {size}", **look))
    return keys
