"""What can be said of a case before the solve."""

import math
from collections.abc import Iterator
from typing import Any

from pgb import tuning
from pgb.bulk.grains import named_turns, own_axis
from pgb.case.defaults import default_phase
from pgb.case.schema import Case
from pgb.physics.bicrystal import Bicrystal
from pgb.physics.commensurate import closed_form
from pgb.physics.geometry import geometry
from pgb.physics.scales import typical_gamma
from pgb.planning import resolution
from pgb.remarks.misreading import misreadings
from pgb.remarks.rounding import rounding_warning
from pgb.remarks.snap_error import snap_doubt

NOT_SNAPPED = "the boundary is solved as given, and not snapped"


def opening_warnings(case: Case, bicrystal: Bicrystal) -> Iterator[str]:
    yield from case.remarks.warnings
    yield from misreadings(case, bicrystal.left.bulk, bicrystal.right.bulk)
    needed = resolution.starting_degree(bicrystal, tuning.RANKING[1] * typical_gamma(bicrystal))
    if case.grid.N is not None and needed > case.grid.N:
        yield f"N = {case.grid.N} is too low for L = {bicrystal.L:.4g}: the grains' waves need N ≥ {needed}"
    yield from dict.fromkeys(warning for side in bicrystal.sides for warning in side.bulk.warnings())
    if not bicrystal.coexist:
        yield (
            "the two phases do not coexist (their grand potentials or chemical potentials differ), so γ depends on L"
            + "; bulk.coexist = true finds the mean densities at which they do" * (not default_phase(case))
        )
    if case.boundary.snap and not bicrystal.left.grain.snap:
        yield _not_snapped(case.boundary.snap, bicrystal)
    if doubt := snap_doubt(case, *bicrystal.grains):
        yield from doubt.warnings
    if note := rounding_warning(case, bicrystal):
        yield note


def _not_snapped(reach: float, bicrystal: Bicrystal) -> str:
    from pgb.physics.snapping import can_snap, largest_cell

    cause = (
        f"no commensurate boundary with a cell of up to {largest_cell(reach)} primitive ones is within "
        f"{math.degrees(reach):.6g}° of both grains and within a quarter of their misorientation"
        if can_snap(*bicrystal.grains)
        else "that takes two grains of one cubic, square or 2D hexagonal crystal"
    )
    return f"{NOT_SNAPPED}: {cause}"


def opening_facts(case: Case, bicrystal: Bicrystal) -> dict[str, Any]:
    """For the summary and the dry run."""
    return {
        "geometry": geometry(*bicrystal.grains, own_axis(case, *bicrystal.grains)),
        "mean_densities": [side.bulk.mean for side in bicrystal.sides],
    }


def opening_lines(case: Case, bicrystal: Bicrystal) -> Iterator[str]:
    """The same in words, and the angles that a Σ could also have had."""
    facts = opening_facts(case, bicrystal)
    shape = facts["geometry"]
    planes = " | ".join("liquid" if plane is None else f"({_listed(plane)})" for plane in shape["planes"])
    if shape["kind"] is None:
        yield f"planes {planes}"
    else:
        sigma = f"Σ{shape['sigma']} " if shape["sigma"] else ""
        yield f"{sigma}{shape['kind']} boundary, planes {planes}, least misorientation {shape['angle_deg']:.6g}°"
    if case.left.phase != case.right.phase:
        yield f"the left grain is {case.left.phase}, and the right one {case.right.phase}"
    if "snapped_deg" in shape:
        yield f"snapped to this commensurate boundary by a turn of {shape['snapped_deg']:.3g}°"
    if case.boundary.sigma is not None:
        turns = named_turns(case, bicrystal.left.bulk, bicrystal.right.bulk)
        others = ", ".join(f'{math.degrees(angle):.2f}° ("{closed_form(angle)}")' for angle in turns.other_angles)
        if others:
            taken = math.degrees(turns.angle or 0)
            yield f"Σ{case.boundary.sigma} is taken as {taken:.2f}°; boundary.angle may instead be {others}"
    if case.bulk.coexist:
        yield "the phases coexist at mean densities {:.9f} | {:.9f}".format(*facts["mean_densities"])


def _listed(indices: list[float]) -> str:
    return " ".join(f"{round(index, 4) + 0:g}" for index in indices)
