"""The dislocations of a boundary in two dimensions, from the windings of its waves' phases.

Near the boundary the field is Σⱼ Aⱼ(r) exp(iKⱼ·r), with Kⱼ midway between the grains' waves. Anticlockwise around a
dislocation of Burgers vector b = ∮ du, the phase of Aⱼ grows by −Kⱼ·b. So the zeros of the Aⱼ are the cores, and their
windings give b. That needs no atoms, and so holds for layers and molten cores too.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import fclusterdata

from pgb.arrays import Complexes, Reals
from pgb.case import values
from pgb.errors import InputError
from postproc.result import Result, require_result
from postproc.structure.grains import crystals, periodic_cell

_BAND = 0.3  # the width of the filter around a wave, over the distance to the next wave
_LARGEST_BEAT = 0.43  # between the grains' waves, over that distance: for hexagons, 25° or cores 2.3 atoms apart
_CORE_REACHES = 1, 1.25, 1.5, 2, 3, 4  # wavelengths between the zeros of one core
_COUNTED = 40  # dislocations in the default stretch
_LONGEST = 1e5
_TWO_LATTICES = "dislocations need the same lattice in both grains, to refer their Burgers vectors to"


class Dislocation(NamedTuple):
    position: tuple[float, float]
    burgers: tuple[float, float]


@dataclass(frozen=True)
class Dislocations:
    """What `dislocations` returns. If they cannot be counted, there are none, `content` is None and `note` says why."""

    dislocations: list[Dislocation]
    content: tuple[float, float] | None
    frank_bilby: tuple[float, float]
    misorientation: float
    y: tuple[float, float]
    note: str = ""


def _turned(vectors: Reals, angle: float) -> Reals:
    return vectors @ np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])


def _pair(vector: Reals, unit: float = 1.0) -> tuple[float, float]:
    first, second = ((vector / unit).round(9) * unit + 0.0).tolist()
    return first, second


def _median_waves(result: Result) -> tuple[Reals, float]:
    """The shortest leading waves that span the lattice, turned halfway, and the least turn from left to right."""
    if len(grains := crystals(result)) < 2:
        raise InputError("a crystal against its melt has no dislocations")
    if not (result.planar and all(grain.planar for grain in grains)):
        raise InputError("dislocations are found for phases in 2D, in the x–y plane; the report maps a 3D boundary")
    if grains[0].record.phase != grains[1].record.phase:
        raise InputError(_TWO_LATTICES)
    left, right = (grain.leading[:, :2] for grain in grains)
    lengths, rank = np.linalg.norm(left, axis=1), np.linalg.matrix_rank(left * result.unit, 1e-6)
    shells = (left[lengths < 1.001 * length] for length in lengths)
    left = next(shell for shell in shells if np.linalg.matrix_rank(shell * result.unit, 1e-6) == rank)
    for angle in sorted(np.angle((right @ [1, 1j]) / (left[0] @ [1, 1j])).round(12), key=abs):
        if np.linalg.norm(_turned(left, angle)[:, None] - right, axis=2).min(axis=1).max() * result.unit < 1e-4:
            return _turned(left, angle / 2), float(angle)
    raise InputError(_TWO_LATTICES)


def dislocations(result: Result, y: Sequence[float | str] | None = None) -> Dislocations:
    """Those with y in [from, to). The default holds about 40, and whole periods of a commensurate boundary."""
    require_result(result)
    waves, angle = _median_waves(result)
    gaps = np.linalg.norm(waves[:, None] - np.vstack([waves, [0, 0]]), axis=2)
    gap, length = gaps[gaps * result.unit > 1e-6].min(), 2 * math.pi / np.linalg.norm(waves, axis=1).max()
    # Layers feel only the part of a displacement that is normal to them.
    frank_bilby = np.linalg.pinv(waves, 1e-6) @ waves @ [-2 * math.sin(angle / 2), 0]
    first, last = _default_stretch(result, length, frank_bilby) if y is None else _stretch(y, _LONGEST * result.unit)

    def outcome(found: list[Dislocation], note: str = "") -> Dislocations:
        content = None if note else _pair(sum((np.array(each.burgers) for each in found), np.zeros(2)) / (last - first))
        return Dislocations(found, content, _pair(frank_bilby), angle, (first, last), note)

    if 2 * abs(math.sin(angle / 2)) * 2 * math.pi / length > _LARGEST_BEAT * gap:
        return outcome(
            [], f"at a misorientation of {abs(math.degrees(angle)):.1f}° the cores overlap too much to count"
        )
    waves = waves[waves @ [1, 1e-3 * math.pi] > 0]  # one of each pair
    zeros = np.vstack([_zeros(result, waves, place, _BAND * gap, first, last, length) for place in range(len(waves))])
    cores, strays = _cores(zeros, _indices(result, _turned(waves, -angle / 2)), length)
    seam = 1e-3 * result.unit
    cores, strays = (each[(first <= each[:, 1] + seam) & (each[:, 1] + seam < last)] for each in (cores, strays))
    if len(strays):
        return outcome([], f"the cores near y = {strays[0, 1]:.1f} overlap too much to count")
    burgers = -2 * math.pi * cores[:, 2:] @ np.linalg.pinv(waves, 1e-6).T
    found = [
        Dislocation(_pair(core[:2], result.unit), _pair(vector, result.unit))
        for core, vector in zip(cores, burgers)
        if core[2:].any()
    ]
    return outcome(sorted(found, key=lambda each: each.position[::-1]))


def _stretch(y: Sequence[float | str], longest: float) -> tuple[float, float]:
    first, last = values.checked("y", values.list_of(values.between(-1e30, 1e30), 2, 2), y)
    if not 0 < last - first <= longest:
        raise InputError(f"y runs from {first:g} to {last:g}; give the lower end first, and at most {longest:g} apart")
    return first, last


def _default_stretch(result: Result, length: float, frank_bilby: Reals) -> tuple[float, float]:
    stretch = min(_COUNTED * length / max(float(np.linalg.norm(frank_bilby)), 1e-9), _LONGEST * result.unit / 10)
    if (cell := periodic_cell(result)) is not None:
        stretch = math.ceil(stretch / cell[0, 0]) * cell[0, 0]
    return 0.0, float(stretch)


def _indices(result: Result, waves: Reals) -> Reals:
    """Of these waves of the left grain."""
    crystal = result.grains[0]
    places = np.linalg.norm(waves[:, None] - crystal.vectors[:, :2], axis=2).argmin(axis=1)
    return crystal.record.indices[places].astype(float)


def _cores(zeros: Reals, indices: Reals, length: float) -> tuple[Reals, Reals]:
    """The zeros joined into cores, nearest first, and those left over. A whole core's windings add as its waves do."""
    cores, onto_lattice = [zeros[:0]], indices @ np.linalg.pinv(indices)
    for reach in _CORE_REACHES:
        labels = fclusterdata(zeros[:, :2], reach * length, "distance") if len(zeros) > 1 else np.ones(len(zeros))
        strays = [zeros[:0]]
        for cluster in (zeros[labels == label] for label in np.unique(labels)):
            windings = cluster[:, 2:].sum(axis=0)
            if np.allclose(onto_lattice @ windings, windings):
                cores.append(np.concatenate([cluster[:, :2].mean(axis=0), windings]))
            else:
                strays.append(cluster)
        zeros = np.vstack(strays)
    return np.vstack(cores), zeros


