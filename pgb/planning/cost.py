"""What a grid costs: memory a rank, and a model of the time of an iteration on any number of ranks."""

import math
from dataclasses import dataclass, replace

from pgb.discretisations.interface import Discretisation
from pgb.physics.functional import Functional
from pgb.physics.terms.quartic import Quartic
from pgb.slab.grid import Grid
from pgb.space.fourier import fast_length
from pgb.space.grids import DENSE_BOX, block_length, takes_lattice, usual_points_a_mode
from pgb.space.plane import alias_free_grid, compacted
from pgb.space.quartic import keeps_grid
from pgb.space.rank1 import Rank1

_INTERPRETER_BYTES = 130e6
_BYTES_A_MODE = 3000  # on every rank: the candidates of screening, and the second lattice
_IDLE_POINTS = 40_000  # so many would take as long as an iteration does on no points at all
SOLVE_VECTORS, PROBE_VECTORS = 21, 15  # the energy's, the minimiser's and temporaries, at their peak
_SAMPLED_PASSES = 4  # of a quartic's time, for each channel of any other potential; and so many copies of its slices


@dataclass(frozen=True)
class Machine:
    """Kernel rates of one core, from `benchmarks/iteration.py time`, and an assumed network."""

    x_flops: float = 33e9
    plane_flops: float = 22e9
    seconds_a_grid_point: float = 1.5e-9
    seconds_an_fft_point: float = 7e-9
    seconds_an_unknown: float = 14e-9
    seconds_an_iteration: float = 1.5e-4
    memory_bandwidth: float = 10e9
    latency: float = 2e-6  # a message
    bandwidth: float = 1e9  # bytes a second and rank


@dataclass(frozen=True)
class Size:
    """What a grid's cost depends on. It may stand for one that is too large to make."""

    N: int
    modes: int
    points: tuple[int, ...]  # of the exact box, or the one length of a lattice
    symmetric: bool
    kind: Discretisation
    lattice: bool = False

    @classmethod
    def of(cls, grid: Grid, kind: Discretisation) -> "Size":
        if isinstance(grid.rule, Rank1):
            return cls(grid.N, len(grid.modes), (grid.rule.points,), grid.symmetric, kind, lattice=True)
        return cls(grid.N, len(grid.modes), alias_free_grid(compacted(grid.modes)), grid.symmetric, kind)

    def under(self, transform: str) -> "Size":
        """With the lattice in place of the exact box, if this transform would take it."""
        points = usual_points_a_mode(len(self.points)) * self.modes
        if not self.lattice and takes_lattice(transform, self.points, points):
            return replace(self, points=(fast_length(points),), lattice=True)
        return self

    def widened(self, factor: float) -> "Size":
        """With so many times the modes, in a box of the same shape."""
        points = tuple(math.ceil(count * factor ** (1 / len(self.points))) for count in self.points)
        return replace(self, modes=round(self.modes * factor), points=points)

    @property
    def slices(self) -> int:
        return self.kind.slices(self.N, self.symmetric)

    @property
    def _functional(self) -> Functional:
        return self.kind.case.model.functional

    @property
    def _channels(self) -> int:
        return len(self._functional.names) + len(self._functional.filters)

    @property
    def _passes(self) -> int:
        """Of the potential over a grid's points, in those of a lone quartic."""
        return 1 if isinstance(self._functional.potential, Quartic) else _SAMPLED_PASSES * self._channels

    @property
    def keeps_grid(self) -> bool:
        return self._passes == 1 and keeps_grid(self.points, self.modes, self.slices)

    def shares(self, ranks: int) -> tuple[int, int]:
        """The most modes and the most slices on a rank."""
        return math.ceil(self.modes / ranks), math.ceil(self.slices / ranks)

    def memory(self, ranks: int, on_node: int, vectors: int) -> float:
        """Bytes a rank."""
        modes, slices = self.shares(ranks)
        points = math.prod(self.points)
        costs, fields = self.kind.costs, len(self._functional.names)
        vector = 16 * costs.rows * self.slices * modes
        vectors = fields * (vectors + 2 * (ranks > 1) + 3 * (fields - 1)) + costs.vectors * self._channels
        saved = 3 * 16 * self.N * modes * fields  # the last state, and its values while they are written
        by_slices = 16 * slices * self.modes
        held = 16 * slices * points + by_slices if self.keeps_grid else by_slices * self._passes
        blocks = 8 * 10 * self._channels * points * block_length(self.points) + _BYTES_A_MODE * self.modes
        tables = costs.tables * 12 * self.N * self.slices / on_node  # for this N and its probe
        return _INTERPRETER_BYTES + vectors * vector + saved + by_slices + held + blocks + tables

    def plane_flops(self) -> float:
        """Of one slice and direction: a real FFT on a lattice or a dense box, or else matrix products."""
        points = math.prod(self.points)
        if self.lattice or points <= DENSE_BOX * self.modes:
            return 2.5 * points * math.log2(points)
        first, *others = self.points
        half = (first + 3) // 4
        size, flops = half * math.prod((length + 1) // 2 for length in others), 0.0
        for length in reversed(others):
            flops += 8 * size * length
            size = size // ((length + 1) // 2) * length
        return flops + 4 * size * first

    def seconds(self, ranks: int = 1, machine: Machine = Machine()) -> float:
        """Of one iteration. This is a model: docs/reference/performance.md says what it assumes."""
        modes, slices = self.shares(ranks)
        table, unknowns = self.kind.costs.tables * self.N * self.slices / 2, self.slices * modes * self._channels
        x_transform = max(4 * table * modes / machine.x_flops, 8 * table / machine.memory_bandwidth)
        x_transform = x_transform or unknowns * machine.seconds_an_fft_point
        vectors = self.kind.costs.passes * (unknowns * machine.seconds_an_unknown + machine.seconds_an_iteration)
        transforms = self._channels * (3 if self._passes == 1 and not self.keeps_grid else 2)
        plane = transforms * self.plane_flops() / machine.plane_flops
        pointwise = self._passes * math.prod(self.points) * machine.seconds_a_grid_point
        messages = min(ranks - 1, self.slices)
        all_to_all = messages * machine.latency + 16 * unknowns / machine.bandwidth * (ranks > 1)
        reduction = 2 * math.log2(ranks) * machine.latency
        return 2 * x_transform + slices * (plane + pointwise) + vectors + 2 * all_to_all + reduction

    @property
    def work(self) -> int:
        """Of one iteration, in points."""
        return self._channels * self.slices * math.prod(self.points) + _IDLE_POINTS

    @property
    def level_work(self) -> int:
        return self.kind.costs.level_steps * self.work

    def level_seconds(self, ranks: int = 1) -> float:
        """Of taking a state to its end on this grid."""
        return self.kind.costs.level_steps * self.seconds(ranks)

    def useful_ranks(self) -> int:
        """The largest power of two at which the model's parallel efficiency is still a half."""
        return max(2**power for power in range(15) if self.seconds(1) >= 0.5 * 2**power * self.seconds(2**power))


def in_gigabytes(size: float) -> str:
    return f"{size / 1e9:.3g} GB" if size < 1e12 else f"{size / 1e9:,.0f} GB"


def in_seconds(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:,.0f} h"
