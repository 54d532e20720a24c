"""γ against the misorientation, against the inclination, and over the sphere."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, MultipleLocator

from pgb.arrays import Reals
from postproc.figures.style import BLUE, GREEN, GREY, GUIDE, RED, panels, spread
from postproc.maps.charts import Curve, Polar, Sphere
from postproc.maps.fits import Fourier, ReadShockley, Series, cubic_harmonics, local_stiffness, wulff_shape
from postproc.maps.samples import Samples

_MOST_LABELS = 16
_APART = 14  # degrees between labels at the rim, so that none overlap
_POLES = (0, 0, 1), (1, 0, 0), (0, 1, 0), (1, 0, 1), (1, 1, 0), (1, 1, 1)


def _points(axes: Axes, places: Reals, samples: Samples, split: bool = False) -> None:
    """With `split`, the coincidence boundaries are solid and the others hollow."""
    split = split and 0 < int(np.count_nonzero(samples.sigma)) < len(places)
    hollow = (samples.sigma == 0) & split
    for chosen, face, label in (
        (~hollow, BLUE, "commensurate" if split else "computed"),
        (hollow, "white", "incommensurate"),
    ):
        if chosen.any():
            style = {"color": BLUE, "markerfacecolor": face, "capsize": 2, "elinewidth": 0.7, "label": label}
            axes.errorbar(places[chosen], samples.gamma[chosen], samples.error[chosen], fmt="o", zorder=3, **style)  # type: ignore[arg-type]
    if samples.short.any():
        axes.plot(
            places[samples.short], samples.gamma[samples.short], "x", color=RED, markersize=8, label="falls short"
        )


def against_misorientation(curve: Curve, fits: Sequence[ReadShockley]) -> Figure:
    order = np.argsort(curve.angles)
    degrees, samples = np.degrees(curve.angles[order]), curve.samples[order]
    figure, (axes,) = panels(3.9)
    if curve.axis is not None:
        axes.plot(degrees, samples.gamma, color=BLUE, linewidth=0.7)
    _points(axes, degrees, samples, split=True)
    for fit in fits:
        theta = np.linspace(1e-6, min(1.3 * fit.reach, 2 * fit.theta_m), 100)
        label = "Read–Shockley fit" if fit is fits[0] else None
        axes.plot(np.degrees(fit.origin + fit.direction * theta), fit(theta), "--", color=GREEN, label=label)
    ends = [*degrees, *(math.degrees(fit.origin) for fit in fits), *[0] * (curve.axis is None)]
    pad = 0.02 * np.ptp(ends)
    low, high = min(ends) - pad * (min(ends) != 0), max(ends) + pad
    top = max((samples.gamma + samples.error).max(), 1e-12)
    named = np.flatnonzero(samples.sigma > 1)
    named = np.sort(named[np.argsort(samples.sigma[named], kind="stable")[:_MOST_LABELS]])
    for point, place in zip(
        named, spread(degrees[named], 0.025 * (high - low), low + pad, high - pad) if len(named) else ()
    ):
        axes.plot(
            [degrees[point], degrees[point], place], [samples.gamma[point], 1.04 * top, 1.09 * top], color=GREY, lw=0.4
        )
        axes.text(place, 1.1 * top, samples.labels[point], size=6.5, rotation=90, ha="center", va="bottom")
    axes.set(xlim=(low, high), ylim=(min(0, 1.1 * samples.gamma.min()), top * (1.42 if len(named) else 1.08)))
    axes.set(
        xlabel=f"{'smallest ' * (curve.axis is None)}misorientation (degrees)",
        ylabel=samples.scale.on_axis("boundary energy γ"),
    )
    axes.xaxis.set_major_locator(MultipleLocator(15) if high - low > 80 else MaxNLocator(8, steps=[1, 2, 5, 10]))
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def against_inclination(polar: Polar, fit: Fourier | None, all_around: bool) -> Figure:
    """The Wulff shape and the stiffness need samples `all_around`, with their symmetric copies."""
    figure, _ = panels(3.7, 1, 1)
    figure.clear()
    figure.set_layout_engine("constrained")
    grid = figure.add_gridspec(2, 2)
    round_axes = figure.add_subplot(grid[:, 0], projection="polar")
    upper = lowest = figure.add_subplot(grid[0 if all_around else slice(None), 1])
    images, samples, period = (
        polar.rosette.images(polar.angles).ravel(),
        polar.samples,
        2 * math.pi / polar.rosette.fold,
    )
    copies, circle = np.resize(samples.gamma, images.shape), np.linspace(0, 2 * math.pi, 1441)
    round_axes.plot(images, copies, ".", color=GREY, markersize=3, label="symmetric copies")
    round_axes.plot(polar.angles, samples.gamma, "o", color=BLUE, markersize=3)
    _round_scales(round_axes, polar)
    # A sample at the period's end stays there.
    shown = np.where(all_around & (abs(polar.angles - period) > 1e-9), (polar.angles + 1e-9) % period, polar.angles)
    _points(upper, np.degrees(shown), samples)
    upper.set_ylabel(samples.scale.on_axis("γ"))
    if all_around:
        upper.plot(np.degrees(images % period), copies, ".", color=GREY, markersize=3)
        upper.tick_params(labelbottom=False)
        lowest = figure.add_subplot(grid[1, 1], sharex=upper)
        if fit:
            round_axes.plot(circle, fit(circle)[0], color=BLUE, linewidth=0.7)
            _fourier(upper, lowest, fit, np.linspace(0, period, 400))
            # The samples count too, since the fit rounds a cusp off.
            images, copies = np.append(circle, images), np.append(fit(circle)[0], copies)
        shape = wulff_shape(images, copies, circle)
        round_axes.fill(circle, shape, facecolor=f"{GREEN}30", edgecolor=GREEN, label="Wulff shape")
        around, local, doubt = local_stiffness(polar.angles, samples.gamma, samples.error, polar.rosette)
        inside = around <= period + 1e-6
        lowest.errorbar(np.degrees(around[inside]), local[inside], doubt[inside], fmt="o", color=GREEN, ms=3, lw=0.7)
        if lowest.get_ylim()[0] < 0:
            lowest.axhline(0, **GUIDE)
        lowest.set_ylabel(samples.scale.on_axis("γ + γ″"))
    lowest.set_xlabel("inclination φ (degrees)")
    figure.legend(loc="outside upper center", ncols=6)
    return figure


def _round_scales(axes: Any, polar: Polar) -> None:
    """Rings of γ, and at the rim the planes of the lowest indices, where there is room."""
    samples, step = polar.samples, 30 if polar.rosette.fold % 3 == 0 else 45
    axes.set_ylim(0, 1.15 * max(samples.gamma.max(), 1e-12))
    axes.yaxis.set_major_locator(MaxNLocator(4, prune="lower"))
    axes.set_rlabel_position(270 - step / 2)
    axes.set_title(f"Rings: {samples.scale.on_axis('γ')}", x=-0.18, y=1.12)
    marks = dict[float, str]()
    planes = sorted(zip(np.degrees(polar.angles).round(6) % 360, samples.planes), key=lambda each: len(each[1]))
    for angle, plane in [*(each for each in planes if each[1]), *((angle, "") for angle in range(0, 360, step))]:
        if all(abs((angle - other + 180) % 360 - 180) > _APART for other in marks):
            marks[angle] = f"{round(angle, 1):g}°\n{plane}".strip()
    axes.set_xticks(np.radians(list(marks)), list(marks.values()))
    axes.tick_params(axis="x", pad=5)
    axes.grid(linewidth=0.3)


def _fourier(upper: Axes, lower: Axes, fit: Fourier, angles: Reals) -> None:
    upper.plot(np.degrees(angles), fit(angles)[0], color=BLUE, linewidth=0.7, label="fit")
    stiffness, error = fit(angles, stiffness=True)
    lower.plot(np.degrees(angles), stiffness, color=BLUE, linewidth=0.7)
    lower.fill_between(
        np.degrees(angles), stiffness - error, stiffness + error, alpha=0.2, lw=0, label="error of the fit"
    )


def _projected(normals: Reals) -> Reals:
    return normals[:, :2] / (1 + normals[:, 2:])


def over_the_sphere(sphere: Sphere, fit: Series | None) -> Figure:
    """The upper half, seen from the crystal's z axis; and beside it how well the fit does."""
    samples = sphere.samples
    figure, (axes, *beside) = panels(3.7, 1, 2 if fit else 1, width_ratios=[1.9, 1] if fit else None)
    figure.set_layout_engine("constrained")
    copies = (sphere.operations @ sphere.normals.T).transpose(0, 2, 1).reshape(-1, 3)
    upper = copies[:, 2] > -1e-9
    shown = [np.resize(column, len(copies))[upper] for column in (samples.gamma, samples.short)]
    ends = samples.gamma
    if fit:
        radius, angle = np.meshgrid(np.linspace(0, 1, 90), np.linspace(0, 2 * math.pi, 361))
        across, up = radius * np.cos(angle), radius * np.sin(angle)
        normals = np.stack([2 * across, 2 * up, 1 - radius**2], axis=-1) / (1 + radius**2)[..., None]
        terms = len(fit.coefficients)
        fitted = (cubic_harmonics(normals.reshape(-1, 3))[:, :terms] @ fit.coefficients).reshape(radius.shape)
        ends = np.append(ends, fitted)
        levels = np.linspace(ends.min() - 1e-15, ends.max() + 1e-15, 25)
        axes.contourf(across, up, fitted, levels, cmap="viridis", zorder=-1)
        axes.set_rasterization_zorder(0)  # Matplotlib 3.7's contours have no set_rasterized
        for pole in _POLES:
            place = _projected(np.array([pole]) / np.linalg.norm(pole))[0]
            backing = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.8}
            axes.annotate("".join(map(str, pole)), place, (4, 4), textcoords="offset points", size=7, bbox=backing)
        expected = cubic_harmonics(sphere.normals)[:, :terms] @ fit.coefficients
        beside[0].axline((expected[0], expected[0]), slope=1, color=GREY, linewidth=0.6)
        _points(beside[0], expected, samples)
        beside[0].set(
            xlabel=samples.scale.on_axis("γ by the fit"), ylabel=samples.scale.on_axis("γ as computed"), box_aspect=1
        )
        beside[0].xaxis.set_major_locator(MaxNLocator(3))
    places = _projected(copies[upper])
    axes.plot(*(part(np.exp(1j * np.linspace(0, 2 * math.pi, 361))) for part in (np.real, np.imag)), "k", linewidth=0.6)
    rims = ["red" if short else "white" if fit else "black" for short in shown[1]]
    area = float(np.clip(4000 / len(places), 5, 25))
    scale = {"vmin": ends.min(), "vmax": ends.max()}
    dots = axes.scatter(places[:, 0], places[:, 1], area, shown[0], edgecolors=rims, linewidths=0.3, zorder=3, **scale)
    axes.set(aspect="equal", xlim=(-1.05, 1.15), ylim=(-1.05, 1.1))
    axes.set_axis_off()
    figure.colorbar(dots, ax=axes, label=samples.scale.on_axis("γ"), location="left", shrink=0.8, pad=0.02)
    return figure