def _zeros(result: Result, waves: Reals, place: int, band: float, first: float, last: float, length: float) -> Reals:
    """For each zero of one wave's amplitude: x, y, and the windings of all the waves' phases around it."""
    step, (along_x, along_y) = length / 10, waves[place]
    x = np.arange(-result.L, result.L, step) + step / math.e  # off any line of symmetry
    wide = np.arange(x[0] - 5 / band, x[-1] + 5 / band, step)
    indices = result.indices[result.strong_columns(1e-4)][1:]
    indices = np.vstack([indices, -indices])
    offsets = indices @ result.header.projection[0] - along_y
    near = abs(offsets) < 5 * band
    blur = np.exp(-((band * (x[:, None] - wide)) ** 2) / 2 - 1j * along_x * wide)
    terms = blur @ result.spectrum(wide, indices[near]) * np.exp(-((offsets[near] / band) ** 2) / 2)
    everywhere = step * (np.arange(math.floor(first / step) - 90, math.ceil(last / step) + 90) + 1 / math.pi)
    found = []
    for start in range(0, len(everywhere) - 1, 2000):
        y = everywhere[start : start + 2001]
        rows, columns, windings, shifts = _vortices(terms @ np.exp(1j * np.outer(offsets[near], y)))
        positions = np.stack([x[rows], y[columns]], axis=1) + step * shifts
        found.append(np.hstack([positions, np.outer(windings, np.arange(len(waves)) == place)]))
    return np.vstack(found)


def _vortices(amplitude: Complexes) -> tuple[np.ndarray, np.ndarray, Reals, Reals]:
    """The cells around which the phase winds, by how much, and where in each the amplitude's tangent plane is 0."""
    corners = amplitude[:-1, :-1], amplitude[1:, :-1], amplitude[1:, 1:], amplitude[:-1, 1:]
    turns = np.rint(sum(np.angle(corners[side] * corners[side - 1].conj()) for side in range(4)) / (2 * math.pi))
    rows, columns = np.nonzero(turns)
    a, b, c, d = (corner[rows, columns] for corner in corners)
    middle, by_x, by_y = (a + b + c + d) / 4, (b + c - a - d) / 2, (c + d - a - b) / 2
    shifts = np.stack([(by_y.conj() * middle).imag, (middle.conj() * by_x).imag], axis=1)
    shifts /= (by_x.conj() * by_y).imag[:, None]
    return rows, columns, turns[rows, columns], 0.5 + np.clip(shifts, -0.5, 0.5)
