"""Primary spectral indices (PSI), bulk spectral indices (BSI), and the one as integer combinations of the other."""

import math

import flint
import numpy as np
from numpy.typing import ArrayLike

from pgb.arrays import Complexes, Integers
from pgb.case import values
from postproc.result import Result, as_threshold, require_result

DEFAULT_THRESHOLD = 1e-2
_ONCE, _EXACT = 2**20, 2**50  # the weights that make LLL use the target once, and meet it exactly


def primary_indices(result: Result, x: float = 0.0, threshold: float = DEFAULT_THRESHOLD) -> Integers:
    """The modes with |φ̂(x, k)| above the threshold, one of each pair ±k, strongest first."""
    require_result(result)
    intensities = abs(result.spectrum(values.checked("x", values.number, x)))
    order = np.argsort(-intensities, kind="stable")
    return result.indices[order[intensities[order] > values.checked("threshold", as_threshold, threshold)]]


def count_primary(result: Result, spectra: Complexes, threshold: float) -> int:
    """How many of these coefficients are above the threshold, with k and −k counted apart."""
    return int(np.sum((abs(spectra) > threshold) * result.multiplicity))


def bulk_indices(result: Result, threshold: float = DEFAULT_THRESHOLD) -> Integers:
    """The modes whose intensity in either grain rises above the threshold, one of each pair ±k."""
    require_result(result)
    if len(result.grains) == 2:
        peaks = np.array([grain.peak_intensities(result.indices) for grain in result.grains])
    else:
        # The anchoring makes the field at the walls the grains'. A stretch of it, in case a wall lies on a node.
        stretch = result.L - np.linspace(0, min(math.pi, result.L / 16), 16)
        peaks = abs(result.spectrum(np.concatenate([-stretch, stretch])))
    return result.indices[peaks.max(axis=0) > values.checked("threshold", as_threshold, threshold)]


def primary_error(result: Result, threshold: float = DEFAULT_THRESHOLD) -> float:
    """‖φ − φ from each slice's primary modes‖ / ‖φ‖, in the slab's root mean square (by Parseval's identity)."""
    require_result(result)
    intensities = abs(result.slices)
    power = result.header.weights[:, None] * intensities**2 * result.multiplicity
    omitted = power[intensities <= values.checked("threshold", as_threshold, threshold)].sum()
    return math.sqrt(omitted / power.sum()) if omitted else 0.0


def integer_combination(generators: list[list[int]], target: list[int]) -> list[int] | None:
    """Small integers j with Σ jᵢ generators[i] = target, or None if there are none."""
    count = len(generators)
    rows = [[int(i == j) for j in range(count)] + [0, *(_EXACT * k for k in row)] for i, row in enumerate(generators)]
    rows.append([0] * count + [_ONCE, *(-_EXACT * k for k in target)])
    for row in flint.fmpz_mat(rows).lll().tolist():
        if abs(row[count]) == _ONCE and not any(row[count + 1 :]):
            return [int(entry) * int(row[count]) // _ONCE for entry in row[:count]]
    return None


def generating_subset(bulk: Integers) -> Integers:
    """The shortest of these indices that between them give all the others."""
    chosen: list[list[int]] = []
    # Among equals the later comes first, which puts a hexagonal tilt's two in the paper's order.
    for index in bulk[np.argsort(-np.sum(bulk**2, axis=1), kind="stable")[::-1]].tolist():
        if integer_combination(chosen, index) is None:
            chosen.append(index)
    return np.array(chosen, np.int64).reshape(len(chosen), bulk.shape[1])


def bulk_combinations(
    result: Result, indices: ArrayLike, threshold: float = DEFAULT_THRESHOLD
) -> tuple[Integers, list[list[int] | None]]:
    """A basis among the BSI, and for each index the integers j with index = j @ basis (None if there are none)."""
    basis = generating_subset(bulk_indices(result, threshold))
    return basis, [integer_combination(basis.tolist(), index) for index in result.index_rows(indices).tolist()]
