"""The report's section on what setting a boundary free has done."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pgb.arrays import Reals
from pgb.case.units import Scales, scales_of
from postproc.analysis import Analysis
from postproc.displacement import displacement
from postproc.figures import free, melting, states
from postproc.order import disordered_width, order_profile
from postproc.report.facts import stability
from postproc.report.page import Page
from postproc.result import Result
from postproc.stress import strain_derivative
from postproc.structure.atoms import polarity
from postproc.structure.grains import wavelength
from postproc.tables import Row, Table

_FIGURES = (
    "The displacement is the right grain's, from where both lattices have a site at the origin, and the least of "
    "those that are equivalent. "
    "The stress is ∂(γA)/∂ε per unit area A, for a strain ε of both grains in the plane: γ + ∂γ/∂ε along y and z."
)


def section(page: Page, analysis: Analysis) -> None:
    result, summary = analysis.result, analysis.result.summary
    if not summary.get("free") or len(result.grains) < 2:
        return
    page.heading("The free boundary")
    page.table(Table("free", "Translation, mass and stress", ["quantity", "value"], list(_rows(result)), _FIGURES))
    melt = any(grain.liquid for grain in result.grains)
    width = "The interface's width is ∫ 4 order (1 − order) dx." if melt else "The grey area is the disordered width."
    figure = melting.order_profile(order_profile(result), scales_of(summary)[1])
    page.figure("order", figure, "The grains' order", f"The size of the field's waves, over the bulk's. {width}")
    if len(summary.get("lengths", ())) > 1:
        caption = "All at one resolution, which may be coarser than the result's. The dotted line is the result's L."
        page.figure("length", free.against_length(summary), "γ against the slab's half-length", caption)
    if minima := summary.get("minima"):
        moves = [move for minimum in minima if (move := _displacement(result, minimum)) is not None]
        _structures(page, result, minima)
        if len(minima) > 1:
            caption = "A state is refined only if its γ on a coarse grid leaves it a chance to be the lowest."
            page.figure("minima", free.side_by_side(minima, moves, result.scales), "The minima side by side", caption)
        page.table(_minima(minima, moves, result.scales))


def _structures(page: Page, result: Result, minima: list[dict[str, Any]]) -> None:
    if cores := {place: core for place, core in result.header.cores.items() if place < len(minima)}:
        sign = polarity(result.case, next(grain for grain in result.grains if not grain.liquid))
        views = " Each is seen along z, and below that its middle layer along x." * (not result.planar)
        caption = f"Dark is dense.{views}"
        figure = states.cores(cores, minima, sign, wavelength(result), result.scales)
        page.figure("structures", figure, "The lowest structures", caption)
    if len(weighed := [state for state in minima if state.get("excess_mass") is not None]) == len(minima) > 1:
        caption = "The numbers are those of the table of minima."
        page.figure("gamma-and-mass", states.against_mass(weighed, result.scales), "γ against the excess mass", caption)


def _displacement(result: Result, state: dict[str, Any]) -> Reals | None:
    left, right = result.grains
    move = displacement(left.record, right.record, state["translation"])
    return None if move is None else np.round(move, 6) + 0.0


def _rows(result: Result) -> Iterator[Row]:
    summary = result.summary
    if (move := _displacement(result, summary)) is not None:
        for name, part in zip(("expansion along the normal", "slip along y", "slip along z"), move.tolist()):
            yield from {name: part, result.scales.length.label(name): result.scales.length.factor * part}.items()
        yield "right.translation", _listed(summary["translation"])
    mass = summary["excess_mass"]
    yield "excess mass Γ", "none: the phases differ in density" if mass is None else mass
    if mass is not None and result.scales.length.unit:
        yield result.scales.length.label("excess mass Γ"), result.scales.length.factor * mass
    name = "width of the melt's interface" if any(grain.liquid for grain in result.grains) else "disordered width"
    yield name, (width := disordered_width(result))
    energy, length = scales_of(summary)
    if length.unit:
        yield length.label(name), length.factor * width
    if result.case:
        stress = summary["gamma"] * np.eye(2) + strain_derivative(result, result.case.model.functional)
        parts = {"yy": stress[0, 0]} if result.planar else {"yy": stress[0, 0], "zz": stress[1, 1], "yz": stress[0, 1]}
        for name, part in parts.items():
            yield f"stress {name}", (rounded := round(float(part), 9) + 0.0)
            if energy.unit:
                yield energy.label(f"stress {name}"), energy.factor * rounded


def _listed(translation: list[float]) -> str:
    return f"[{', '.join(f'{round(entry, 6) + 0.0:g}' for entry in translation)}]"


def _minima(minima: list[dict[str, Any]], moves: list[Reals], scales: Scales) -> Table:
    header = ["minimum", "gamma", "error", "refined", "stability", "number of starts", "right.translation"]
    rows: list[list[Any]] = [
        [
            place,
            each["gamma"],
            each["gamma_error"],
            "yes" if each["refined"] else "no",
            stability(each),
            len(each["starts"]),
            _listed(each["translation"]),
        ]
        for place, each in enumerate(minima, 1)
    ]
    for row, move in zip(rows, moves):
        row += move.tolist()
    header += ["expansion", "slip y", "slip z"] * bool(moves)
    units = dict.fromkeys(header[1:3], scales.gamma) | dict.fromkeys([*header[7:], "excess mass"], scales.length)
    rows = [[*row, each.get("periods", 1), each.get("excess_mass")] for row, each in zip(rows, minima)]
    digits = f"d .7f .1e s s d s {'.3f .3f .3f ' * bool(moves)}d .5f"
    return Table("minima", "The minima", [*header, "periods", "excess mass"], rows, "", digits, units)
