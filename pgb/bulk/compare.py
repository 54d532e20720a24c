"""All the phases that exist in a model, side by side with a given one."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from pgb.bulk.absence import Absent
from pgb.bulk.branch import at_potential
from pgb.bulk.cell import Effort
from pgb.bulk.liquid import at_mu, liquid_beside
from pgb.bulk.phase import solve_phase
from pgb.errors import SolverError
from pgb.physics.functional import Held
from pgb.physics.grain import Bulk
from pgb.physics.phases import BUILT_IN, LIQUID, Phase, library_phase
from pgb.physics.uniform import softness

MEASURES = "energy", "grand_potential"
_EFFORT = Effort(1e-8, 150_000)


def ranking(
    given: Bulk, own: Mapping[str, Phase], trying: Callable[[str], None] = lambda _: None
) -> list[dict[str, Any]]:
    """The built-in phases and the user's `own` that exist, with relaxed cells, lowest energy first.

    Each has its energy at the given one's means, and its grand potential at the given one's μ, or None.
    """
    functional, entries = given.functional, []
    if not given.relaxed:
        given = solve_phase(functional, given.phase, given.mean, True, _EFFORT, given.others)
    for name, phase in (
        {name: library_phase(name, functional.scales, functional.wave_number) for name in BUILT_IN} | dict(own)
    ).items():
        trying(name)
        at_mean, beside = (given, given) if phase == given.phase else _pair(given, phase)
        if found := [bulk for bulk in (at_mean, beside) if bulk]:
            entries.append(
                {
                    "phase": name,
                    "energy": at_mean and at_mean.energy,
                    "grand_potential": beside and beside.energy - float(given.mu @ beside.means),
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
    def solved(mean: float, others: tuple[Held, ...]) -> Bulk | None:
        with suppress(Absent, SolverError):
            return solve_phase(given.functional, phase, mean, True, _EFFORT, others)
        return None

    at_mean, open_ = solved(given.mean, tuple(map(Held, given.means[1:].tolist()))), at_mu(given.mu[1:])
    if phase == LIQUID:
        with suppress(Absent):
            return at_mean, liquid_beside(given)
        return at_mean, None
    # At one μ a crystal lies nearer to the centre than a liquid does, and may exist there alone.
    inward = softness(given.functional).centre - given.mean
    start = (solved(given.mean, open_) if open_ else at_mean) or solved(given.mean + 0.1 * inward, open_)
    return at_mean, start and at_potential(start, given.chemical_potential, _EFFORT)
