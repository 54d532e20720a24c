"""`pgb run`."""

import argparse
import math
from typing import Any

import numpy as np

from pgb.bulk.crystal import structure_lines
from pgb.bulk.grains import grains_of
from pgb.case import sources
from pgb.case.schema import Case
from pgb.cli.describing import anchoring_remarks, described
from pgb.cli.options import case_sources
from pgb.files.paths import kept_paths
from pgb.parallel.clock import PARTS
from pgb.parallel.ranks import Ranks
from pgb.physics import cells
from pgb.planning import forecast
from pgb.planning.cost import in_gigabytes, in_seconds
from pgb.planning.plan import make_plan
from pgb.study.job import Session, exit_status, solve_to_file
from pgb.terminal.console import aligned

_STOPS = {
    "max_iterations": "it reached solver.max_iterations; raise that, and go on with --resume",
    "stalled": "no step lowers the energy any more; solver.tol is below what rounding allows",
    "signal": "it was stopped by a signal; go on with --resume",
    "wall_time": "its wall time ran out; go on with --resume",
}


def run(arguments: argparse.Namespace, session: Session) -> int:
    case = sources.resolve(*case_sources(arguments, session.ranks))
    if arguments.dry_run:
        return _dry_run(case, session, inherits=arguments.start_from is not None)
    options = {"resume": arguments.resume, "force": arguments.force, "start_from": arguments.start_from}
    summary = solve_to_file(case, arguments.output, session, **options)
    summary["file"] = str(arguments.output)
    if (count := min(case.solver.keep or 1, len(summary.get("minima", ())))) > 1:
        summary["kept"] = [str(path) for path in kept_paths(arguments.output, count)]
    if arguments.profile:
        summary["profile"] = _profile(session.ranks)
        session.console.say(_profile_table(summary["profile"]))
    if not summary["converged"]:
        session.console.warn(f"not converged: {_STOPS[summary['stop_reason']]}")
    session.console.result(summary, described(summary))
    for remark in anchoring_remarks(summary):
        session.console.say(remark)
    return exit_status(summary)


def _dry_run(case: Case, session: Session, inherits: bool) -> int:
    plan = make_plan(case, *grains_of(case, session.ranks), session.ranks)
    size, searched = plan.budget.size(plan.grid), [plan.in_cell(cell) for cell in plan.cells]
    memory = max(plan.budget.need(plan.budget.size(each.grid)) for each in searched)
    seconds = forecast.seconds(plan, session.ranks.size)
    starts = 1 if inherits and not case.solver.starts and len(searched) == 1 else plan.starts * 2**plan.doublings
    for warning in plan.warnings:
        session.console.warn(warning)
    data = {
        "dimension": plan.bicrystal.dimension,
        "projection": plan.bicrystal.projection.tolist(),
        "free": case.solver.free,
        "starts": starts,
        "L": plan.bicrystal.L,
        "N": size.N,
        "modes": size.modes,
        "grid": list(size.points),
        "transform": "lattice" if size.lattice else "exact",
        "symmetric": size.symmetric,
        "ranks": session.ranks.size,
        "memory_bytes": math.ceil(memory),
        "available_bytes": math.floor(plan.budget.limit),
        "useful_ranks": max(size.useful_ranks(), forecast.useful_ranks(plan)),
        "estimated_seconds": seconds,
        "cells": [
            {"periods": cells.periods(cell), "cell": cells.edges_of(each.bicrystal), "modes": len(each.grid.modes)}
            for cell, each in zip(plan.cells, searched)
        ],
        "warnings": plan.warnings,
    }
    points = f"a lattice of {size.points[0]} points" if size.lattice else " × ".join(map(str, size.points))
    growing = " at first; it grows to meet the accuracy"
    rows = [
        ["dimension", f"d = {data['dimension']}"],
        ["L", f"{plan.bicrystal.L:.6g}{growing * (case.grid.L is None)}"],
        ["N", f"{size.N}{growing * (case.grid.N is None)}"],
        ["modes", f"{size.modes}{growing * (case.grid.NF is None)}"],
        ["grid", f"{points} on {size.slices * (1 + size.symmetric)} slices{', mirror-symmetric' * size.symmetric}"],
        [
            "memory",
            f"{in_gigabytes(memory)} a rank on {data['ranks']}, of {in_gigabytes(plan.budget.limit)}",
        ],
        ["time", f"about {in_seconds(seconds)}, by the cost model"],
        ["ranks", f"can use up to {data['useful_ranks']} well, by the cost model"],
    ]
    if starts > 1:
        first = f"L = {plan.coarse.L:.6g}, N = {plan.coarse.N} and {len(plan.coarse.modes)} modes a period"
        count = f"{plan.starts} to {starts}" if plan.doublings else str(starts)
        rows.append(["starts", f"{count}{' in each cell' * (len(searched) > 1)}, each first at {first}"])
    for place, each in enumerate(searched if len(searched) > 1 else ()):
        edges = " × ".join(f"({y:.4g}, {z:.4g})" for y, z in cells.edges_of(each.bicrystal) or ())
        rows.append([f"cell {place + 1}", f"{cells.periods_text(cells.periods(plan.cells[place]))}: {edges}"])
    for line in (*structure_lines(case.phase(case.left), case.phase(case.right)), *plan.lines):
        session.console.say(line)
    session.console.result(data | plan.facts, aligned(rows))
    return 0


def _profile(ranks: Ranks) -> dict[str, Any]:
    clock = ranks.clock
    seconds = np.array(ranks.gather([clock.seconds[part] for part in PARTS]))
    working = seconds[:, [part not in ("all-to-all", "reductions") for part in PARTS]].sum(axis=1)
    parts = {
        part: {
            "seconds": column.mean(),
            "slowest": column.max(),
            "calls": clock.calls[part],
            "bytes": clock.bytes[part],
        }
        for part, column in zip(PARTS, seconds.T)
    }
    return {"parts": parts, "imbalance": working.max() / working.mean() - 1}


def _profile_table(profile: dict[str, Any]) -> str:
    total = sum(part["seconds"] for part in profile["parts"].values())
    rows = [["part", "mean s", "share", "slowest rank s", "collectives", "MB from rank 0"]]
    for name, part in profile["parts"].items():
        traffic = [str(part["calls"]), f"{part['bytes'] / 1e6:.2f}"] if part["calls"] else ["", ""]
        rows.append(
            [name, f"{part['seconds']:.3f}", f"{part['seconds'] / total:.0%}", f"{part['slowest']:.3f}", *traffic]
        )
    return f"\n{aligned(rows)}\nimbalance: the busiest rank works {profile['imbalance']:.1%} longer than the mean"
