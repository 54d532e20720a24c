"""Curves for one boundary: along x, over the iteration, and of the spectrum's decay."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pgb.arrays import Reals
from pgb.case.units import Scale
from postproc.analysis import Analysis
from postproc.energy import exact_grid
from postproc.figures import style
from postproc.figures.fields import samples
from postproc.figures.style import BLUE, COLOURS, GREY, GUIDE, RED, in_units, panels, typeset
from postproc.result import Result
from postproc.tables import interval_text
from postproc.width import RHO_RANGE, index_text

MOST_MODES = 6
_FLOOR = 1e-17
_CURVE_POINTS = 800
_CHEAP_GRID = 3000  # points a slice


def bulk_intensities(analysis: Analysis) -> Figure:
    """One panel for each BSI. Of very many, those that decide the region: the restless and the widest."""
    result = analysis.result
    ranked = sorted(
        analysis.interface.edges, key=lambda mode: ("calm" not in mode.note, (mode.left or 0) - (mode.right or 0))
    )
    shown = [mode for mode in analysis.interface.edges if mode in ranked[:MOST_MODES]]
    x = samples(-result.L, result.L, result.unit, _CURVE_POINTS)
    intensities = abs(result.spectrum(x, np.array([mode.mode for mode in shown])))
    figure, axes = panels(1.15 * len(shown) + 0.5, len(shown), sharex=True)
    for panel, mode, intensity, colour in zip(axes, shown, intensities.T, COLOURS):
        panel.plot(x, intensity, color=colour)
        edges = [edge for edge in (mode.left, mode.right) if edge is not None]
        for edge in edges:
            panel.axvline(edge, **GUIDE)
        if len(edges) == 2:
            panel.axvspan(edges[0], edges[1], color=colour, alpha=0.08, linewidth=0)
        facts = [f"edges {interval_text(mode.left, mode.right, result.scales.length)}" if edges else "", mode.note]
        panel.set_title(typeset(f"k = {index_text(mode.mode)}: {', '.join(filter(None, facts))}"))
        panel.set_ylabel(**style.intensity_label(result.variable))
        if np.ptp(intensity) < 0.01 * intensity.max():
            panel.set_ylim(0.98 * intensity.max(), 1.02 * intensity.max())
    axes[-1].set_xlim(x[0], x[-1])
    in_units(axes[-1].xaxis, "x", result.scales.length)
    return figure


def width_against_rho(analysis: Analysis) -> Figure:
    rhos = np.linspace(RHO_RANGE[0], RHO_RANGE[-1], 301)
    figure, (axes,) = panels(1.9)
    axes.plot(rhos, np.array([analysis.interface.at(rho).width for rho in rhos], float), color=BLUE, drawstyle="steps")
    if analysis.interface.width is not None:
        axes.plot(analysis.rho, analysis.interface.width, "o", color=RED)
    axes.set_xlabel(r"$\rho_H$", parse_math=True)
    in_units(axes.yaxis, "width of the region", analysis.result.scales.length)
    axes.set(xlim=(rhos[0], rhos[-1]), ylim=(0, 1.1 * axes.get_ylim()[1]))
    return figure


def energy_curve(result: Result) -> tuple[Reals, Reals]:
    """The slices are too few for a smooth curve, so it is computed afresh where that costs little."""
    if result.case and math.prod(exact_grid(result.indices)) <= _CHEAP_GRID:
        x = samples(-result.L, result.L, result.unit, _CURVE_POINTS)
        return x, result.energy_density(x)
    return result.x, result.energy_density()


def profiles(analysis: Analysis, energy: tuple[Reals, Reals] | None) -> Figure:
    result = analysis.result
    x = samples(-result.L, result.L, result.unit, _CURVE_POINTS)
    curves = {f"mean of {result.variable}": (x, result.mean_density(x))}
    if energy is not None:
        curves = {"energy density": energy} | curves
    figure, axes = panels(1.3 * len(curves) + 0.4, len(curves), sharex=True)
    for panel, (name, curve) in zip(axes, curves.items()):
        panel.plot(*curve, color=BLUE)
        panel.set_ylabel(name)
        size = abs(curve[1]).max() if name == "energy density" else abs(result.slices).max()
        if np.ptp(curve[1]) < 1e-8 * size:
            panel.set_ylim(curve[1][0] - 0.01 * size, curve[1][0] + 0.01 * size)  # so as not to magnify rounding
        for edge in analysis.interface.region or ():
            panel.axvline(edge, **GUIDE)
    if energy is not None:
        in_units(axes[0].yaxis, "energy density", result.scales.energy_density)
        axes[0].set_ylabel(axes[0].get_ylabel().replace(" (", "\n("))
    if energy is not None and len(result.grains) == 2:
        left, right = (grain.record.energy for grain in result.grains)
        axes[0].plot([x[0], 0, 0, x[-1]], [left, left, right, right], "--", color=RED, linewidth=0.8)
    axes[-1].set_xlim(x[0], x[-1])
    in_units(axes[-1].xaxis, "x", result.scales.length)
    figure.align_ylabels()
    return figure


def convergence(result: Result) -> Figure:
    history = result.header.history
    # A gap between stages, each of which starts on a new grid or from a new state.
    breaks = np.flatnonzero(np.diff(history["stage"])) + 1
    iteration, residual, gamma = (
        np.insert(history[name].astype(float), breaks, np.nan) for name in ("iteration", "residual", "gamma")
    )
    distance = result.scales.gamma.factor * abs(gamma - result.summary.get("gamma", gamma[-1]))
    names = Scale().on_axis("residual"), result.scales.gamma.on_axis("|γ − final γ|")
    figure, axes = panels(2.3, 1, 2)
    for panel, curve, name in zip(axes, (residual, distance), names):
        curve = np.maximum(curve, _FLOOR)
        panel.plot(iteration, curve, color=BLUE, marker="." if len(curve) < 30 else "")
        panel.set(xlabel="iteration", ylabel=name)
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        style.logarithmic(panel, max(np.nanmin(curve), 1e-14) / 3, 3 * np.nanmax(curve))
        for position in breaks:
            panel.axvline(history["iteration"][position], color=GREY, linewidth=0.4, zorder=0)
    if result.case and result.case.solver.tol:
        axes[0].axhline(result.case.solver.tol, **GUIDE)
        axes[0].set_ylim(bottom=min(axes[0].get_ylim()[0], max(result.case.solver.tol / 3, _FLOOR)))
    return figure


def decay(result: Result) -> Figure:
    """The root mean square that each Legendre degree carries, and each in-plane mode."""
    power = abs(result.series) ** 2 * result.multiplicity
    by_degree, by_mode = (np.maximum(np.sqrt(power.sum(axis=axis)), _FLOOR) for axis in (1, 0))
    # In pairs, since a symmetric state has no odd degrees.
    paired = np.hypot(by_degree[:-1], by_degree[1:])
    figure, axes = panels(2.3, 1, 2)
    axes[0].plot(np.arange(1, len(by_degree)), paired, color=BLUE)
    axes[0].set(xlabel="Legendre degree", ylabel=f"root mean square of {result.variable}", title="In x")
    numbers = np.linalg.norm(result.wave_vectors, axis=1)
    axes[1].plot(numbers, by_mode, ".", color=BLUE, markersize=3, rasterized=len(numbers) > 2000)
    axes[1].set(ylabel=f"root mean square of {result.variable}", title="In the plane")
    in_units(axes[1].xaxis, "in-plane wave number |K|", result.scales.wave_number)
    for panel, curve in zip(axes, (paired, by_mode)):
        style.logarithmic(panel, curve[curve > 1e-15].min(initial=1e-3) / 3, max(3 * curve.max(), 1e-3))
    return figure
