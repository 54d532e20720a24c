"""The spectrum on slices: lines where all wave vectors are parallel, and otherwise a diffraction pattern."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullLocator
from matplotlib.transforms import Bbox

from pgb.arrays import Integers, Reals
from postproc.analysis import Analysis, pair, pairs
from postproc.figures import style
from postproc.figures.style import BLUE, GREY, GUIDE, RED, in_units, panels, typeset
from postproc.width import index_text

MOST_LABELS = 18
_LABEL_POINTS = 6


def _slices(analysis: Analysis) -> tuple[list[str], Reals, float]:
    """Four slices' titles and intensities, and the weakest to draw. They are the paper's, unless the grains differ."""
    result = analysis.result
    mirrored = np.allclose(abs(result.slices[0]), abs(result.slices[-1]), rtol=0, atol=analysis.threshold)
    shares = np.array([1, 0.7686, 0.2605, 0] if mirrored else [-1, 1, 0.2605, 0])
    titles = [typeset(f"x = {share:g}L").replace("1L", "L").replace("= 0L", "= 0") for share in shares]
    intensities = abs(result.spectrum(shares * result.L))
    return titles, intensities, min(analysis.threshold, intensities.max() or 1) / 100


def _labelled(intensities: Reals, threshold: float) -> Integers:
    strongest = np.argsort(-intensities, kind="stable")[:MOST_LABELS]
    return strongest[intensities[strongest] > threshold]


def line_spectra(analysis: Analysis) -> Figure:
    result, bulk = analysis.result, pairs(analysis.bulk)
    titles, slices, weakest = _slices(analysis)
    numbers = np.linalg.norm(result.wave_vectors, axis=1)
    in_bulk = np.array([pair(index) in bulk for index in result.indices.tolist()])
    reach = max(1 / result.unit, numbers[slices.max(axis=0) > weakest].max(initial=0))
    # The labels stand in a band above the lines, whose height follows their length.
    band = 0.1 + 0.07 * max(1, result.indices.shape[1])
    top = 1.5 * max(slices.max(), analysis.threshold)
    figure, axes = panels(4.8, 2, 2, sharex=True, sharey=True)
    style.logarithmic(axes[0], weakest, weakest * (top / weakest) ** (1 / (0.94 - band)))
    axes[0].set_yticks([tick for tick in axes[0].get_yticks() if weakest <= tick <= top])
    axes[0].set_xlim(-0.04 * reach, 1.04 * reach)
    for panel, title, intensities in zip(axes, titles, slices):
        colours = np.where(intensities > analysis.threshold, np.where(in_bulk, RED, BLUE), GREY)
        drawn = intensities > weakest
        panel.vlines(numbers[drawn], weakest, intensities[drawn], colors=list(colours[drawn]), linewidth=0.7)
        panel.scatter(numbers[drawn], intensities[drawn], 9, list(colours[drawn]), linewidths=0, zorder=3)
        panel.axhline(analysis.threshold, **GUIDE)
        panel.set_title(title)
        named = _labelled(intensities, analysis.threshold)
        named = named[np.argsort(numbers[named])]
        foot = weakest * (top / weakest) ** ((1 - band) / (0.94 - band))
        for mode, place in zip(named, style.spread(numbers[named], 0.045 * reach, 0, reach)):
            leader = [numbers[mode], numbers[mode], place], [intensities[mode], top, foot / 1.1]
            panel.plot(*leader, color=GREY, linewidth=0.3)
            text = typeset(index_text(result.indices[mode]))
            panel.text(place, foot, text, size=_LABEL_POINTS, rotation=90, ha="center", va="bottom")
    for panel in axes[2:]:
        in_units(panel.xaxis, "in-plane wave number |K|", result.scales.wave_number)
    for panel in axes[::2]:
        panel.set_ylabel(**style.intensity_label(result.variable))
    kinds = {"bulk (BSI)": RED, "other primary": BLUE, "not primary": GREY}
    keys = [Line2D([], [], color=colour, marker="o", markersize=3, label=kind) for kind, colour in kinds.items()]
    figure.legend(handles=[*keys, Line2D([], [], label="threshold", **GUIDE)], loc="outside upper center", ncols=4)
    return figure


def diffraction(analysis: Analysis) -> Figure:
    result = analysis.result
    titles, slices, weakest = _slices(analysis)
    reach = 1.15 * max(1 / result.unit, abs(result.wave_vectors[slices.max(axis=0) > weakest]).max(initial=0))
    scale = LogNorm(weakest, max(slices.max(), 100 * weakest))
    figure, axes = panels(6.4, 2, 2, sharex=True, sharey=True)
    for panel, title, intensities in zip(axes, titles, slices):
        order = np.argsort(intensities)[np.sort(intensities) > weakest].repeat(2)
        vectors = result.wave_vectors[order] * np.resize([1, -1], len(order))[:, None]
        areas = 1 + 45 * np.sqrt(intensities[order] / max(slices.max(), weakest))
        rings = np.where(intensities[order] > analysis.threshold, 0.8, 0).tolist()
        spots = panel.scatter(
            vectors[:, 0], vectors[:, 1], areas, intensities[order], cmap="viridis_r", norm=scale, edgecolors=RED
        )
        spots.set_linewidth(rings or 0)
        panel.set(title=title, aspect="equal", xlim=(-reach, reach), ylim=(-reach, reach))
        named = _labelled(intensities, analysis.threshold)
        _label_spots(panel, result.indices[named], result.wave_vectors[named], reach)
    for panel in axes[2:]:
        in_units(panel.xaxis, "$K_y$", result.scales.wave_number)
    for panel in axes[::2]:
        in_units(panel.yaxis, "$K_z$", result.scales.wave_number)
    bar = figure.colorbar(spots, ax=axes, aspect=40, pad=0.02, format=FuncFormatter(style.power_of_ten))
    bar.ax.yaxis.set_minor_locator(NullLocator())
    bar.ax.set_ylabel(**style.intensity_label(result.variable))
    return figure


def _label_spots(axes: Axes, indices: Integers, vectors: Reals, reach: float) -> None:
    """Name one spot of each pair, strongest first, wherever that covers no other name or primary spot."""
    point = 2 * reach / 190  # a typographic point in the data's units, for a panel of about this size
    taken = [Bbox([centre - 3 * point, centre + 3 * point]) for centre in (*vectors, *-vectors)]
    for index, vector in zip(indices, vectors):
        for sign, side in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
            text = typeset(index_text(sign * index))
            half = point * _LABEL_POINTS * np.array([0.27 * len(text), 0.65])
            centre = sign * vector + [0, side * (half[1] + 4 * point)]
            box = Bbox([centre - half, centre + half])
            if np.abs(box.extents).max() < reach and not box.count_overlaps(taken):
                backing = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.4}
                axes.text(centre[0], centre[1], text, size=_LABEL_POINTS, ha="center", va="center", bbox=backing)
                taken.append(box)
                break
