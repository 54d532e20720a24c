"""The figure of a convergence study."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

_BLUE, _ORANGE = "#0072B2", "#D55E00"


def convergence_figure(key: str, rows: list[dict[str, Any]], limit: dict[str, Any]) -> Figure:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    for_gamma, for_field = figure.subplots(1, 2)

    def column(name: str) -> np.ndarray:
        return np.array([np.nan if row[name] is None else row[name] for row in rows])

    if key == "L":
        _towards_limit(for_gamma, 1 / column("L"), column("gamma"), column("gamma_error"), limit)
    else:
        for_gamma.semilogy(column(key), column("gamma_difference"), "o-", color=_BLUE, label="against the last level")
        for_gamma.semilogy(column(key), column("gamma_error"), "s--", color=_ORANGE, label="estimate, gamma_error")
        for_gamma.set(xlabel=key, ylabel="error in γ")
    for_gamma.legend()
    for_field.semilogy(column(key), column("field_difference"), "o-", color=_BLUE)
    for_field.set(xlabel=key, ylabel="rms difference of φ from the last level")
    for axes in (for_gamma, for_field):
        axes.grid(alpha=0.3)
    return figure


def _towards_limit(
    axes: Axes, inverse: np.ndarray, gamma: np.ndarray, error: np.ndarray, limit: dict[str, Any]
) -> None:
    axes.errorbar(inverse, gamma, error, fmt="o-", color=_BLUE, capsize=3, label="computed")
    if "gamma_limit" in limit:
        axes.plot([0, inverse[-1]], [limit["gamma_limit"], gamma[-1]], "--", color=_ORANGE)
        axes.errorbar(
            0, limit["gamma_limit"], limit["gamma_limit_error"], fmt="s", color=_ORANGE, capsize=3, label="L → ∞"
        )
    axes.set(xlabel="1 / L", ylabel="γ")
    axes.locator_params(axis="x", nbins=5)
    axes.ticklabel_format(useOffset=False)
