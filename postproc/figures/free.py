"""The figures of a free boundary: γ against L, and the minima side by side."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pgb.arrays import Reals
from postproc.figures.style import BLUE, GREY, GUIDE, RED, logarithmic, panels


def against_length(summary: dict[str, Any]) -> Figure:
    lengths, gammas = (np.array([slab[key] for slab in summary["lengths"]]) for key in ("L", "gamma"))
    figure, (whole, steps) = panels(2.4, 1, 2)
    whole.plot(lengths / math.pi, gammas, "o-", color=BLUE)
    whole.set(ylabel="γ")
    distances = np.maximum(abs(gammas[:-1] - gammas[-1]), 1e-16)
    error = max(summary["gamma_error_parts"]["length"], 1e-16)
    steps.plot(lengths[:-1] / math.pi, distances, "o-", color=BLUE, label="distance from the longest slab's γ")
    steps.plot(summary["L"] / math.pi, error, "s", color=RED, label="the length's part of gamma_error")
    logarithmic(steps, min([*distances, error]) / 5, max([*distances, error]) * 100)
    steps.legend(loc="upper right")
    steps.set(ylabel="error in γ", xlim=whole.get_xlim())
    whole.axvline(summary["L"] / math.pi, **GUIDE)
    for axes in (whole, steps):
        axes.set(xlabel="L / π")
    return figure


def side_by_side(minima: list[dict[str, Any]], displacements: list[Reals] | None) -> Figure:
    figure, axes = panels(2.6, 1, 3 if displacements else 2)
    places = np.arange(1, len(minima) + 1)
    for refined, label in ((True, "refined"), (False, "coarse")):
        if chosen := [place for place in places if minima[place - 1]["refined"] == refined]:
            gammas, errors = ([minima[place - 1][key] for place in chosen] for key in ("gamma", "gamma_error"))
            axes[0].errorbar(chosen, gammas, errors, fmt="o", color=BLUE, mfc=BLUE if refined else "white", label=label)
    axes[0].set(ylabel="γ")
    axes[0].legend(loc="lower right")
    axes[1].bar(places, [len(minimum["starts"]) for minimum in minima], color=GREY)
    axes[1].set(ylabel="starts that led there")
    axes[1].locator_params(axis="y", integer=True)
    if displacements:
        moves = np.array(displacements)
        axes[2].bar(places - 0.2, moves[:, 0], 0.4, color=BLUE, label="expansion")
        axes[2].bar(places + 0.2, np.linalg.norm(moves[:, 1:], axis=1), 0.4, color=RED, label="slip")
        axes[2].axhline(0, color="black", linewidth=0.6)
        axes[2].set(ylabel="displacement")
        axes[2].margins(y=0.3)
        axes[2].legend(loc="upper left", ncols=2)
    for panel in axes:
        panel.set(xlabel="minimum", xlim=(0.4, len(minima) + 0.6))
        panel.locator_params(axis="x", integer=True)
    return figure
