"""The field on a box, as VTK's XML image data."""

import base64
import math
import os
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from pgb.arrays import Reals
from pgb.case import values
from pgb.errors import InputError
from pgb.files.format import BulkFile
from pgb.files.target import Target, writing
from pgb.parallel.ranks import Ranks
from postproc.result import Result
from postproc.waves import Crystal, blocks

MAX_POINTS = 10**9
_SIDE = (0.0, 20 * math.pi)
_HEAD = """<?xml version="1.0"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">
<Piece Extent="{extent}">
<PointData Scalars="phi">
<DataArray type="Float64" Name="phi" format="binary">"""
_FOOT = "</DataArray>\n</PointData>\n</Piece>\n</ImageData>\n</VTKFile>\n"
Span = Sequence[float | str]


def export_vti(
    result: Result | BulkFile,
    path: str | os.PathLike[str],
    *,
    x: Span | None = None,
    y: Span | None = None,
    z: Span | None = None,
    spacing: float | str = 0.5,
) -> tuple[int, ...]:
    """Write φ on the box with these (from, to), at points no further apart than `spacing`. Gives their counts."""
    path = Path(path)
    if path.suffix.lower() != ".vti":
        raise InputError(f"the output {path} must end in .vti, by which ParaView knows it")
    source = Crystal(result.grain) if isinstance(result, BulkFile) else result
    defaults = (-source.L, source.L) if isinstance(source, Result) else _SIDE, _SIDE, (0, 0) if source.planar else _SIDE
    spans = [_span(name, default if span is None else span) for name, span, default in zip("xyz", (x, y, z), defaults)]
    largest = values.checked("spacing", values.between(1e-9, 1e9), spacing)
    shape = tuple(math.ceil((last - first) / largest - 1e-9) + 1 for first, last in spans)
    if math.prod(shape) > MAX_POINTS:
        raise InputError(
            f"the box has {math.prod(shape):,} points, and the limit is {MAX_POINTS:,}; shrink it or raise the spacing"
        )
    axes = [np.linspace(*span, count) for span, count in zip(spans, shape)]
    steps = [(last - first) / (count - 1) if count > 1 else largest for (first, last), count in zip(spans, shape)]
    head = _HEAD.format(
        extent=" ".join(f"0 {count - 1}" for count in shape),
        origin=" ".join(repr(first) for first, _ in spans),
        spacing=" ".join(map(repr, steps)),
    )
    with Target(path, Ranks()) as target, target.replacing() as partial, writing(path), partial.open("wb") as file:
        file.write(head.encode())
        file.writelines(_encoded(source, *axes))
        file.write(_FOOT.encode())
    return shape


def _span(name: str, span: Span) -> tuple[float, float]:
    first, last = values.checked(name, values.list_of(values.between(-1e9, 1e9), 2, 2), span)
    if first > last:
        raise InputError(f"{name} runs from {first:g} to {last:g}; give the lower end first")
    return first, last


def _encoded(source: Result | Crystal, x: Reals, y: Reals, z: Reals) -> Iterator[bytes]:
    """The byte count and the values, x fastest, as one Base64 stream that is made a few planes at a time."""
    pending = struct.pack("<Q", 8 * len(x) * len(y) * len(z))
    for part in blocks(len(z), len(x) * len(y)):
        pending += source.on_grid(x, y, z[part]).astype("<f8").tobytes(order="F")
        whole = len(pending) - len(pending) % 3
        yield base64.b64encode(pending[:whole])
        pending = pending[whole:]
    yield base64.b64encode(pending)
