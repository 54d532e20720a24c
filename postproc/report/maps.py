"""The report's section on γ as a function of orientation."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from pgb.arrays import Reals
from postproc.figures import maps
from postproc.maps import faceting, fits
from postproc.maps.charts import Chart, Curve, Polar, Sphere, charts
from postproc.report.facts import model_text
from postproc.report.page import Page
from postproc.result import Result
from postproc.tables import Row, Table

_MOST_CHARTS, _MOST_SENTENCES = 12, 4
_SHORT = " A cross marks a state that is unstable, unfinished or less accurate than was asked."


class Drawn(NamedTuple):
    name: str
    figure: Figure
    title: str
    caption: str
    fit: Table | None


def section(page: Page, results: Sequence[Result]) -> None:
    found = list(charts(results))
    if found:
        page.section("Energy against orientation")
    counts = Counter[str]()
    for result, chart in found[:_MOST_CHARTS]:
        name, figure, title, caption, fit = drawn(chart)
        counts[name] += 1
        suffix = f"-{counts[name]}" * (counts[name] > 1)
        assert result.case
        slab = "free" if result.case.solver.free else f"clamped at L = {result.L / math.pi:.4g}π"
        setting = f"{result.case.left.phase} | {result.case.right.phase}, {slab}; {model_text(result.case.model)}."
        page.figure(name + suffix, figure, title, f"{setting} {caption}{_SHORT * bool(chart.samples.short.any())}")
        if fit:
            page.table(Table(fit.name + suffix, fit.title, fit.header, fit.rows, fit.note, fit.digits))
        if isinstance(chart, Polar):
            _facets(page, chart, suffix)
    if len(found) > _MOST_CHARTS:
        page.text(f"These are the first {_MOST_CHARTS} of {len(found)} charts; report fewer files to see the others.")


def drawn(chart: Chart) -> Drawn:
    return _curve(chart) if isinstance(chart, Curve) else _polar(chart) if isinstance(chart, Polar) else _sphere(chart)


def _direction(vector: Reals) -> str:
    return f"[{', '.join(f'{round(part, 4) + 0.0:g}' for part in vector / abs(vector[abs(vector) > 1e-6]).min())}]"


def _curve(curve: Curve) -> Drawn:
    laws = fits.read_shockley(curve.angles, curve.samples.gamma, curve.period) if curve.period else []
    rows: list[Row] = [
        [
            math.degrees(law.origin),
            law.gamma_m,
            math.degrees(law.theta_m),
            law.points,
            math.degrees(law.reach),
            law.misfit,
        ]
        for law in laws
    ]
    label = curve.samples.scale.label
    header = [
        "θ counts from (degrees)",
        label("γm"),
        "θm (degrees)",
        "points",
        "up to θ (degrees)",
        label("rms misfit"),
    ]
    table = Table("read-shockley", "Read–Shockley fit", header, rows, "γ = γm (θ/θm) (1 − ln(θ/θm)).", ".4g")
    if curve.axis is None:
        caption = "These boundaries share no axis or plane, so no curve joins them."
    else:
        caption = f"The turn is about {_direction(curve.axis)}."
        caption += " A Read–Shockley fit needs three angles under 25°." * bool(curve.period and not laws)
    figure = maps.against_misorientation(curve, laws)
    return Drawn("gamma-misorientation", figure, "γ against the misorientation", caption, table if laws else None)


def _coefficients(name: str, title: str, terms: list[str], series: fits.Series, formula: str) -> Table:
    """As γ0 and the shares of it."""
    mean, errors = series.coefficients[0], series.errors(np.eye(len(series.coefficients)))
    scales = np.array([1.0, *[mean] * (len(errors) - 1)])
    rows = [
        list(row) for row in zip(["γ0", *terms], (series.coefficients / scales).tolist(), abs(errors / scales).tolist())
    ]
    note = f"{formula} The root mean square misfit is {series.misfit:.1e}."
    return Table(name, title, ["term", "coefficient", "error"], rows, note, "s .6g .1e")


def _polar(polar: Polar) -> Drawn:
    samples, table = polar.samples, None
    fit = fits.fourier_fit(polar.angles, samples.gamma, samples.error, polar.rosette)
    zero = next(filter(None, samples.planes[abs(polar.angles) < 1e-9]), f"normal to {_direction(polar.zero)}")
    caption = f"At the inclination φ = 0 the plane is {zero}, and it turns about {_direction(polar.axis)}, in the "
    caption += "(left) crystal's frame. "
    if all_around := fit is not None:
        caption += "The dots of the stiffness γ + γ″ are from each point and its two neighbours. "
        caption += "Where it is negative the boundary must facet, and elsewhere it may."
    else:
        caption += f"The Wulff shape and the stiffness need inclinations all over {360 / polar.rosette.fold:g}°."
    # A series that leaves most of the variation unexplained would only mislead.
    if fit and fit.series.misfit > max(samples.error.max(), samples.gamma.std() * 0.7, 1e-12 * samples.gamma.max()):
        fit, caption = None, f"{caption} No smooth fit is drawn, since these inclinations are too few to fix one."
    if fit:
        if fit.series.open_ended:
            caption += " No point is left to test the fit, and a cusp makes it ripple, so trust the dots more."
        terms = [f"cos {n}(φ − {math.degrees(shift):.6g}°)" if shift else f"cos {n}φ" for n, shift in fit.waves[1:]]
        table = _coefficients("fourier", "Fourier fit", terms, fit.series, "γ = γ0 (1 + Σ coefficient × term).")
    figure = maps.against_inclination(polar, fit, all_around)
    return Drawn("gamma-polar", figure, "The polar plot of γ", caption, table)


def _facets(page: Page, polar: Polar, suffix: str) -> None:
    samples, rows, found = polar.samples, list[Row](), []

    def named(angle: float, sample: int) -> str:
        return f"{round(math.degrees(angle), 3) + 0.0:g}° {samples.planes[sample]}".strip()

    for sample, plane in sorted(enumerate(faceting.planes_of(polar)), key=lambda each: polar.angles[each[0]]):
        gamma, error, verdict, into = float(samples.gamma[sample]), float(samples.error[sample]), "no", None
        if plane.faceted and gamma - plane.faceted[0] > 1e-9 * abs(gamma):
            sure = gamma - plane.faceted[0] > math.hypot(error, plane.faceted[1])
            verdict = "yes" if sure else "perhaps"
            whole = sum(facet.length for facet in plane.facets)
            into = " and ".join(f"{named(*facet[:2])}, {facet.length / whole:.0%}" for facet in plane.facets)
            found.append(
                f"The plane at {named(polar.angles[sample], sample)} {'would' if sure else 'might, within the error,'} "
                f"facet into {' and '.join(named(*facet[:2]) for facet in plane.facets)}, "
                f"and lower γ from {gamma:.5g} to {plane.faceted[0]:.5g}."
            )
        derivatives = [part for pair in (plane.torque, plane.stiffness) for part in pair or (None, None)]
        own = round(math.degrees(polar.angles[sample]), 9) + 0.0, str(samples.planes[sample]) or None, gamma
        rows.append([*own, *derivatives, verdict, plane.faceted[0] if plane.faceted and into else None, into])
    rest = f" The table has {len(found) - _MOST_SENTENCES} more." * (len(found) > _MOST_SENTENCES)
    page.text(" ".join(found[:_MOST_SENTENCES]) + rest or "None of these planes would facet into two of the others.")
    header = [
        "φ (degrees)",
        "plane",
        samples.scale.label("γ"),
        "torque",
        "torque error",
        "stiffness",
        "stiffness error",
    ]
    note = (
        "The torque dγ/dφ, per radian, and the stiffness γ + γ″ are from each plane and its two neighbours. Only these "
        "planes and their symmetric copies are tried as facets, whose junctions are taken to cost nothing."
    )
    header += ["facets", "γ when faceted", "into, with shares of the area"]
    page.table(
        Table(
            f"facets{suffix}", "Torque, stiffness and facets", header, rows, note, ".6g s .6g .3g .1e .3g .1e s .6g s"
        )
    )


def _sphere(sphere: Sphere) -> Drawn:
    samples, operations = sphere.samples, sphere.operations
    cubic = len(operations) >= 24 and np.allclose(operations, operations.round(), atol=1e-6)
    fit = fits.cubic_fit(sphere.normals, samples.gamma, samples.error) if cubic else None
    fit = fit if fit and len(fit.coefficients) > 1 else None
    caption = "The stereographic projection along the crystal's z. Dots are the computed normals and their copies"
    caption += ", on the fit in cubic harmonics." if fit else "."
    terms = ["Q − 3/5", "3Q + 66S − 17/7", "65Q² − 94Q − 208S + 33", "7106QS + 187Q² − 3190S − 264Q + 85"]
    formula = "γ = γ0 (1 + Σ coefficient × term), with Q = n₁⁴ + n₂⁴ + n₃⁴ and S = n₁²n₂²n₃²."
    table = _coefficients("cubic-harmonics", "Fit in cubic harmonics", terms, fit, formula) if fit else None
    return Drawn("gamma-sphere", maps.over_the_sphere(sphere, fit), "γ over the sphere", caption, table)
