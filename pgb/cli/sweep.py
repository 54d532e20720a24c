"""`pgb sweep`."""

import argparse
import math
import os
import sys
from dataclasses import replace
from pathlib import Path

from pgb.case.units import scales_of
from pgb.case.values import one_line
from pgb.cli.describing import anchoring_remarks
from pgb.cli.options import case_sources
from pgb.errors import InputError
from pgb.planning.cost import in_seconds
from pgb.study.axes import ANGLES, Request
from pgb.study.job import INTERRUPTIONS, Session
from pgb.study.listing import Row
from pgb.study.sweep import TABLE, Sweep, Swept
from pgb.terminal.console import Console, aligned, on_terminal


def sweep(arguments: argparse.Namespace, session: Session) -> int:
    if not (arguments.output or arguments.dry_run):
        raise InputError("sweep needs -o DIR, the folder for the results; only --dry-run does without")
    settings = case_sources(arguments, session.ranks)
    named = len(settings) - len(arguments.set)
    angles = {name: getattr(arguments, name) for name in ANGLES}
    vary = [(key, words) for key, *words in arguments.vary]
    lists = arguments.sigma_max, arguments.random, arguments.cases, arguments.cover
    request = Request(settings[:named], settings[named:], angles, vary, *lists)
    session = replace(session, inputs=(*session.inputs, *filter(None, [arguments.cases])))
    folder = arguments.output or Path(os.devnull)  # in which nothing is found
    study = Sweep(request, folder, session, resume=arguments.resume or not arguments.force)
    # A list's own keys are many, and its names stand for them.
    keys = [axis[0].column for axis in study.axes] if arguments.cases else study.keys
    if arguments.dry_run:
        return _preview(study.preview(), keys, session.console)
    stream = sys.stderr if arguments.json else sys.stdout
    swept = study.run(groups=arguments.groups, force=arguments.force, bar=stream if on_terminal(stream) else None)

    converged = all(row["converged"] for row in swept.rows)
    real = [
        {scale.unit: scale.factor * row["gamma"]} if (scale := scales_of(row)[0]).unit else {} for row in swept.rows
    ]
    usual = all(1e-5 < abs(row["gamma"]) < 1e3 for row in swept.rows if row.get("gamma"))
    styles = {
        "sigma": "",
        "gamma": ".9f" if usual else ".6e",
        "gamma_error": ".1e",
        **{unit: ".6g" for each in real for unit in each},
    }
    styles |= {"snap_error": ".1e", "stable": "", "stop_reason": ""}
    rows = [row | each for row, each in zip(swept.rows, real)]
    session.console.result(
        {"converged": converged, "cases": swept.rows, "warnings": swept.warnings},
        f"\n{_overview(rows, keys, styles)}\nwrote {arguments.output / TABLE}",
    )
    for remark in anchoring_remarks(*swept.rows):
        session.console.say(remark)
    reasons = {row["stop_reason"] for row in swept.rows}
    return 0 if converged else 1 if "failed" in reasons and reasons.isdisjoint([*INTERRUPTIONS, "not_started"]) else 3


def _preview(swept: Swept, keys: list[str], console: Console) -> int:
    total = sum(row["estimated_seconds"] for row in swept.rows)
    left = sum(row["state"] in ("new", "unfinished") for row in swept.rows)
    styles = {"angle_deg": ".3f", "sigma": "", "kind": "", "plane_left": ".4g", "plane_right": ".4g"}
    styles |= {"snapped_deg": ".2f", "state": "", "same_as": "", "estimated_seconds": ".1f", "message": ""}
    console.result(
        {"cases": swept.rows, "estimated_seconds": total, "warnings": swept.warnings},
        f"{_overview(swept.rows, keys, styles)}\n"
        f"{left} of {len(swept.rows)} cases to solve, in about {in_seconds(total)} on one core by the cost model",
    )
    return 2 if any(row["state"] == "bad" for row in swept.rows) else 0


def _overview(rows: list[Row], keys: list[str], styles: dict[str, str]) -> str:
    def shown(value: object, style: str) -> str:
        if isinstance(value, list):
            return f"({' '.join(shown(entry, style) for entry in value)})"
        if style == "degrees" and isinstance(value, float):
            return f"{math.degrees(value):.6g}°"
        return "" if value is None else format(value, style) if isinstance(value, float) else one_line(str(value))

    filled = {key: style for key, style in styles.items() if any(row.get(key) not in (None, "") for row in rows)}
    styles = {key: "degrees" if key in ANGLES else ".8g" for key in keys} | filled
    return aligned([list(styles), *([shown(row.get(key), style) for key, style in styles.items()] for row in rows)])
