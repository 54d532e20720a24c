"""The key figures of a boundary and of a bulk phase, in words."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from pgb.case.model import Model, flat
from pgb.case.schema import Side
from pgb.case.units import Scales, scales_of
from pgb.files.format import GrainRecord
from postproc.analysis import Analysis
from postproc.indices import customary_plane, spelt
from postproc.result import Result
from postproc.spectral import primary_error
from postproc.tables import Table, width_rows
from postproc.waves import Crystal

Fact = tuple[str, str]


def _vector(entries: tuple[float, ...]) -> str:
    return f"[{', '.join(f'{entry + 0.0:.4g}' for entry in entries)}]"


def _grain(side: Side) -> str:
    parts = [side.phase]
    if side.normal and side.up:
        parts.append(f"{_vector(side.normal)} along x and {_vector(side.up)} along z")
    elif side.normal:
        parts.append(f"{_vector(side.normal)} along x")
    elif side.euler:
        parts.append(f"with Bunge's angles {_vector(tuple(map(math.degrees, side.euler)))}°")
    elif side.quaternion:
        parts.append(f"turned by the quaternion {_vector(side.quaternion)}")
    elif side.axis and side.angle:
        parts.append(f"turned by {math.degrees(side.angle):.6g}° about {_vector(side.axis)}")
    if side.twist:
        parts.append(f"twisted by {math.degrees(side.twist):.6g}°")
    if any(side.translation):
        parts.append(f"moved by {_vector(side.translation)}")
    return ", ".join(parts)


def _setting(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_setting, value))}]" if isinstance(value[0], tuple) else _vector(value)
    return value if isinstance(value, str) else f"{value:.6g}"


def model_text(model: Model) -> str:
    keys = (f"{key} = {_setting(value)}" for key, value in flat(model.parameters).items())
    return f"{'Custom,' if model.form == 'custom' else model.form.upper()} with {', '.join(keys)}"


def _plane(indices: list[Any] | None) -> str:
    if indices is None:
        return "liquid"
    return spelt(indices) if all(isinstance(index, int) for index in indices) else _vector(tuple(indices))


def _geometry(result: Result) -> Iterator[Fact]:
    summary = result.summary
    if shape := summary.get("geometry"):
        if shape["kind"]:
            yield "boundary", f"Σ{shape['sigma']} {shape['kind']}" if shape["sigma"] else shape["kind"]
            yield "smallest misorientation", f"{shape['angle_deg']:.6g}° about {_vector(shape['axis'])}"
        exact = list(map(_plane, shape["planes"]))
        usual = [spelt(plane) if (plane := customary_plane(grain)) else own for grain, own in zip(result.grains, exact)]
        yield "planes", " | ".join(usual or exact)
        if usual not in ([], exact):
            yield "planes in each grain's own axes", " | ".join(exact)
    if any(means := summary.get("mean_densities", ())):
        yield from ((f"mean density on the {side}", f"{mean:.9f}") for side, mean in zip(("left", "right"), means))


def stability(summary: dict[str, Any]) -> str:
    return {True: "stable", False: "unstable", None: "not tested"}[summary.get("stable")]


def _stress(record: GrainRecord, scales: Scales) -> str:
    remark = "after relaxing the cell" if record.relaxed else "it makes γ drift with L; bulk.relax_cell removes it"
    stress = abs(record.stress).max()
    return f"{stress:.1e}{scales.energy_density.beside(stress)} ({remark})"


def _of_run(summary: dict[str, Any]) -> Iterator[Fact]:
    if "gamma" not in summary:
        yield "γ, its error and the run", "not recorded in this file"
        return
    yield (
        "boundary energy γ",
        f"{summary['gamma']:.9f}{scales_of(summary)[0].beside(summary['gamma'], summary.get('gamma_error'))}",
    )
    parts, scales = summary.get("gamma_error_parts", {}), scales_of(summary)
    shares = f" ({', '.join(f'{name} {part:.1e}' for name, part in parts.items())})" if parts else ""
    yield (
        "error of γ" if summary.get("free") else "error of γ at this L",
        f"{summary['gamma_error']:.1e}{shares}{scales.gamma.beside(summary['gamma_error'])}"
        if "gamma_error" in summary
        else "not estimated",
    )
    curvature = f": lowest curvature {summary['curvature']:.2e}" if "curvature" in summary else ""
    yield "stability", stability(summary) + curvature
    yield "energy density E", f"{summary['energy']:.12f}{scales.energy_density.beside(summary['energy'])}"
    yield (
        "bulk energy density e",
        f"{summary['bulk_energy']:.12f}{scales.energy_density.beside(summary['bulk_energy'])}",
    )
    effort = f"residual {summary['residual']:.1e} after {summary['iterations']} iterations, {summary['seconds']:.1f} s"
    yield "run", f"{summary['stop_reason']}: {effort}"


def key_figures(analysis: Analysis) -> Table:
    result, case = analysis.result, analysis.result.case
    rows = [("left grain", _grain(case.left)), ("right grain", _grain(case.right))] if case else []
    rows += [("model", model_text(case.model))] if case else []
    rows += [*_geometry(result), *_of_run(result.summary), *width_rows(analysis)]
    error = f"they give the field to {primary_error(result, analysis.threshold):.2%}"
    rows.append(("primary modes", f"{len(analysis.primary)} at x = 0, one of each ±k; {error}"))
    count, dimension = result.indices.shape
    half = f"{result.L / math.pi:.6g}π{scales_of(result.summary)[1].beside(result.L)}"
    rows.append(
        (
            "grid",
            f"L = {half}, N = {len(result.x) // 2}, {count} modes, d = {dimension}",
        )
    )
    stresses = {grain.record.phase: _stress(grain.record, result.scales) for grain in result.grains if not grain.liquid}
    rows += [(f"remaining stress of {phase}", stress) for phase, stress in stresses.items()]
    return Table("key-figures", "Key figures", ["quantity", "value"], rows)


def search_tables(summary: dict[str, Any]) -> Iterator[Table]:
    """The states that the search met, where there was more than one."""
    energies = dict.fromkeys(("gamma", "error"), scales_of(summary).gamma)
    if len(states := summary.get("states", [])) > 1:
        rows = [[state["start"] + 1, state["gamma"], state["curvature"]] for state in states]
        note = "A negative curvature marks a saddle, from which the search went on downhill."
        header = ["start", "gamma", "lowest curvature"]
        yield Table("states", "States tested for stability", header, rows, note, ".7g", energies)
    if (minima := summary.get("minima")) and not summary.get("free"):
        rows = [
            [end["gamma"], end.get("gamma_error"), stability(end), ", ".join(str(start + 1) for start in end["starts"])]
            for end in minima
        ]
        yield Table(
            "minima", "Where the starts ended", ["gamma", "error", "stability", "starts"], rows, "", ".7g", energies
        )


def bulk_figures(name: str, record: GrainRecord, scales: Scales) -> Table:
    rows = [
        ("phase", f"{record.phase}: {record.projection.shape[1]} indices, {len(record.indices) // 2 + 1} modes"),
        ("energy density e", f"{record.energy:.14f}{scales.energy_density.beside(record.energy)}"),
        ("error of e", f"{record.energy_error:.0e}{scales.energy_density.beside(record.energy_error)}"),
        (
            "chemical potential μ",
            f"{record.chemical_potential:.10f}{scales.energy_density.beside(record.chemical_potential)}",
        ),
    ]
    crystal = Crystal(record)
    if crystal.mean or crystal.liquid:
        rows.append(("mean density", f"{crystal.mean:.10f}"))
    if not crystal.liquid:
        number = float(np.linalg.norm(record.projection @ record.seeds[0]))
        rows += [
            ("leading wave number", f"{number:.9f}{scales.wave_number.beside(number)}"),
            ("strongest intensity", f"{crystal.strongest:.6f}"),
            ("remaining stress", _stress(record, scales)),
        ]
    return Table(name, f"The bulk phase {record.phase}", ["quantity", "value"], rows)
