"""Which degree and modes to start with, and which to try next."""

import math

import numpy as np

from pgb import tuning
from pgb.arrays import Integers
from pgb.case.schema import MAX_N, Case
from pgb.errors import InputError
from pgb.physics import cells
from pgb.physics.bicrystal import Bicrystal
from pgb.physics.scales import healing_length, typical_gamma
from pgb.space import modes

MAX_MODES = 5_000_000
_PAPER_LABELS = np.array([[-1, -1], [1, -1]])  # k = j₁(−1, −1) + j₂(1, −1)


def labels(preset: str | None, dimension: int) -> Integers:
    """The matrix from the solver's indices, as rows, to those that the result file shows."""
    return _PAPER_LABELS if preset == "paper" else np.eye(dimension, dtype=np.int64)


def given_box(case: Case, bicrystal: Bicrystal) -> list[int]:
    """The case's NF, one number a direction."""
    NF, dimension = case.grid.NF, bicrystal.dimension
    limits = list(NF) if isinstance(NF, tuple) else [NF or 0] * dimension
    if len(limits) != dimension:
        raise InputError(f"grid.NF has {len(limits)} entries, but this boundary has d = {dimension} directions")
    leading = bicrystal.with_cell(np.eye(dimension, dtype=np.int64)).leading
    needed = modes.extents(leading @ labels(case.preset, dimension))
    if (needed > limits).any():
        raise InputError(
            f"grid.NF = {limits} leaves out the grains' leading waves; it must be at least {needed.tolist()}"
        )
    return limits


def box_modes(limits: list[int], preset: str | None) -> Integers:
    indices = modes.box(limits) @ np.linalg.inv(labels(preset, len(limits)))
    on_lattice = (indices == np.rint(indices)).all(axis=1)
    return modes.mode_set(indices[on_lattice].astype(np.int64))


def box_count(limits: list[int]) -> int:
    return math.prod(2 * limit + 1 for limit in limits) // 2 + 1


def _waves_that_matter(bicrystal: Bicrystal, length: float, accuracy: float) -> list[Integers]:
    """Of each grain, for an error in γ that arises over this length."""
    allowance = tuning.GRAINS_SHARE * accuracy / length
    return [modes.strongest(side.costs, allowance) for side in bicrystal.sides]


def _core_wave_number(bicrystal: Bicrystal, accuracy: float, width: float) -> float:
    """The largest that matters in the boundary's core, where the grains' harmonics point in every direction."""
    chosen = _waves_that_matter(bicrystal, width * healing_length(bicrystal), accuracy)
    fastest = (math.sqrt(side.squares[kept].max(initial=0)) for side, kept in zip(bicrystal.sides, chosen))
    return tuning.BEYOND_SHELL * max(*fastest, bicrystal.wave_number, *bicrystal.model.scales)


def in_whole_cell(indices: Integers, bicrystal: Bicrystal) -> Integers:
    """These modes of one period, each with those of the larger cell that are nearest to it."""
    if not cells.is_larger(bicrystal):
        return indices
    around = (indices @ bicrystal.cell.T)[:, None] + cells.in_first_zone(bicrystal)
    return modes.mode_set(around.reshape(-1, bicrystal.dimension))


def starting_modes(bicrystal: Bicrystal, accuracy: float, free: bool) -> Integers:
    chosen = _waves_that_matter(bicrystal, bicrystal.L, accuracy)
    own = [side.indices[kept] for side, kept in zip(bicrystal.sides, chosen)]
    if free and bicrystal.periodic and bicrystal.dimension:
        radius = _core_wave_number(bicrystal, accuracy, tuning.CORE_IN_PLANE)
        ample = tuning.AMPLE_BALL * tuning.BEYOND_SHELL * bicrystal.wave_number
        radius = max(radius, ample * (modes.ball_count(bicrystal.projection, ample) <= tuning.SMALL_BALL))
        if modes.ball_count(bicrystal.projection, radius) <= tuning.LARGEST_BALL or cells.is_larger(bicrystal):
            return modes.mode_set(modes.ball(bicrystal.projection, radius), *own)
    return modes.mode_set(modes.sums(bicrystal.leading, tuning.STARTING_TERMS[bicrystal.dimension]), *own)


def starting_degree(bicrystal: Bicrystal, accuracy: float, free: bool = False) -> int:
    """The degree that resolves the grains' own waves to this accuracy in γ, and the model's scales."""
    if free:
        least = tuning.LEAST_NYQUIST * bicrystal.wave_number, tuning.SOFT_NYQUIST * max(bicrystal.model.scales)
        return 4 * math.ceil(max(*least, _core_wave_number(bicrystal, accuracy, tuning.CORE_IN_X)) * bicrystal.L / 4)
    accuracy *= 10 if bicrystal.dimension >= 4 else 1  # there a degree is dear, and the modes hold nearly all the error
    chosen = _waves_that_matter(bicrystal, bicrystal.L, accuracy)
    fastest = [abs(side.normal[kept]).max(initial=0) for side, kept in zip(bicrystal.sides, chosen)]
    # A wave exp(iKx) needs N > KL, by a margin that grows like the cube root.
    phase = max(*fastest, *bicrystal.model.scales, 1.5 * bicrystal.wave_number) * bicrystal.L
    return 4 * math.ceil((phase + 2 * phase ** (1 / 3) + 4 * len(bicrystal.model.scales)) / 4)


def next_degree(N: int, bicrystal: Bicrystal) -> int:
    """The error falls in steps, one a shell of harmonics, so a finer degree must reach past the next shell."""
    shell = 4 * math.ceil((tuning.SHELL * bicrystal.wave_number * bicrystal.L + 8) / 4)
    return max(N + shell, min(starting_degree(bicrystal, tuning.RANKING[0] * typical_gamma(bicrystal)), MAX_N))
