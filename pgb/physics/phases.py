"""The phase library: each phase is the seed waves that start its bulk solve, or a crystal structure."""

import itertools
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pgb.arrays import Reals

GOLDEN = (1 + math.sqrt(5)) / 2


@dataclass(frozen=True)
class Phase:
    """The seed Σ aᵢ cos((P kᵢ)·r): P is `projection` (3 × d₀), the kᵢ are `waves`, one of each pair ±k.

    Or else a crystal structure: the vectors of its `cell` and its fractional `sites`, or a `file` that holds them.
    The sites may be a table by field.
    """

    name: str
    projection: Sequence[Sequence[float]] = ()
    waves: Sequence[Sequence[int]] = ()
    amplitudes: Sequence[float] | None = None
    cell: Sequence[Sequence[float]] = ()
    sites: Sequence[Sequence[float]] | Mapping[str, Sequence[Sequence[float]]] = ()
    file: str | os.PathLike[str] | None = None
    conventional: bool | None = None  # whether to take the structure to its conventional cell and frame

    def __hash__(self) -> int:
        return hash(repr(self))

    @property
    def keys(self) -> dict[str, Any]:
        """Those that are given, as its table in a case file has them."""
        given = {key: value for key, value in vars(self).items() if key != "name" and value is not None}
        return {key: value for key, value in given.items() if not isinstance(value, tuple) or value}


class BuiltIn(Phase):
    """A phase of the library, which the user's own may shadow. Beside waves, its `cell` is the conventional one."""


LIQUID = BuiltIn("liquid")


def library_phase(name: str, scales: Sequence[float], first: float = 1.0) -> Phase:
    """For a kernel with these minima. The phase's first waves have the wave number `first`."""
    phase = LIQUID if name == LIQUID.name else LIBRARY[name]([scale / first for scale in scales])
    if first == 1 or not phase.waves:
        return phase
    cell = (np.array(phase.cell) / first).tolist() or ()
    return replace(phase, projection=(first * np.array(phase.projection)).tolist(), cell=cell)


def _phase(name: str, basis: Reals, waves: Sequence[Sequence[int]], signs: Sequence[float] | None = None) -> Phase:
    return BuiltIn(name, basis.T.tolist(), [[int(index) for index in wave] for wave in waves], signs)


def _lamellar(scales: Sequence[float]) -> Phase:
    return _phase("lamellar", np.array([[1.0, 0, 0]]), [[1]])


def _hexagonal(scales: Sequence[float]) -> Phase:
    # The first two waves, in this order, give a symmetric tilt the paper's indices (j₁, j₂).
    return _phase("hex", np.array([[1, 0, 0], [0.5, math.sqrt(3) / 2, 0]]), [[0, -1], [1, -1], [1, 0]])


def _cubic(name: str, primitive: Reals, miller: Sequence[Sequence[int]], signs: Sequence[float] | None = None) -> Phase:
    waves = np.rint(np.array(miller) @ np.linalg.inv(primitive)).tolist()
    leading = math.hypot(*miller[0])
    return replace(_phase(name, primitive / leading, waves, signs), cell=(2 * math.pi * leading * np.eye(3)).tolist())


def _cyclic(rows: Sequence[Sequence[float]]) -> list[list[Any]]:
    return [np.roll(row, shift).tolist() for shift in range(3) for row in rows]


_EVEN_SUM = 1 - np.eye(3)
_SAME_PARITY = 1 - 2 * np.eye(3)


def _bcc(scales: Sequence[float]) -> Phase:
    return _cubic("bcc", _EVEN_SUM, _cyclic([[1, 1, 0], [1, -1, 0]]))


def _fcc(scales: Sequence[float]) -> Phase:
    return _cubic("fcc", _SAME_PARITY, [[1, 1, 1], [-1, 1, 1], [1, -1, 1], [1, 1, -1]])


