"""What each command does and prints."""

import argparse
import gc
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pgb.case import values
from pgb.errors import InputError
from pgb.files.format import HoldsFunction
from pgb.files.paths import output_file, require_not_input
from pgb.terminal.console import Console, aligned
from postproc import tables
from postproc.analysis import Analysis
from postproc.export import ATOM_SUFFIXES, export_vti, source_of
from postproc.result import load, load_any
from postproc.spectral import bulk_combinations, primary_error, primary_indices
from postproc.width import RHO_RANGE

_MOOSE = "grains", "mobility", "activation_energy"


@contextmanager
def _console(arguments: argparse.Namespace) -> Iterator[Console]:
    """The library's warnings become plain lines."""
    console = Console(speaks=True, as_json=getattr(arguments, "json", False))
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: console.warn(str(message))
        yield console


def _given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name, None)) is not None}


def _analysis(arguments: argparse.Namespace) -> Analysis:
    result = load(arguments.file, allow_unconverged=arguments.allow_unconverged)
    return Analysis(result, result.path.stem, **_given(arguments, "threshold", "rho"))


def report(arguments: argparse.Namespace) -> None:
    from postproc.report.build import write_report

    gc.set_threshold(100_000)  # drawing makes millions of small objects, which the collector would keep revisiting
    with _console(arguments) as console:
        options = _given(arguments, "threshold", "rho", "allow_unconverged", "brief", "excel")
        console.say(f"report: {write_report(arguments.inputs, arguments.output, **options).resolve()}")


def width(arguments: argparse.Namespace) -> None:
    with _console(arguments) as console:
        analysis = _analysis(arguments)
        found = analysis.interface
        data = {
            "region": found.region,
            "width": found.width,
            "note": found.note,
            "rho": found.rho,
            "edges": [mode._asdict() for mode in found.edges],
            "width_by_rho": [{"rho": rho, "width": found.at(rho).width} for rho in RHO_RANGE],
        }
        lines = aligned([[name, tables.shown(value, ".2f")] for name, value in tables.width_rows(analysis)])
        console.result(data, f"{tables.edges(analysis).as_text()}\n\n{lines}")


def spectrum(arguments: argparse.Namespace) -> None:
    with _console(arguments) as console:
        analysis = _analysis(arguments)
        result, threshold = analysis.result, analysis.threshold
        x = values.checked("--x", values.number, arguments.x)
        primary = primary_indices(result, x, threshold)
        basis, coefficients = bulk_combinations(result, primary, threshold)
        error = primary_error(result, threshold)
        data = {
            "primary": primary.tolist(),
            "intensities": abs(result.spectrum(x, primary)).tolist(),
            "bulk": analysis.bulk.tolist(),
            "basis": basis.tolist(),
            "coefficients": coefficients,
            "primary_error": error,
            "x": x,
            "threshold": threshold,
        }
        table = tables.primary(analysis, x)
        rebuilt = f"The field from the primary modes alone is off by {error:.2%} (root mean square over the slab)."
        console.result(data, f"{table.as_text()}\n\n{table.note}\n{rebuilt}")


def dislocations(arguments: argparse.Namespace) -> None:
    from postproc.structure import dislocations as search

    with _console(arguments) as console:
        found = search.dislocations(_analysis(arguments).result, arguments.y)
        data = vars(found) | {"dislocations": [each._asdict() for each in found.dislocations]}
        listed = f"{tables.dislocations(found).as_text()}\n\n" if found.dislocations else ""
        console.result(data, listed + aligned([list(row) for row in tables.content_rows(found)]))


def export(arguments: argparse.Namespace) -> None:
    with _console(arguments) as console:
        try:
            source = load_any(arguments.file, arguments.allow_unconverged)
        except HoldsFunction:
            console.say(_export_function(arguments))
            return
        _refuse(arguments, "a fitted function", "prefix", *_MOOSE, "unit")
        of_atoms = _given(arguments, "lattice_constant", "element", "repeat")
        path = output_file(arguments.output, f"{arguments.file.stem}{'.extxyz' if of_atoms else '.vti'}", "-o")
        require_not_input(path, [arguments.file])
        box = _given(arguments, "x", "y", "z", "spacing")
        if path.suffix.lower() in ATOM_SUFFIXES:
            from postproc.atom_export import export_atoms

            console.say(f"{path}: {export_atoms(source, path, **box, **of_atoms)} atoms")
        elif of_atoms:
            raise InputError(
                f"--lattice-constant, --element and --repeat are for atoms, so {path} must end in .extxyz or .data"
            )
        else:
            shape = export_vti(source, path, **box)
            console.say(f"{path}: {', '.join(source_of(source).names)} on {' × '.join(map(str, shape))} points")


def _refuse(arguments: argparse.Namespace, home: str, *names: str) -> None:
    for name in _given(arguments, *names):
        raise InputError(f"--{name.replace('_', '-')} is for the export of {home}")


def _export_function(arguments: argparse.Namespace) -> str:
    from postproc.function import tasks

    _refuse(arguments, "a field", "x", "y", "z", "spacing", "lattice_constant", "element", "repeat")
    for_moose = _given(arguments, *_MOOSE)
    path = output_file(arguments.output, f"{arguments.file.stem}{'.txt' if for_moose else '.h'}", "-o")
    if path.suffix.lower() in (".h", ".hpp"):
        _refuse(arguments, "MOOSE's table, which is no header", *_MOOSE, "unit")
        tasks.export_header(arguments.file, path, arguments.force, prefix := arguments.prefix or "pgb")
        return f"{path}: {prefix}_gamma(left, right, normal, error, gradient)"
    if len(for_moose) < len(_MOOSE):
        raise InputError(
            "a function is exported to a C header, whose name ends in .h, or to MOOSE's table, which needs --grains, "
            "--mobility and --activation-energy"
        )
    _refuse(arguments, "a C header", "prefix")
    count = tasks.export_moose(arguments.file, path, arguments.force, **for_moose, unit=arguments.unit)
    return f"{path}: GBAnisotropy's table, for op_num = {count}"


def fit(arguments: argparse.Namespace) -> None:
    from postproc.function import fitting, tasks

    with _console(arguments) as console:
        path = output_file(arguments.output, "function.h5", "-o")
        options = _given(arguments, "phase", "column", "unit", "allow_unconverged", "force")
        function = tasks.fit_function(arguments.inputs, path, **options)
        lines = aligned([*map(list, fitting.facts(function)), ["file", str(path)]])
        console.result(fitting.judgement(function) | {"phase": function.phase, "file": str(path)}, lines)


def evaluate(arguments: argparse.Namespace) -> None:
    from postproc.function import tasks

    with _console(arguments) as console:
        path = output_file(arguments.output, "energies.csv", "-o")
        count = tasks.evaluate_list(arguments.function, arguments.list, path, arguments.force, not arguments.no_facets)
        console.say(f"{path}: {count} boundar{'y' if count == 1 else 'ies'}")
