"""The figures of a free boundary: γ against L, and the minima side by side."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pgb.arrays import Reals
from pgb.case.units import Scales, scales_of
from postproc.figures.style import BLUE, GREY, GUIDE, RED, in_units, logarithmic, panels


def against_length(summary: dict[str, Any]) -> Figure:
    lengths, gammas = (np.array([slab[key] for slab in summary["lengths"]]) for key in ("L", "gamma"))
    figure, (whole, steps) = panels(2.4, 1, 2)
    whole.plot(lengths, gammas, "o-", color=BLUE)
    energy, length = scales_of(summary)
    in_units(whole.yaxis, "γ", energy)
    distances = energy.factor * np.maximum(abs(gammas[:-1] - gammas[-1]), 1e-16)
    error = energy.factor * max(summary["gamma_error_parts"]["length"], 1e-16)
    steps.plot(lengths[:-1], distances, "o-", color=BLUE, label="distance from the longest slab's γ")
    steps.plot(summary["L"], error, "s", color=RED, label="the length's part of gamma_error")
    logarithmic(steps, min([*distances, error]) / 5, max([*distances, error]) * 100)
    steps.legend(loc="upper right")
    steps.set(ylabel=energy.on_axis("error in γ"), xlim=whole.get_xlim())
    whole.axvline(summary["L"], **GUIDE)
    for axes in (whole, steps):
        in_units(axes.xaxis, "L", length)
    return figure


def side_by_side(minima: list[dict[str, Any]], displacements: list[Reals] | None, scales: Scales) -> Figure:
    figure, axes = panels(2.6, 1, 3 if displacements else 2)
    places = np.arange(1, len(minima) + 1)
    for refined, label in ((True, "refined"), (False, "coarse")):
        if chosen := [place for place in places if minima[place - 1]["refined"] == refined]:
            gammas, errors = ([minima[place - 1][key] for place in chosen] for key in ("gamma", "gamma_error"))
            axes[0].errorbar(chosen, gammas, errors, fmt="o", color=BLUE, mfc=BLUE if refined else "white", label=label)
    in_units(axes[0].yaxis, "γ", scales.gamma)
    axes[0].legend(loc="lower right")
    axes[1].bar(places, [len(minimum["starts"]) for minimum in minima], color=GREY)
    axes[1].set(ylabel="starts that led there")
    axes[1].locator_params(axis="y", integer=True)
    if displacements:
        moves = np.array(displacements)
        axes[2].bar(places - 0.2, moves[:, 0], 0.4, color=BLUE, label="expansion")
        axes[2].bar(places + 0.2, np.linalg.norm(moves[:, 1:], axis=1), 0.4, color=RED, label="slip")
        axes[2].axhline(0, color="black", linewidth=0.6)
        in_units(axes[2].yaxis, "displacement", scales.length)
        axes[2].margins(y=0.3)
        axes[2].legend(loc="upper left", ncols=2)
    for panel in axes:
        panel.set(xlabel="minimum", xlim=(0.4, len(minima) + 0.6))
        panel.locator_params(axis="x", integer=True)
    return figure
