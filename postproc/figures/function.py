"""A fitted function: how well it predicts, its curves, and its planes."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, MultipleLocator

from pgb.arrays import Reals
from pgb.case.units import Scale
from postproc.figures.style import BLUE, GREY, RED, panels
from postproc.function.facets import LEAST_GAIN
from postproc.function.views import Cut, Planes

_RADII, _AZIMUTHS = np.meshgrid(np.linspace(0, 1, 61), np.linspace(0, 2 * math.pi, 241))
_PROJECTED = _RADII * np.cos(_AZIMUTHS), _RADII * np.sin(_AZIMUTHS)
ON_SPHERE = (np.stack([*(2 * part for part in _PROJECTED), 1 - _RADII**2]) / (1 + _RADII**2)).reshape(3, -1).T
ON_CIRCLE = np.linspace(0, math.pi, 721)
_POLES = (0, 0, 1), (1, 0, 0), (0, 1, 0), (1, 1, 1)
_HATCH = "/////"


def left_out(solved: Reals, predicted: Reals, scale: Scale) -> Figure:
    figure, (pairs, misses) = panels(3.1, 1, 2)
    figure.set_layout_engine("constrained")
    pairs.axline((0, 0), slope=1, color=GREY, linewidth=0.6)
    pairs.plot(scale.factor * solved, scale.factor * predicted, "o", color=BLUE, markersize=2.5, alpha=0.6, mew=0)
    pairs.set(xlabel=scale.label("γ of the sample"), ylabel=scale.label("γ by a fit without it"), aspect="equal")
    misses.hist(scale.factor * (predicted - solved), bins="auto", color=BLUE)
    misses.set(xlabel=scale.label("the difference"), ylabel="samples")
    misses.xaxis.set_major_locator(MaxNLocator(5))
    return figure


def curves(cuts: Sequence[Cut], scale: Scale) -> Figure:
    rows = len({cut.title.split()[-1] for cut in cuts})
    figure, grid = panels(0.8 + 1.9 * rows, rows, len(cuts) // rows, sharey=True)
    for axes, (title, angles, energies, sampled) in zip(grid, cuts):
        degrees, gamma, error = np.degrees(angles), scale.factor * energies.gamma, scale.factor * energies.gamma_error
        axes.plot(degrees, gamma, color=BLUE, label="the function")
        band = (gamma - 2 * error).clip(0), gamma + 2 * error
        axes.fill_between(degrees, *band, color=BLUE, alpha=0.2, linewidth=0, label="twice its error")
        axes.plot(np.degrees(sampled[0]), scale.factor * sampled[1], "o", color=RED, markersize=3, label="samples")
        axes.set(title=title, xlim=(0, degrees[-1]))
        axes.xaxis.set_major_locator(MultipleLocator(30 if degrees[-1] > 100 else 15))
    grid[0].set_ylim(bottom=0)
    figure.supxlabel("misorientation (degrees)", size=8)
    figure.supylabel(scale.label("γ"), size=8)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def spheres(maps: Sequence[Planes], scale: Scale) -> Figure:
    """Of planes at `ON_SPHERE`. Each has its own colours, or only the deepest cusp would show."""
    figure, grid = panels(4.3, 2, len(maps) // 2)
    for axes, planes in zip(grid, maps):
        gamma, gains = (column.reshape(_RADII.shape) for column in (scale.factor * planes.gamma, planes.gains))
        filled = axes.contourf(*_PROJECTED, gamma, 30, cmap="viridis", zorder=-1)
        if gains.max() > LEAST_GAIN:
            axes.contourf(*_PROJECTED, gains, [LEAST_GAIN, 1], colors="none", hatches=[_HATCH])
        axes.set_rasterization_zorder(0)
        for pole in _POLES:
            place = np.array(pole[:2]) / (math.hypot(*pole) + pole[2])
            backing = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.6}
            axes.plot(*place, "+", color="white", markeredgewidth=0.7)
            axes.annotate("".join(map(str, pole)), place, (-13, -10), textcoords="offset points", size=6, bbox=backing)
        axes.set(title=planes.title, aspect="equal")
        axes.set_axis_off()
        figure.colorbar(filled, ax=axes, shrink=0.8, ticks=MaxNLocator(5), label=scale.label("γ"))
    figure.legend(
        [Patch(facecolor="white", edgecolor="black", hatch=_HATCH)], ["would facet"], loc="outside upper center"
    )
    return figure


def circles(maps: Sequence[Planes], scale: Scale) -> Figure:
    """Of planes at the angles `ON_CIRCLE`."""
    figure, grid = panels(4.0, 2, len(maps) // 2, sharex=True)
    for axes, planes in zip(grid, maps):
        gamma = scale.factor * planes.gamma
        axes.plot(np.degrees(ON_CIRCLE), gamma, color=BLUE)
        axes.plot(np.degrees(ON_CIRCLE), np.where(planes.gains > LEAST_GAIN, gamma, np.nan), color=RED, linewidth=2)
        axes.set(title=planes.title, xlim=(0, 180), xticks=range(0, 181, 30))
    figure.supxlabel("angle of the normal from the left crystal's x (degrees)", size=8)
    figure.supylabel(scale.label("γ"), size=8)
    figure.legend([Line2D([], [], color=RED, linewidth=2)], ["would facet"], loc="outside upper center")
    return figure
