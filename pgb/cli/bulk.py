"""`pgb bulk`."""

import argparse

import numpy as np

from pgb.bulk.grains import bulk_of
from pgb.case import sources
from pgb.case.schema import Case
from pgb.cli.job import Session
from pgb.cli.options import case_sources
from pgb.errors import InputError
from pgb.files import format
from pgb.files.saving import grain_record, room_for, versions
from pgb.files.target import Target, reserve, writing
from pgb.parallel.ranks import Ranks
from pgb.physics.grain import Bulk, Grain
from pgb.terminal.console import aligned


def bulk(arguments: argparse.Namespace, session: Session) -> int:
    case = sources.resolve(*case_sources(arguments, session.ranks))
    if arguments.output:
        phase = session.ranks.on_root(lambda: _solve_and_save(case, arguments))
    else:
        phase = bulk_of(case, case.left, session.ranks)
    warnings = [*case.remarks.warnings, *phase.warnings()]
    summary = {
        "phase": phase.phase.name,
        "converged": True,
        "bulk_energy": phase.energy,
        "energy_error": phase.energy_error,
        "chemical_potential": phase.chemical_potential,
        "wave_number": phase.wave_number,
        "stress": phase.stress.tolist(),
        "dimension": phase.projection.shape[1],
        "modes": len(phase.indices) // 2 + 1,
        "warnings": warnings,
    }
    for warning in warnings:
        session.console.warn(warning)
    drift = "; γ will drift with L unless bulk.relax_cell = true" if phase.stressed else ""
    rows = [
        ["phase", f"{summary['phase']}, {summary['dimension']} indices, {summary['modes']} modes"],
        ["bulk_energy", f"{phase.energy:.16f} ± {phase.energy_error:.0e}"],
        ["chemical potential", f"{phase.chemical_potential:.12f}"],
        ["wave number", f"{phase.wave_number:.9f}"],
        ["stress", f"{abs(phase.stress).max():.1e}{drift}"],
    ]
    session.console.result(summary, aligned(rows))
    return 0


def _solve_and_save(case: Case, arguments: argparse.Namespace) -> Bulk:
    with Target(arguments.output, Ranks()) as target:
        if target.existed and not arguments.force:
            raise InputError(f"{target.path} already exists; pass --force to replace it")
        phase = bulk_of(case, case.left, target.ranks)
        record = grain_record(Grain(phase), np.zeros((0, phase.projection.shape[1]), np.int64))
        with target.replacing() as path, writing(target.path):
            reserve(path, room_for(record))
            format.write_bulk(path, format.BulkFile(case.to_toml(), record), versions())
    return phase
