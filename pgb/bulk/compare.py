"""All the phases that exist in a model, side by side with a given one."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from pgb.bulk.absence import Absent
from pgb.bulk.branch import at_potential
from pgb.bulk.cell import Effort
from pgb.bulk.liquid import liquid_beside
from pgb.bulk.phase import solve_phase
from pgb.errors import SolverError
from pgb.physics.grain import Bulk
from pgb.physics.phases import BUILT_IN, LIQUID, Phase, library_phase

MEASURES = "energy", "grand_potential"
_EFFORT = Effort(1e-8, 150_000)


def ranking(
    given: Bulk, own: Mapping[str, Phase], trying: Callable[[str], None] = lambda _: None
) -> list[dict[str, Any]]:
    """The built-in phases and the user's `own` that exist, with relaxed cells, lowest energy first.

    Each has its energy at the given one's mean, and its grand potential at the given one's μ, or None.
    """
    model, entries = given.model, []
    if not given.relaxed:
        given = solve_phase(model, given.phase, given.mean, True, _EFFORT)
    for name, phase in (
        {name: library_phase(name, model.scales, model.wave_number) for name in BUILT_IN} | dict(own)
    ).items():
        trying(name)
        at_mean, beside = (given, given) if phase == given.phase else _pair(given, phase)
        if found := [bulk for bulk in (at_mean, beside) if bulk]:
            entries.append(
                {
                    "phase": name,
                    "energy": at_mean and at_mean.energy,
                    "grand_potential": beside and beside.energy - given.chemical_potential * beside.mean,
                    "mean_at_potential": beside and beside.mean,
                    "error": max(bulk.energy_error for bulk in found),
                    "unstable": found[0].unstable,
                    "unstable_at_potential": beside and beside.unstable,
                }
            )
    return sorted(entries, key=lambda entry: math.inf if entry["energy"] is None else entry["energy"])


def order(entries: list[dict[str, Any]], measure: str) -> list[str]:
    known = [entry for entry in entries if entry[measure] is not None]
    return [entry["phase"] for entry in sorted(known, key=lambda entry: entry[measure])]


def verdict(name: str, entries: list[dict[str, Any]]) -> list[str]:
    """A warning if another phase is surely lower."""
    by_name = {entry["phase"]: entry for entry in entries}
    ours, lower = by_name[name], []
    for measure in MEASURES:
        best = by_name[order(entries, measure)[0]]
        if best[measure] < ours[measure] - best["error"] - ours["error"] - 1e-12 * abs(ours[measure]):
            lower.append(f"{best['phase']} has a lower {measure.replace('_', ' ')}")
    return [f"{name} is at best metastable in this model: {', and '.join(lower)}"] * bool(lower)


def _pair(given: Bulk, phase: Phase) -> tuple[Bulk | None, Bulk | None]:
    def solved(mean: float) -> Bulk | None:
        with suppress(Absent, SolverError):
            return solve_phase(given.model, phase, mean, True, _EFFORT)
        return None

    at_mean = solved(given.mean)
    if phase == LIQUID:
        return at_mean, liquid_beside(given)
    # At one μ a crystal lies nearer to the centre than a liquid does, and may exist there alone.
    inward = given.model.alpha / (3 * given.model.beta) - given.mean
    start = at_mean or solved(given.mean + 0.1 * inward)
    return at_mean, start and at_potential(start, given.chemical_potential, _EFFORT)
