"""The report's section on a boundary's own phases, in a sweep over a parameter of the model."""

from pgb.case.units import scales_of
from postproc.branches import Phases
from postproc.family import Family
from postproc.figures import states
from postproc.report.page import Page
from postproc.tables import Row, Table

_CAPTION = (
    "Each line is one structure, known again by the diffraction pattern of its core. Those that are somewhere the "
    "lowest, or the lowest of one period, have colours. The lowest changes within each grey band."
)


def section(page: Page, family: Family) -> None:
    summaries, places = [member.result.summary for member in family.members], family.places
    minima = [[state for state in each.get("minima", ()) if state.get("signature")] for each in summaries]
    if not (family.connected and family.parameter.startswith("model.") and all(minima) and max(map(len, minima)) > 1):
        return
    found = Phases.of(minima, places)
    page.section("The boundary's phases")
    figure = states.of_phases(found, family.parameter, scales_of(*summaries))
    page.figure("branches", figure, "One branch for each structure", _CAPTION)
    if not found.transitions:
        page.text("One structure is the lowest throughout: there is no transition in this range.")
        return
    rows: list[Row] = [
        [found.names[each.below], found.names[each.above], *each.between, each.crossing] for each in found.transitions
    ]
    header = ["lowest before", "lowest after", f"{family.parameter} from", "to", "crossing"]
    note = "The crossing is that of two straight lines, where both structures were seen on both sides."
    page.table(Table("transitions", "Transitions", header, rows, note, "s s .6g .6g .4g"))