def _gyroid(scales: Sequence[float]) -> Phase:
    # sin 2x cos y sin z and its cyclic shifts, as cosines.
    return _cubic("gyroid", _EVEN_SUM, _cyclic([[2, 1, 1], [2, -1, 1], [2, 1, -1], [2, -1, -1]]), [-1, -1, 1, 1] * 3)


def _two_stars(name: str, basis: Reals, star: Sequence[Sequence[int]], scales: Sequence[float]) -> Phase:
    """The unit star, and those sums of two of its rays whose length is the second scale."""
    rays = np.concatenate([star, np.negative(star)])
    sums = np.unique((rays[:, None] + rays).reshape(-1, len(basis)), axis=0)
    sums = sums[len(sums) // 2 + 1 :]
    lengths = np.linalg.norm(sums @ basis, axis=1)
    second = [scale for scale in scales if abs(scale - 1) > 0.05][:1]
    return _phase(name, basis, [*star, *(wave for q in second for wave in sums[abs(lengths - q) < 0.02].tolist())])


def _square(scales: Sequence[float]) -> Phase:
    return _two_stars("square", np.eye(3)[:2], [[1, 0], [0, 1]], scales)


def _hcp(scales: Sequence[float]) -> Phase:
    cell = (1, 0, 0), (-1 / 2, math.sqrt(3) / 2, 0), (0, 0, math.sqrt(8 / 3))
    return BuiltIn("hcp", cell=cell, sites=((1 / 3, 2 / 3, 1 / 4), (2 / 3, 1 / 3, 3 / 4)))


def _a15(scales: Sequence[float]) -> Phase:
    chains = [tuple(site) for site in _cyclic([[1 / 4, 0, 1 / 2], [3 / 4, 0, 1 / 2]])]
    return BuiltIn("a15", cell=((1, 0, 0), (0, 1, 0), (0, 0, 1)), sites=((0, 0, 0), (1 / 2, 1 / 2, 1 / 2), *chains))


def _planar_rays(fold: int) -> Reals:
    angles = 2 * np.pi * np.arange(4) / fold
    return np.stack([np.cos(angles), np.sin(angles), np.zeros(4)], axis=1)


def _dodecagonal(scales: Sequence[float]) -> Phase:
    star = [*np.eye(4, dtype=int).tolist(), [-1, 0, 1, 0], [0, -1, 0, 1]]
    return _two_stars("dodecagonal", _planar_rays(12), star, scales)


def _decagonal(scales: Sequence[float]) -> Phase:
    return _two_stars("decagonal", _planar_rays(10), [*np.eye(4, dtype=int).tolist(), [-1, 1, -1, 1]], scales)


def _icosahedral(scales: Sequence[float]) -> Phase:
    # The two-fold rays are the icosahedron's edges: the sums ±vᵢ ± vⱼ of five-fold rays that have length 1.
    five_fold = np.array([np.roll([0, 1, sign * GOLDEN], shift) for shift in range(3) for sign in (1, -1)]) / 2
    unit = np.eye(6)
    pairs = [unit[i] + sign * unit[j] for i, j in itertools.combinations(range(6), 2) for sign in (1, -1)]
    edges = np.array([pair for pair in pairs if math.isclose(np.linalg.norm(pair @ five_fold), 1)])
    even_sum = np.array([*(unit[:5] - unit[1:]), unit[4] + unit[5]])
    return _two_stars("icosahedral", even_sum @ five_fold, np.rint(edges @ np.linalg.inv(even_sum)).tolist(), scales)


LIBRARY: dict[str, Callable[[Sequence[float]], Phase]] = {
    "lamellar": _lamellar,
    "hex": _hexagonal,
    "square": _square,
    "bcc": _bcc,
    "fcc": _fcc,
    "hcp": _hcp,
    "a15": _a15,
    "gyroid": _gyroid,
    "dodecagonal": _dodecagonal,
    "decagonal": _decagonal,
    "icosahedral": _icosahedral,
}
BUILT_IN = (*LIBRARY, LIQUID.name)
