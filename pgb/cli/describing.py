"""A summary as the terminal shows it."""

import math
from collections.abc import Iterator
from typing import Any

from pgb.case.units import scales_of
from pgb.physics.cells import periods_text
from pgb.terminal.console import aligned

_MOST_MINIMA = 8


def described(summary: dict[str, Any]) -> str:
    error = f" ± {summary['gamma_error']:.1e}" if "gamma_error" in summary else ""
    ending = "converged" if summary["converged"] else f"not converged ({summary['stop_reason']})"
    effort = f"{summary['iterations']} iterations, {summary['seconds']:.1f} s"
    energy, length = scales_of(summary)
    rows = [["gamma", f"{summary['gamma']:.9f}{error}{energy.beside(summary['gamma'], summary.get('gamma_error'))}"]]
    if (snap := summary.get("snap_error")) is not None:
        rows.append(["snap error", f"{snap:.1e}{energy.beside(snap)}, to the γ of the boundary as given"])
    if summary.get("free"):
        rows.append(["translation", f"[{', '.join(f'{entry:.6f}' for entry in summary['translation'])}]"])
        if summary["excess_mass"] is not None:
            rows.append(["excess mass", f"{summary['excess_mass']:.5f}"])
    if len(summary.get("mu", ())) > 1:
        for name, mu in summary["mu"].items():
            excess = summary["excess"][name]
            rows.append([f"field {name}", f"μ = {mu:.9g}" + ("" if excess is None else f", excess {excess:.5g}")])
    if (width := summary.get("disordered_width")) is not None:
        rows.append(["disordered width", f"{width:.3f}{length.beside(width)}"])
    half = f"L = {summary['L']:.6g}{length.beside(summary['L'])}"
    if len(set(means := summary.get("mean_densities", ()))) > 1:
        rows.append(["mean densities", " | ".join(f"{mean:.7f}" for mean in means)])
    rows += [
        ["energy", f"{summary['energy']:.14f} (bulk {summary['bulk_energy']:.14f})"],
        ["grid", f"{half}, N = {summary['N']}, {summary['modes']} modes, d = {summary['dimension']}"],
        ["solve", f"{ending}: residual {summary['residual']:.1e}, {effort}"],
    ]
    if "stable" in summary:
        rows.append(["stable", f"{'yes' if summary['stable'] else 'no'}: lowest curvature {summary['curvature']:.2e}"])
    files = [["file", summary["file"]], *(["also", name] for name in summary.get("kept", ()))]
    return "\n" + aligned([*rows, *_search(summary), *_minima(summary.get("minima", [])), *files])


def _minima(minima: list[dict[str, Any]]) -> Iterator[list[str]]:
    """The lowest, and the lowest of one period wherever it stands."""
    plain = next((minimum for minimum in minima if minimum.get("periods", 1) == 1), None)
    shown = [minimum for place, minimum in enumerate(minima) if place < _MOST_MINIMA or minimum is plain]
    for minimum in shown:
        starts = [start + 1 for start in minimum["starts"]]
        origin = f"{len(starts)} starts" if len(starts) > 4 else f"start {', '.join(map(str, starts))}"
        origin = origin if starts else "the earlier result"
        cell = f" in {periods_text(minimum.get('periods', 1))}" * any(each.get("periods", 1) > 1 for each in minima)
        rough = "" if minimum.get("refined", True) else ", not refined"
        yield ["minimum", f"{minimum['gamma']:.9f} ± {minimum['gamma_error']:.1e}{cell}, from {origin}{rough}"]
    if len(minima) > len(shown):
        yield ["", f"and {len(minima) - len(shown)} more"]


def _search(summary: dict[str, Any]) -> Iterator[list[str]]:
    """How wide it was, and what would widen it."""
    if not (search := summary.get("search")):
        return
    if summary["free"] and summary["cell"]:
        edges = " × ".join(f"{math.hypot(*edge):.4g}" for edge in summary["cell"])
        searched = f"{search['cells']} cells of up to {periods_text(search['most_periods'])} were searched"
        untried = "larger cells, which may be lower, were not tried: --cells N searches them"
        yield ["cell", f"{periods_text(summary['periods'])}, {edges}; {searched if search['cells'] > 1 else untried}"]
    if search["strayed"] > search["starts"] / 4:
        advice = "so a reconstruction may be missed; near melting, follow one by --start-from"
        yield ["starts", f"{search['strayed']} molten layers stayed liquid or froze into something else, {advice}"]
    if search["cut_short"] and len(summary["minima"]) > 1:
        yield ["starts", f"new states still turned up after {search['starts']}; --starts K makes K in each cell"]


def anchoring_remarks(*summaries: dict[str, Any]) -> Iterator[str]:
    """What the γ of these results is, where it is not the boundary's own."""
    anchored = [summary for summary in summaries if "gamma" in summary and not summary.get("free")]
    if any(summary.get("stressed") for summary in anchored):
        yield "The bulk cell is under stress, so γ drifts with L; bulk.relax_cell = true removes that."
    if anchored:
        yield "This γ belongs to a clamped slab, anchored at its walls; --free gives the boundary's own."
