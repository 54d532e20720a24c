"""`pgb bulk`."""

import argparse
import math
from typing import Any

import numpy as np

from pgb.bulk import compare
from pgb.bulk.absence import Absent
from pgb.bulk.branch import phase_alone
from pgb.bulk.crystal import facts_of, structure_lines
from pgb.bulk.grains import bulk_of
from pgb.bulk.phase import conventional_cell
from pgb.case import sources
from pgb.case.schema import Case
from pgb.cli.options import case_sources
from pgb.errors import InputError
from pgb.files import format
from pgb.files.saving import grain_record, versions
from pgb.files.target import Target, writing
from pgb.parallel.ranks import Ranks
from pgb.physics.functional import Held
from pgb.physics.grain import Bulk, Grain
from pgb.physics.phases import LIQUID
from pgb.study.job import Session
from pgb.terminal.console import aligned


def bulk(arguments: argparse.Namespace, session: Session) -> int:
    case = sources.resolve(*case_sources(arguments, session.ranks))
    for line in structure_lines(case.phase(case.left), case.phase(case.right)):
        session.console.say(line)
    if arguments.output:
        phase = session.ranks.on_root(lambda: _solve_and_save(case, arguments, session))
    else:
        phase = _left_phase(case, session.ranks)
    summary = _summary(phase) | {"warnings": [*case.remarks.warnings, *phase.warnings()]}
    rows, tables = _rows(phase, summary), ""
    if case.bulk.coexist:
        other = bulk_of(case, case.right, session.ranks)
        summary["mean_densities"] = [phase.mean, other.mean]
        summary["other_means"] = dict(zip(other.functional.names, other.means.tolist()))
        further = "".join(f", {name} = {mean:.12g}" for name, mean in zip(other.functional.names[1:], other.means[1:]))
        rows.append(["coexists with", f"{other.phase.name} of mean density {other.mean:.12g}{further}"])
    if arguments.compare:
        ranking = session.ranks.on_root(
            lambda: compare.ranking(phase, case.phases, lambda name: session.console.say(f"comparing with {name}"))
        )
        summary |= {"comparison": ranking} | {f"by_{key}": compare.order(ranking, key) for key in compare.MEASURES}
        summary["warnings"] += compare.verdict(phase.phase.name, ranking)
        tables = _ranking_tables(ranking, phase.phase.name)
    for warning in summary["warnings"]:
        session.console.warn(warning)
    session.console.result(summary, aligned(rows) + tables)
    return 0


def _summary(phase: Bulk) -> dict[str, Any]:
    cell = conventional_cell(phase.phase, phase.projection)
    return {
        "phase": phase.phase.name,
        "converged": True,
        "bulk_energy": phase.energy,
        "energy_error": phase.energy_error,
        "chemical_potential": phase.chemical_potential,
        "mean_density": phase.mean,
        "mu": dict(zip(phase.functional.names, phase.mu.tolist())),
        "means": dict(zip(phase.functional.names, phase.means.tolist())),
        "grand_potential": phase.grand_potential,
        "cell": None if cell is None else cell.tolist(),
        "wave_number": phase.wave_number,
        "stress": phase.stress.tolist(),
        "dimension": phase.projection.shape[1],
        "modes": len(phase.indices) // 2 + 1,
        **facts_of(phase.phase),
    }


def _rows(phase: Bulk, summary: dict[str, Any]) -> list[list[str]]:
    rows = [
        ["phase", f"{summary['phase']}, {summary['dimension']} indices, {summary['modes']} modes"],
        ["bulk_energy", f"{phase.energy:.16f} ± {phase.energy_error:.0e}"],
        ["chemical potential", f"{phase.chemical_potential:.12f}"],
        ["mean density", f"{phase.mean:.12g}"],
    ]
    further = zip(phase.functional.names[1:], phase.means[1:], phase.mu[1:])
    rows += [[f"field {name}", f"mean {mean:.12g}, chemical potential {mu:.12f}"] for name, mean, mu in further]
    if summary["cell"]:
        rows.append(["cell edges", ", ".join(f"{math.hypot(*edge):.9f}" for edge in summary["cell"])])
    if not phase.liquid:
        drift = "; γ will drift with L unless bulk.relax_cell = true" if phase.stressed else ""
        rows += [["wave number", f"{phase.wave_number:.9f}"], ["stress", f"{abs(phase.stress).max():.1e}{drift}"]]
    return rows


def _left_phase(case: Case, ranks: Ranks) -> Bulk:
    """A liquid is at the right grain's μ, or on its own where that phase does not exist."""
    try:
        return bulk_of(case, case.left, ranks)
    except Absent:
        if case.phase(case.left) != LIQUID or case.model.functional.held[0] == Held():
            raise
        return phase_alone(case.model.functional, LIQUID, case.bulk.relax_cell)


def _ranking_tables(ranking: list[dict[str, Any]], own: str) -> str:
    text, entries = "", {entry["phase"]: entry for entry in ranking}
    for key, held, unstable in zip(
        compare.MEASURES, ("mean density", "chemical potential"), ("unstable", "unstable_at_potential")
    ):
        rows = [["phase", key.replace("_", " "), f"less {own}'s", "error", ""]]
        for name in compare.order(ranking, key):
            entry = entries[name]
            above = f"{entry[key] - entries[own][key]:+.3e}" * (name != own)
            rows.append([name, f"{entry[key]:.10f}", above, f"{entry['error']:.0e}", "unstable" * entry[unstable]])
        text += f"\n\nAt the same {held}, with relaxed cells:\n{aligned(rows)}"
    return text


def _solve_and_save(case: Case, arguments: argparse.Namespace, session: Session) -> Bulk:
    with Target(arguments.output, Ranks(), [*session.inputs, *case.remarks.files]) as target:
        if target.existed and not arguments.force:
            raise InputError(f"{target.path} already exists; pass --force to replace it")
        phase = _left_phase(case, target.ranks)
        record = grain_record(Grain(phase), np.zeros((0, phase.projection.shape[1]), np.int64))
        with target.replacing() as path, writing(target.path):
            format.write_bulk(path, format.BulkFile(case.to_toml(), record), versions())
    return phase
