"""The field on a box, as VTK's XML image data; and the box and the file that all exports share."""

import base64
import math
import os
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO
from xml.sax.saxutils import quoteattr

import numpy as np

from pgb.arrays import Reals
from pgb.case import values
from pgb.case.schema import Case
from pgb.errors import InputError
from pgb.files.format import BulkFile
from pgb.files.paths import output_file
from pgb.files.target import Target, writing
from pgb.parallel.ranks import Ranks
from postproc.result import Result, readable_case, require_result
from postproc.waves import Crystal, Sheets, blocks

MAX_POINTS = 10**9
LAMMPS_SUFFIXES = ".data", ".lmp"
ATOM_SUFFIXES = ".extxyz", ".xyz", *LAMMPS_SUFFIXES
_SIDE, _SPACING = 20 * math.pi, 0.5  # over q
_HEAD = """<?xml version="1.0"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">
<Piece Extent="{extent}">
<PointData Scalars={name}>
"""
_FOOT = "</PointData>\n</Piece>\n</ImageData>\n</VTKFile>\n"
Span = Sequence[float | str]


def export_vti(
    result: Result | BulkFile,
    path: str | os.PathLike[str],
    *,
    x: Span | None = None,
    y: Span | None = None,
    z: Span | None = None,
    spacing: float | str | None = None,
) -> tuple[int, ...]:
    """Write each field on the box with these (from, to), at points at most `spacing` apart. Gives their counts."""
    source = source_of(result)
    path = output_of(result, path, ".vti")
    if path.suffix.lower() != ".vti":
        raise InputError(f"the output {path} must end in .vti for the field, or in .extxyz or .data for atoms")
    spans = box_of(result, x, y, z)
    largest = values.checked(
        "spacing", values.between(1e-30, 1e30), _SPACING * _unit(result) if spacing is None else spacing
    )
    shape = tuple(math.ceil((last - first) / largest - 1e-9) + 1 for first, last in spans)
    if math.prod(shape) > MAX_POINTS:
        raise InputError(
            f"the box has {math.prod(shape):,} points, and the limit is {MAX_POINTS:,}; shrink it or raise the spacing"
        )
    axes = [np.linspace(*span, count) for span, count in zip(spans, shape)]
    steps = [(last - first) / (count - 1) if count > 1 else largest for (first, last), count in zip(spans, shape)]
    head = _HEAD.format(
        name=quoteattr(source.names[0]),
        extent=" ".join(f"0 {count - 1}" for count in shape),
        origin=" ".join(repr(first) for first, _ in spans),
        spacing=" ".join(map(repr, steps)),
    )
    with replacing(path, result) as file:
        file.write(head.encode())
        for place, name in enumerate(source.names):
            file.write(f'<DataArray type="Float64" Name={quoteattr(name)} format="binary">'.encode())
            file.writelines(_encoded(source.fields[place].sheets(), *axes))
            file.write(b"</DataArray>\n")
        file.write(_FOOT.encode())
    return shape


def source_of(result: Result | BulkFile) -> Result | Crystal:
    if isinstance(result, BulkFile):
        return Crystal.of(result.grain, case_of(result))
    require_result(result)
    return result


def case_of(result: Result | BulkFile) -> Case | None:
    return readable_case(result.case) if isinstance(result, BulkFile) else result.case


def output_of(result: Result | BulkFile, given: object, suffix: str) -> Path:
    return output_file(given, f"{result.path.stem if isinstance(result, Result) else 'bulk'}{suffix}")


@contextmanager
def replacing(path: Path, result: Result | BulkFile) -> Iterator[BinaryIO]:
    target = Target(path, Ranks(), [result.path] if isinstance(result, Result) else [])
    with target, target.replacing() as partial, writing(path), partial.open("wb") as file:
        yield file


def _unit(result: Result | BulkFile) -> float:
    return 1 / case.model.wave_number if (case := case_of(result)) else 1.0


def box_of(result: Result | BulkFile, *given: Span | None) -> list[tuple[float, float]]:
    """The spans along x, y and z, with their defaults."""
    source, side = source_of(result), (0.0, _SIDE * _unit(result))
    defaults = (-source.L, source.L) if isinstance(source, Result) else side, side, (0, 0) if source.planar else side
    return [_span(name, default if span is None else span) for name, span, default in zip("xyz", given, defaults)]


def _span(name: str, span: Span) -> tuple[float, float]:
    first, last = values.checked(name, values.list_of(values.between(-1e30, 1e30), 2, 2), span)
    if first > last:
        raise InputError(f"{name} runs from {first:g} to {last:g}; give the lower end first")
    return first, last


def _encoded(source: Sheets, x: Reals, y: Reals, z: Reals) -> Iterator[bytes]:
    """The byte count and the values, x fastest, as one Base64 stream that is made a few planes at a time."""
    pending = struct.pack("<Q", 8 * len(x) * len(y) * len(z))
    for part in blocks(len(z), len(x) * len(y)):
        pending += source.on_grid(x, y, z[part]).astype("<f8").tobytes(order="F")
        whole = len(pending) - len(pending) % 3
        yield base64.b64encode(pending[:whole])
        pending = pending[whole:]
    yield base64.b64encode(pending)
