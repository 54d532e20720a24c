"""Which degree and modes to start with, and which to try next."""

import math

import numpy as np

from pgb.arrays import Integers, Reals
from pgb.case.schema import MAX_N, Case
from pgb.errors import InputError
from pgb.physics.bicrystal import Bicrystal
from pgb.space import modes

MAX_MODES = 5_000_000
LEAST_WIDENING = 0.15  # the share of further modes that a probe of the error may always take
_PAPER_LABELS = np.array([[-1, -1], [1, -1]])  # k = j₁(−1, −1) + j₂(1, −1)
_STARTING_TERMS = {3: 3, 4: 2, 5: 1, 6: 1}  # by d: sums of so many leading waves are kept from the start


def labels(preset: str | None, dimension: int) -> Integers:
    """The matrix from the solver's indices, as rows, to those that the result file shows."""
    return _PAPER_LABELS if preset == "paper" else np.eye(dimension, dtype=np.int64)


def given_box(case: Case, bicrystal: Bicrystal) -> list[int]:
    """The case's NF, one number a direction."""
    NF, dimension = case.grid.NF, bicrystal.dimension
    limits = list(NF) if isinstance(NF, tuple) else [NF or 0] * dimension
    if len(limits) != dimension:
        raise InputError(f"grid.NF has {len(limits)} entries, but this boundary has d = {dimension} directions")
    needed = modes.extents(bicrystal.leading @ labels(case.preset, dimension))
    if (needed > limits).any():
        raise InputError(
            f"grid.NF = {limits} leaves out the grains' leading waves; it must be at least {needed.tolist()}"
        )
    return limits


def box_modes(limits: list[int], preset: str | None) -> Integers:
    indices = modes.box(limits) @ np.linalg.inv(labels(preset, len(limits)))
    on_lattice = (indices == np.rint(indices)).all(axis=1)
    return modes.mode_set(indices[on_lattice].astype(np.int64))


def strongest(scores: Reals, allowance: float, most: float = math.inf, rungs: int = 1) -> Integers:
    """The positions of the largest scores, leaving out no more than `allowance` in all, but at most `most`.

    The cut is at one of so many rungs an octave, so that it never falls between scores that are equal but for rounding.
    """
    levels, places, counts = np.unique(
        -np.floor(rungs * np.log2(np.maximum(scores, 1e-300))), return_inverse=True, return_counts=True
    )
    remaining = np.cumsum(np.bincount(places, scores, len(levels))[::-1])[::-1]
    return np.flatnonzero(((remaining > allowance) & (np.cumsum(counts) <= most))[places])


def _waves_that_matter(bicrystal: Bicrystal, accuracy: float) -> list[Integers]:
    return [strongest(bicrystal.L * side.bulk.omission_costs(), accuracy / 20) for side in bicrystal.sides]


def starting_modes(bicrystal: Bicrystal, accuracy: float) -> Integers:
    own = [side.indices[chosen] for side, chosen in zip(bicrystal.sides, _waves_that_matter(bicrystal, accuracy))]
    return modes.mode_set(modes.sums(bicrystal.leading, _STARTING_TERMS.get(bicrystal.dimension, 4)), *own)


def _degree_for(wave_number: float, bicrystal: Bicrystal) -> int:
    """A wave exp(iKx) needs N > KL, by a margin that grows like the cube root."""
    phase = wave_number * bicrystal.L
    return 4 * math.ceil((phase + 2 * phase ** (1 / 3) + 4 * len(bicrystal.model.scales)) / 4)


def starting_degree(bicrystal: Bicrystal, accuracy: float) -> int:
    """The degree that resolves the grains' own waves to this accuracy in γ, and the model's scales."""
    accuracy *= 10 if bicrystal.dimension >= 4 else 1  # there a degree is dear, and the modes hold nearly all the error
    fastest = [
        abs(side.normal[chosen]).max(initial=0)
        for side, chosen in zip(bicrystal.sides, _waves_that_matter(bicrystal, accuracy))
    ]
    return _degree_for(max(*fastest, *bicrystal.model.scales, 1.5 * bicrystal.wave_number), bicrystal)


def next_degree(N: int, bicrystal: Bicrystal) -> int:
    """The error falls in steps, one a shell of harmonics, so a finer degree must reach past the next shell."""
    shell = 4 * math.ceil((0.75 * bicrystal.wave_number * bicrystal.L + 8) / 4)
    return max(N + shell, min(starting_degree(bicrystal, 1e-4), MAX_N))
