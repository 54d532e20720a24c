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
    return tuning.BEYOND_SHELL * max(*fastest, bicrystal.wave_number, *bicrystal.functional.scales)


def in_whole_cell(indices: Integers, bicrystal: Bicrystal) -> Integers:
    """These modes of one period, each with those of the larger cell that are nearest to it."""
    if not cells.is_larger(bicrystal):
        return indices
    around = (indices @ bicrystal.cell.T)[:, None] + cells.in_first_zone(bicrystal)
    return modes.mode_set(around.reshape(-1, bicrystal.dimension))


def _own_modes(bicrystal: Bicrystal, accuracy: float) -> list[Integers]:
    chosen = _waves_that_matter(bicrystal, bicrystal.L, accuracy)
    return [side.indices[kept] for side, kept in zip(bicrystal.sides, chosen)]


def starting_modes(bicrystal: Bicrystal, accuracy: float) -> Integers:
    """The grains' own, and the sums of a few leading waves."""
    sums = modes.sums(bicrystal.leading, tuning.STARTING_TERMS[bicrystal.dimension])
    return modes.mode_set(sums, *_own_modes(bicrystal, accuracy))


def filling_modes(bicrystal: Bicrystal, accuracy: float) -> Integers:
    """All the waves of a cell that a core may need, unless the cell is too large or there is none."""
    if bicrystal.periodic and bicrystal.dimension:
        radius = _core_wave_number(bicrystal, accuracy, tuning.CORE_IN_PLANE)
        ample = tuning.AMPLE_BALL * tuning.BEYOND_SHELL * bicrystal.wave_number
        radius = max(radius, ample * (modes.ball_count(bicrystal.projection, ample) <= tuning.SMALL_BALL))
        if modes.ball_count(bicrystal.projection, radius) <= tuning.LARGEST_BALL or cells.is_larger(bicrystal):
            return modes.mode_set(modes.ball(bicrystal.projection, radius), *_own_modes(bicrystal, accuracy))
    return starting_modes(bicrystal, accuracy)


def fourier_degree(bicrystal: Bicrystal, accuracy: float) -> int:
    """The N at which even slices resolve a core to this accuracy in γ, and the model's scales."""
    least = tuning.LEAST_NYQUIST * bicrystal.wave_number, tuning.SOFT_NYQUIST * max(bicrystal.functional.scales)
    return 4 * math.ceil(max(*least, _core_wave_number(bicrystal, accuracy, tuning.CORE_IN_X)) * bicrystal.L / 4)


def starting_degree(bicrystal: Bicrystal, accuracy: float) -> int:
    """The degree at which polynomials resolve the grains' own waves to this accuracy in γ, and the model's scales."""
    accuracy *= 10 if bicrystal.dimension >= 4 else 1  # there a degree is dear, and the modes hold nearly all the error
    chosen = _waves_that_matter(bicrystal, bicrystal.L, accuracy)
    fastest = [abs(side.normal[kept]).max(initial=0) for side, kept in zip(bicrystal.sides, chosen)]
    # A wave exp(iKx) needs N > KL, by a margin that grows like the cube root.
    phase = max(*fastest, *bicrystal.functional.scales, 1.5 * bicrystal.wave_number) * bicrystal.L
    return 4 * math.ceil((phase + 2 * phase ** (1 / 3) + 4 * len(bicrystal.functional.scales)) / 4)


def next_degree(N: int, bicrystal: Bicrystal) -> int:
    """The error falls in steps, one a shell of harmonics, so a finer degree must reach past the next shell."""
    shell = 4 * math.ceil((tuning.SHELL * bicrystal.wave_number * bicrystal.L + 8) / 4)
    return max(N + shell, min(starting_degree(bicrystal, tuning.RANKING[0] * typical_gamma(bicrystal)), MAX_N))
