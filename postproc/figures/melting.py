"""The grains' order across a boundary, and a boundary on its way to melting."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from pgb.arrays import Reals
from pgb.case.units import Scale
from pgb.physics.order import Order
from postproc.figures.style import BLUE, GREY, GUIDE, RED, panels, power_of_ten


def order_profile(order: Order, length: Scale) -> Figure:
    figure, (axes,) = panels(2.0)
    x, total = length.factor * order.x, order.left + order.right
    for curve, colour, side in ((order.left, BLUE, "left"), (order.right, RED, "right")):
        if curve.any():
            axes.plot(x, curve, color=colour, label=f"{side} grain")
    if order.left.any() and order.right.any():
        axes.fill_between(x, total, 1, color=GREY, alpha=0.3, linewidth=0, label="neither")
    axes.set(xlabel=length.on_axis("x"), ylabel="order", xlim=(x[0], x[-1]), ylim=(0, 1.1 * max(1, total.max())))
    figure.legend(loc="outside right upper")
    return figure


def _with_unit(title: str) -> str:
    return (title if title.endswith(")") else Scale().on_axis(title)).replace("gamma", "γ")


def towards_melting(header: Sequence[str], rows: Reals) -> Figure:
    """From the columns of the premelting table."""
    distance, _, _, gamma, error, wet, potential, mass, width = rows.T
    figure, (energy, excess, film, disjoining) = panels(4.6, 2, 2)
    energy.errorbar(distance, gamma, error, fmt="o-", color=BLUE, capsize=2, elinewidth=0.7)
    energy.axhline(wet[0], color=RED, linestyle="--", label="twice the melt's γ")
    energy.legend()
    excess.plot(distance, mass, "o-", color=BLUE)
    film.plot(distance, width, "o-", color=BLUE)
    for axes, column in ((energy, 3), (excess, 7), (film, 8)):
        axes.set(xlabel=header[0].replace(" mu", " μ"), ylabel=_with_unit(header[column]))
        if distance.min() <= 0:
            axes.axvline(0, **GUIDE)
        elif distance.max() > 30 * distance.min():
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter(FuncFormatter(power_of_ten))
    order = np.argsort(width)
    disjoining.errorbar(width[order], potential[order], error[order], fmt="o-", color=BLUE, capsize=2, elinewidth=0.7)
    disjoining.axhline(0, **GUIDE)
    disjoining.set(xlabel=_with_unit(header[8]), ylabel=_with_unit(header[6]))
    return figure
