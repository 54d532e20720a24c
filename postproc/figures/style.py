"""What all figures share: a journal's page width, colour-blind-safe colours, and labels that stay plain text."""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator, FuncFormatter, LogLocator, NullLocator

from pgb.arrays import Reals
from pgb.case.units import Scale

WIDTH = 7.2  # inches
# Okabe and Ito's palette, then some of Paul Tol's.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#332288", "#999933", "#882255", "#000000")
BLUE, RED, GREEN = COLOURS[:3]
GREY = "#8c8c8c"
MARKERS = "osD^vP<>Xp"
GUIDE: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 0.8}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SETTINGS: dict[str, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 6),
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "lines.linewidth": 1.0,
    "lines.markersize": 4,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "figure.dpi": 180,
    "text.parse_math": False,  # a file name with $ signs is no formula
}


@contextmanager
def house_style(truetype: bool = True) -> Iterator[None]:
    """Some journals want TrueType fonts in a PDF, but embedding one takes as long as all the drawing."""
    settings = _SETTINGS | {"pdf.fonttype": 42 if truetype else 3}
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def panels(height: float, rows: int = 1, columns: int = 1, **options: Any) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(WIDTH, height), layout="compressed")
    FigureCanvasAgg(figure)
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


class _RoundIn(AutoLocator):
    """Ticks that are round numbers once they are multiplied by this factor."""

    def __init__(self, factor: float) -> None:
        super().__init__()
        self._factor = factor

    def tick_values(self, vmin: float, vmax: float) -> Any:
        return np.divide(super().tick_values(self._factor * vmin, self._factor * vmax), self._factor)


def in_units(axis: Axis, name: str, scale: Scale) -> None:
    """Label a linear axis, whose data are in the model's units, and let it read in the user's."""
    axis.set_label_text(scale.on_axis(name), parse_math="$" in name)
    if scale.unit:
        axis.set_major_locator(_RoundIn(scale.factor))
        axis.set_major_formatter(FuncFormatter(lambda value, _: typeset(f"{scale.factor * value + 0.0:.10g}")))


def intensity_label(variable: str, x: str = "x") -> dict[str, Any]:
    """A longer name, which is the user's own text, is kept out of the formula."""
    if not (
        letter := {"ψ": r"\psi", "φ": r"\phi"}.get(variable, re.fullmatch("[A-Za-z]", variable) and f" {variable}")
    ):
        return {"ylabel": f"intensity of {plain(variable)}"}
    return {"ylabel": rf"$|\hat{letter}({x},\,k)|$", "parse_math": True}


def power_of_ten(value: float, _: object = None) -> str:
    return f"10{str(round(math.log10(value))).translate(_SUPERSCRIPTS)}"


def logarithmic(axes: Axes, lowest: float, highest: float) -> None:
    """A logarithmic y axis that spans at least these values, and two decades' ticks."""
    axes.set_yscale("log")
    axes.set_ylim(min(lowest, highest / 100), highest)
    axes.yaxis.set(
        major_locator=LogLocator(numticks=7), major_formatter=FuncFormatter(power_of_ten), minor_locator=NullLocator()
    )


def typeset(text: str) -> str:
    """Indices with true minus signs."""
    return text.replace("-", "−")


def plain(text: str, longest: int = 24) -> str:
    """A user's text, short enough for a label and without what a font cannot draw."""
    text = "".join(letter if letter.isprintable() else "?" for letter in text)
    return text if len(text) <= longest else f"{text[: longest // 2]}…{text[1 - longest // 2 :]}"


def spread(positions: Reals, gap: float, lowest: float, highest: float) -> Reals:
    """Ascending positions, moved to lie at least `gap` apart within the limits."""
    steps = gap * np.arange(len(positions))
    reduced = positions - steps
    level = (np.maximum.accumulate(reduced) + np.minimum.accumulate(reduced[::-1])[::-1]) / 2
    return np.clip(level, lowest, highest - steps.max(initial=0)) + steps
