"""The figures of a boundary's competing states: their cores, their γ and mass, and their branches in a sweep."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pgb.arrays import Reals
from pgb.case.units import Scales
from pgb.physics.cells import periods_text
from postproc.branches import Minimum, Phases
from postproc.figures.style import COLOURS, GREY, GUIDE, MARKERS, in_units, panels, plain

_SIDE, _DEPTH, _LAYER = 7, 2.6, 0.3  # wavelengths: a panel's width, half its height, and half the layer seen from above
_POINTS = 10  # a wavelength


def _density(core: dict[str, np.ndarray], x: Reals, y: Reals, z: Reals) -> Reals:
    """On a grid. The stored slices resolve its waves, so a windowed sinc joins them."""
    steps = (x[:, None] - core["x"]) / (core["x"][1] - core["x"][0])
    weights = np.sinc(steps) * np.exp(-((steps / 3) ** 2))
    spectra = weights / weights.sum(axis=1, keepdims=True) @ core["phi_hat"] * np.where(core["waves"].any(axis=1), 2, 1)
    along_y, along_z = (np.exp(1j * np.outer(core["waves"][:, axis], each)) for axis, each in enumerate((y, z)))
    return np.array([((spectrum[:, None] * along_y).T @ along_z).real for spectrum in spectra])


def cores(
    stored: dict[int, dict[str, np.ndarray]], minima: list[Minimum], sign: int, wavelength: float, scales: Scales
) -> Figure:
    """Each from the side, by its densest point along z; and in 3D its middle layer from above."""
    planar = not any(abs(core["waves"][:, 1]).max() * wavelength > 1e-6 for core in stored.values())
    step, views, columns = wavelength / _POINTS, 1 if planar else 2, min(len(stored), 3)
    x, y = step * np.arange(-_DEPTH * _POINTS, _DEPTH * _POINTS + 1), step * np.arange(_SIDE * _POINTS + 1.0)
    bands = -(-len(stored) // columns)
    figure, axes = panels(bands * (2.1 if planar else 4.3) * (3 / columns) ** 0.5, bands * views, columns)
    look: dict[str, Any] = {"origin": "lower", "cmap": "Greys", "interpolation": "bicubic"}
    for number, (place, core) in enumerate(sorted(stored.items())):
        density, state = sign * _density(core, x, y, y[:1] if planar else y), minima[place]
        side, *above = axes[number // columns * views * columns + number % columns :: columns][:views]
        side.imshow(density.max(axis=2), extent=(0, y[-1], x[0], x[-1]), **look)
        side.set_title(f"{place + 1}: {periods_text(state['periods'])}, γ = {scales.gamma.factor * state['gamma']:.4g}")
        for panel in above:
            panel.imshow(density[abs(x) <= _LAYER * wavelength].max(axis=0).T, extent=(0, y[-1], 0, y[-1]), **look)
        for panel, name in zip((side, *above), "xz"):
            in_units(panel.xaxis, "y", scales.length)
            in_units(panel.yaxis, name, scales.length)
    for panel in axes:
        panel.set_visible(bool(panel.images))
    return figure


def against_mass(minima: list[Minimum], scales: Scales) -> Figure:
    figure, (axes,) = panels(3.0)
    for count in sorted({state["periods"] for state in minima}):
        own = [state for state in minima if state["periods"] == count]
        columns = ([state[key] for state in own] for key in ("excess_mass", "gamma", "gamma_error"))
        look = {"fmt": MARKERS[(count - 1) % len(MARKERS)], "color": COLOURS[(count - 1) % len(COLOURS)]}
        axes.errorbar(*columns, label=periods_text(count), elinewidth=0.7, **look)  # type: ignore[arg-type]
    for number, state in enumerate(minima[:6], 1):
        axes.annotate(str(number), (state["excess_mass"], state["gamma"]), (4, 2), textcoords="offset points")
    in_units(axes.xaxis, "excess mass Γ", scales.length)
    in_units(axes.yaxis, "γ", scales.gamma)
    figure.legend(loc="outside right upper")
    return figure


def of_phases(found: Phases, parameter: str, scales: Scales) -> Figure:
    """γ, and below it the same over the lowest, in which the crossings show."""
    figure, (whole, close) = panels(5.0, 2, sharex=True)
    places, named = found.places, found.names.values()
    every = [found.branches[number] for number in dict.fromkeys([*found.names, *range(len(found.branches))])]
    lowest = [min(branch[at]["gamma"] for branch in every if at in branch) for at in range(len(places))]
    looks = [{"color": colour, "marker": mark, "label": name} for name, colour, mark in zip(named, COLOURS, MARKERS)]
    faint = {"color": GREY, "marker": ".", "linewidth": 0.5, "zorder": 1}
    for number, branch in enumerate(every):
        look: dict[str, Any] = looks[number] if number < len(looks) else faint
        where, gammas = [places[at] for at in branch], np.array([state["gamma"] for state in branch.values()])
        whole.plot(where, gammas, **look)
        floor = np.array([lowest[at] for at in branch])
        close.plot(where, 100 * (gammas - floor) / abs(floor), **look)
        if number == len(looks) - 1:
            close.set_ylim(close.get_ylim())  # the faint ones may lie far above
    for number, change in enumerate(found.transitions):
        for panel in (whole, close):
            label = "transition" if panel is whole and not number else None
            panel.axvspan(*change.between, color=GREY, alpha=0.15, linewidth=0, label=label)
            if change.crossing is not None:
                panel.axvline(change.crossing, **GUIDE)
    in_units(whole.yaxis, "γ", scales.gamma)
    close.set(xlabel=plain(parameter, 40), ylabel="γ above the lowest (%)")
    figure.legend(*whole.get_legend_handles_labels(), loc="outside right upper")
    figure.align_ylabels()
    return figure
