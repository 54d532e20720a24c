"""Pictures of a boundary's field, all at equal aspect."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from pgb.arrays import Reals
from postproc.analysis import Analysis
from postproc.figures.style import BLUE, GUIDE, RED, WIDTH, in_units, panels
from postproc.result import Result

_ZERO = np.zeros(1)
_FIELD_WIDTH = WIDTH - 1.2  # what the axis labels and the colour bar leave


def samples(first: float, last: float, unit: float, fewest: int = 240) -> Reals:
    return np.linspace(first, last, int(np.clip(5 * (last - first) / unit, fewest, 2400)))


def window(result: Result) -> Reals:
    """The stretch of y or z that pictures show: for the paper's slab, the paper's 20π."""
    return samples(0, max(result.L / 2, min(0.75 * result.L, 10 * math.pi * result.unit)), result.unit)


def picture(axes: Axes, across: Reals, up: Reals, field: Reals, **options: Any) -> AxesImage:
    half_across, half_up = (across[1] - across[0]) / 2, (up[1] - up[0]) / 2
    extent = across[0] - half_across, across[-1] + half_across, up[0] - half_up, up[-1] + half_up
    return axes.imshow(
        field.T, origin="lower", extent=extent, interpolation="bilinear", interpolation_stage="data", **options
    )


def shared_scale(*fields: Reals) -> dict[str, float]:
    return {"vmin": min(field.min() for field in fields), "vmax": max(field.max() for field in fields)}


def _stack_height(result: Result, count: int) -> float:
    return count * (_FIELD_WIDTH * window(result)[-1] / (2 * result.L) + 0.25) + 0.4


def morphology(analysis: Analysis) -> Figure:
    """Cuts across the boundary with its edges, and the density along one line of the first."""
    result = analysis.result
    x, up, length = samples(-result.L, result.L, result.unit), window(result), result.scales.length
    cuts = {"y": result.on_grid(x, up, _ZERO)[:, :, 0]}
    if not result.planar:
        cuts["z"] = result.on_grid(x, _ZERO, up)[:, 0]
    line_height, cut_height = 1.0, _FIELD_WIDTH * up[-1] / (2 * result.L)
    ratios = [cut_height] * len(cuts) + [line_height]
    figure, axes = panels(_stack_height(result, len(cuts)) + line_height + 0.3, len(ratios), height_ratios=ratios)
    for panel, (name, cut) in zip(axes, cuts.items()):
        image = picture(panel, x, up, cut, **shared_scale(*cuts.values()))
        panel.set_title("z = 0" if name == "y" else "y = 0")
        in_units(panel.yaxis, name, length)
        in_units(panel.xaxis, "x", length)
        panel.set_xlabel("")
        panel.tick_params(labelbottom=False)
    line = up[-1] / 2
    axes[0].axhline(line, color=RED, linestyle="--", linewidth=0.8)
    axes[-1].plot(x, result.field(x, line), color=BLUE, linewidth=0.8)
    axes[-1].set(ylabel=result.variable, xlim=(x[0], x[-1]), title=f"y = {length.text(line)}, z = 0")
    in_units(axes[-1].xaxis, "x", length)
    axes[-1].set_box_aspect(line_height / _FIELD_WIDTH)
    for edge in analysis.interface.region or ():
        for panel in axes[:-1]:
            panel.axvline(edge, color="white", linestyle=":", linewidth=1.6)
        axes[-1].axvline(edge, **GUIDE)
    figure.colorbar(image, ax=axes[:-1], label=result.variable, aspect=14 * len(cuts), pad=0.015)
    return figure


def cuts_along(analysis: Analysis) -> Figure:
    """The planes x = −L, 0 and L."""
    result = analysis.result
    side = samples(0, max(window(result)[-1], 12 * math.pi * result.unit), result.unit)
    cuts = result.on_grid(np.array([-result.L, 0, result.L]), side, side)
    figure, axes = panels(2.55, 1, 3, sharey=True)
    for panel, cut, place in zip(axes, cuts, ("−L", "0", "L")):
        image = picture(panel, side, side, cut, **shared_scale(cuts))
        panel.set_title(f"x = {place}")
        in_units(panel.xaxis, "y", result.scales.length)
    in_units(axes[0].yaxis, "z", result.scales.length)
    figure.colorbar(image, ax=axes, label=result.variable, pad=0.015)
    return figure


def rebuilt(analysis: Analysis) -> Figure:
    """All modes, the primary ones alone, and the difference."""
    result = analysis.result
    x, y = samples(-result.L, result.L, result.unit), window(result)
    whole, primary = (result.on_grid(x, y, _ZERO, threshold)[:, :, 0] for threshold in (None, analysis.threshold))
    figure, axes = panels(_stack_height(result, 3), 3, sharex=True)
    for panel, field, title in zip(axes, (whole, primary), ("All modes", "Primary modes only")):
        image = picture(panel, x, y, field, **shared_scale(whole, primary))
        panel.set_title(title)
    figure.colorbar(image, ax=axes[:2], label=result.variable, aspect=30, pad=0.015)
    largest = float(abs(whole - primary).max())
    image = picture(axes[2], x, y, whole - primary, cmap="RdBu_r", vmin=-largest or -1, vmax=largest or 1)
    axes[2].set_title(f"Difference, at most {largest:.2g} here")
    in_units(axes[2].xaxis, "x", result.scales.length)
    for panel in axes:
        in_units(panel.yaxis, "y", result.scales.length)
    figure.colorbar(image, ax=axes[2], label=f"Δ{result.variable}", aspect=14, pad=0.015)
    return figure
