"""The report's sections on several fields: in one boundary, and over a sweep."""

import re

import numpy as np

from pgb.case.units import scales_of
from postproc.adsorption import has_excess, isotherm
from postproc.analysis import Analysis
from postproc.family import Family
from postproc.figures import alloy
from postproc.report.page import Page
from postproc.tables import Name, Row, Table

_EXCESS = "The excess Γ is the field's integral over x less the grains', per unit area."
_GIBBS = (
    "Gibbs's equation, dγ = −Σ Γ dμ + (∂γ/∂ε) dε, is summed from the first point by the trapezoid rule. Its last term "
    "is the work of the boundary's stress as the crystal's cell changes."
)


def fields(page: Page, analysis: Analysis) -> None:
    result = analysis.result
    if len(result.fields) == 1 or len(result.grains) < 2:
        return
    page.heading("The fields")
    caption = "Each at z = 0 around the core, and along the whole slab. The dotted lines are the grains' means."
    page.figure("fields", alloy.each_field(result), "Each field across the boundary", caption)
    excess = result.summary.get("excess", {})
    rows: list[Row] = [
        [
            Name(name),
            *(grain.mean for grain in field.grains),
            field.grains[0].record.chemical_potential,
            excess.get(name),
        ]
        for name, field in zip(result.names, result.fields)
    ]
    header = ["field", "mean on the left", "on the right", "chemical potential", "excess"]
    note = f"{_EXCESS} There is none where their means differ. The other sections are about the first field."
    units = {"excess": result.scales.length}
    page.table(Table("fields", "Means and excesses", header, rows, note, "s .7g .7g .7g .5g", units))


def section(page: Page, family: Family) -> None:
    results = [member.result for member in family.members]
    if not (family.connected and all(map(has_excess, results))):
        return
    names, scales = results[0].names, scales_of(*(result.summary for result in results))
    titles = [f"excess of {name}" for name in names]
    units = dict.fromkeys(titles, scales.length) | dict.fromkeys(
        ("gamma", "error", "by Gibbs's equation"), scales.gamma
    )
    if not re.fullmatch(r"model\.fields\.\w+\.(mean|mu)", family.parameter):
        page.section("Segregation")
        excess = np.array([list(result.summary["excess"].values()) for result in results])
        figure = alloy.excesses(family.places, family.parameter, names, excess, scales)
        page.figure("segregation", figure, "Each field's excess", _EXCESS)
        rows = np.column_stack([family.places, excess]).tolist()
        page.table(Table("segregation", "Excesses", [family.parameter, *titles], rows, "", ".5g", units))
        return
    page.section("Adsorption")
    found = isotherm(results)
    _, _, name, held = family.parameter.split(".")
    figure = alloy.adsorption(family.places, f"{held.replace('mu', 'μ')} of {name}", names, found, scales)
    page.figure("adsorption", figure, "The adsorption isotherm", f"{_EXCESS} {_GIBBS}")
    steps = ", ".join(f"from {family.places[step]:.4g} to {family.places[step + 1]:.4g}" for step in found.breaks)
    if steps:
        page.warning(
            f"Gibbs's equation fails {steps}: the boundary may change its structure there, or the step is long."
        )
    else:
        page.text("Gibbs's equation holds over every step, within the errors of γ and of the trapezoid rule.")
    header = [family.parameter, "gamma", "error", "by Gibbs's equation", *(f"mu of {name}" for name in names), *titles]
    rows = np.column_stack([family.places, found.gamma, found.error, found.by_gibbs, found.mu, found.excess]).tolist()
    digits = ".5g .8f .1e .8f " + ".7g " * len(names) + ".5g " * len(names)
    page.table(Table("adsorption", "The isotherm", header, rows, "", digits, units))
