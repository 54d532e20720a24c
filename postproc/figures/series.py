"""Figures that compare several boundaries."""

import math
from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pgb.arrays import Integers
from pgb.case.units import scales_of
from postproc.analysis import pair
from postproc.family import Family
from postproc.figures import style
from postproc.figures.style import BLUE, COLOURS, GUIDE, MARKERS, RED, in_units, panels, plain, typeset
from postproc.width import index_text

_MOST_TICKS = 14


def recurring_modes(family: Family) -> Integers:
    """The modes that are primary most often, as many as there are colours; the BSI come first."""
    spelling, counts = {}, Counter[tuple[int, ...]]()
    for member in family.members:
        for index in (*member.bulk.tolist(), *member.primary.tolist()):
            spelling[pair(index)] = index
            counts[pair(index)] += 1
    return np.array([spelling[mode] for mode, _ in counts.most_common(len(COLOURS))], np.int64)


def _named_ticks(axes: Axes, names: list[str]) -> None:
    step = math.ceil(len(names) / _MOST_TICKS)
    labels = [plain(name) for name in names[::step]]
    crowded = len(labels) * max(map(len, labels)) > 80
    axes.set_xticks(range(0, len(names), step), labels, rotation=90 if crowded else 0)


def _parameter_axis(axes: Axes, family: Family) -> None:
    axes.set_xlabel(plain(family.parameter, 40))
    if not family.numeric:
        _named_ticks(axes, family.labels)
    elif all(place == round(place) for place in family.places):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def intensity_bars(family: Family, indices: Integers) -> Figure:
    intensities = np.array([abs(member.result.spectrum(0.0, indices)) for member in family.members])
    threshold, breadth = family.members[0].threshold, 0.85 / len(indices)
    figure, (axes,) = panels(3.2)
    for place, (index, colour) in enumerate(zip(indices, COLOURS)):
        centres = np.arange(len(intensities)) + breadth * (place - (len(indices) - 1) / 2)
        axes.bar(centres, intensities[:, place], breadth, color=colour, label=typeset(index_text(index)))
    axes.axhline(threshold, **GUIDE)
    style.logarithmic(axes, threshold / 100, 2 * max(intensities.max(), threshold))
    _named_ticks(axes, family.labels)
    axes.set_xlabel(plain(family.parameter, 40))
    axes.set_ylabel(**style.intensity_label(family.members[0].result.variable, "0"))
    figure.legend(loc="outside right upper", title="k")
    return figure


def spectral_points(family: Family, indices: Integers) -> Figure:
    results = [member.result for member in family.members]
    vectors = np.array([indices @ result.header.projection.T for result in results])
    planar = all(result.planar for result in results)
    points = vectors[:, :, 0] if planar else np.linalg.norm(vectors, axis=2)
    solid = np.array([abs(member.result.spectrum(0.0, indices)) > member.threshold for member in family.members])
    places = np.array(family.places)
    figure, (axes,) = panels(3.8)
    for index, curve, primary, colour, marker in zip(indices, points.T, solid.T, COLOURS, MARKERS):
        if family.connected:
            axes.plot(places, curve, color=colour, linewidth=0.5, zorder=1)
        axes.plot(places[~primary], curve[~primary], marker, color=colour, markerfacecolor="white")
        axes.plot(places[primary], curve[primary], marker, color=colour, label=typeset(index_text(index)))
    _parameter_axis(axes, family)
    scale = scales_of(*(result.summary for result in results)).wave_number
    in_units(axes.yaxis, "spectral point $K_y$" if planar else "in-plane wave number $|K|$", scale)
    figure.legend(loc="outside right upper", title="k")
    return figure


def energy_and_width(family: Family) -> Figure:
    places, line = np.array(family.places), "-" if family.connected else ""
    summaries = [member.result.summary for member in family.members]
    gamma, error = (np.array([each.get(key) for each in summaries], float) for key in ("gamma", "gamma_error"))
    width, scales = np.array([member.disordered_width for member in family.members], float), scales_of(*summaries)
    figure, (upper, *rest) = panels(2.6, 1) if np.isnan(width).all() else panels(4.4, 2, sharex=True)
    upper.errorbar(places, gamma, np.nan_to_num(error), fmt=f"o{line}", color=BLUE, capsize=2, elinewidth=0.7)
    doubtful = np.array([each.get("stable") is False or each.get("converged") is False for each in summaries])
    upper.plot(places[doubtful], gamma[doubtful], "x", color=RED, markersize=8, zorder=4)
    in_units(upper.yaxis, "boundary energy γ", scales.gamma)
    if np.isnan(gamma).all():
        upper.text(0.5, 0.9, "no file records γ", transform=upper.transAxes, ha="center")
    for lower in rest:
        lower.plot(places, width, f"o{line}", color=BLUE)
        lower.set_ylim(0, 1.08 * lower.get_ylim()[1])
        in_units(lower.yaxis, "disordered width", scales.length)
    _parameter_axis(figure.axes[-1], family)
    figure.align_ylabels()
    return figure
