"""The figures of several fields: each across the boundary, and their excesses against the composition."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from pgb.arrays import Reals
from pgb.case.units import Scales
from postproc.adsorption import Isotherm
from postproc.figures.fields import picture, samples
from postproc.figures.style import BLUE, COLOURS, GREY, GUIDE, MARKERS, RED, in_units, panels, plain
from postproc.result import Result
from postproc.structure.grains import dividing_plane, wavelength

_REACH, _HEIGHT = 5, 5  # wavelengths, on either side and along the boundary
_SMOOTHING = 0.5  # wavelengths: this Gaussian leaves under 1% of the layers' ripple


def each_field(result: Result) -> Figure:
    """A cut through the core, beside the mean over the plane."""
    step, length = wavelength(result), result.scales.length
    near, y = (
        dividing_plane(result) + samples(-_REACH * step, _REACH * step, result.unit),
        samples(0, _HEIGHT * step, result.unit),
    )
    x = samples(-result.L, result.L, result.unit, 800)
    figure, axes = panels(1.55 * len(result.fields) + 0.35, len(result.fields), 2, sharex="col")
    for field, cut, line in zip(result.fields, axes[::2], axes[1::2]):
        name = plain(field.variable)
        image = picture(cut, near, y, field.on_grid(near, y, np.zeros(1))[:, :, 0])
        figure.colorbar(image, ax=cut, label=name, pad=0.02, aspect=12)
        in_units(cut.yaxis, "y", length)
        line.plot(x, field.mean_density(x), color=GREY, linewidth=0.6, label="mean over the plane")
        line.plot(x, _smoothed(field, x, _SMOOTHING * step), color=BLUE, label="smoothed along x")
        for grain in field.grains:
            line.axhline(grain.mean, **GUIDE)
        line.set(ylabel=f"mean of {name}", xlim=(x[0], x[-1]), box_aspect=0.5)
    for panel in axes[-2:]:
        in_units(panel.xaxis, "x", length)
    figure.legend(*axes[1].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return figure


def _smoothed(field: Result, x: Reals, width: float) -> Reals:
    step = x[1] - x[0]
    offsets = step * np.arange(-(count := math.ceil(5 * width / step)), count + 1)
    window = np.exp(-((offsets / width) ** 2) / 2)
    return np.convolve(
        field.mean_density(x[0] + step * np.arange(-count, len(x) + count)), window / window.sum(), "valid"
    )


def excesses(
    places: Sequence[float], parameter: str, names: Sequence[str], excess: Reals, scales: Scales, columns: int = 1
) -> Figure:
    """In the first of so many panels."""
    figure, (axes, *_) = panels(2.7, 1, columns)
    for name, own, colour, marker in zip(names, excess.T, COLOURS, MARKERS):
        axes.plot(places, own, marker=marker, color=colour, label=f" {plain(name)}")  # a leading _ would hide it
    axes.axhline(0, **GUIDE)
    axes.set_xlabel(plain(parameter, 40))
    in_units(axes.yaxis, "excess Γ", scales.length)
    axes.legend()
    return figure


def adsorption(
    places: Sequence[float], parameter: str, names: Sequence[str], found: Isotherm, scales: Scales
) -> Figure:
    figure = excesses(places, parameter, names, found.excess, scales, columns=2)
    axes = figure.axes[1]
    axes.errorbar(places, found.gamma, found.error, fmt="o", color=BLUE, label="solved")
    axes.plot(places, found.by_gibbs, color=RED, label="by Gibbs's equation")
    axes.plot(places, found.by_mu, "--", color=GREY, label="without the stress term")
    axes.set_xlabel(plain(parameter, 40))
    in_units(axes.yaxis, "γ", scales.gamma)
    axes.legend()
    return figure
