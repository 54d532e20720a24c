"""Where a boundary's defects lie: the dislocations of a planar field, and the map of any other's excess energy."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from pgb.arrays import Integers, Reals
from pgb.case.units import Scales
from postproc.figures.fields import picture, samples
from postproc.figures.style import BLUE, GREEN, RED, in_units, panels
from postproc.result import Result
from postproc.structure.dislocations import Dislocations

_SITES = {5: (RED, "p"), 7: (BLUE, "o")}


def dislocations(
    result: Result, found: Dislocations, x: Reals, y: Reals, sites: tuple[Reals, Integers] | None
) -> Figure:
    """The boundary lies along the page, and x points up. `x` and `y` are the picture's ends."""
    x, y = (samples(first, last, result.unit) for first, last in (x, y))
    figure, (axes,) = panels(float(6.6 * np.ptp(x) / np.ptp(y)) + 0.8)
    picture(axes, y, x, result.sheets(1e-4).on_grid(x, y, np.zeros(1))[:, :, 0].T, cmap="gray", alpha=0.55)
    keys = []
    if sites:
        size = min(9.0, 1700 * result.unit / float(np.ptp(y)))
        for neighbours, (colour, marker) in _SITES.items():
            across, along, _ = sites[0][sites[1] == neighbours].T
            keys += axes.plot(along, across, marker, color=colour, ms=size, mew=0, label=f"{neighbours} neighbours")
    for (across, along), (by_x, by_y) in found.dislocations:
        arrow = {"arrowstyle": "-|>", "color": GREEN, "linewidth": 1.5, "shrinkA": 0, "shrinkB": 0}
        head, tail = [(along + sign * by_y / 2, across + sign * by_x / 2) for sign in (1, -1)]
        axes.annotate(
            "", head, tail, arrowprops=arrow | {"path_effects": [withStroke(linewidth=2.8, foreground="white")]}
        )
    if found.dislocations:
        keys.append(Line2D([], [], color=GREEN, marker=">", label="Burgers vector, to scale"))
    axes.set(xlim=(y[0], y[-1]), ylim=(x[0], x[-1]))
    in_units(axes.xaxis, "y", result.scales.length)
    in_units(axes.yaxis, "x", result.scales.length)
    if keys:
        figure.legend(handles=keys, loc="outside upper center", ncols=3)
    return figure


def excess_map(plane: Reals, excess: Reals, scales: Scales) -> Figure:
    figure, (axes,) = panels(4.4)
    image = picture(axes, plane, plane, excess, cmap="inferno", vmin=min(0, excess.min()), vmax=max(excess.max(), 1e-9))
    in_units(axes.xaxis, "y", scales.length)
    in_units(axes.yaxis, "z", scales.length)
    in_units(figure.colorbar(image, ax=axes, pad=0.02).ax.yaxis, "excess energy per unit area", scales.gamma)
    return figure
