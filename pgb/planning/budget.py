"""The memory that a grid may take, and the refusal of one that does not fit."""

import math
from dataclasses import dataclass, replace

from pgb.case.schema import MAX_N, Case
from pgb.errors import InputError
from pgb.physics.bicrystal import Bicrystal
from pgb.planning import resolution
from pgb.planning.cost import FREE_VECTORS, PROBE_VECTORS, SOLVE_VECTORS, Size, in_gigabytes


@dataclass(frozen=True)
class Budget:
    """The memory that each rank may use."""

    limit: float
    ranks: int
    on_node: int
    bicrystal: Bicrystal
    stays_symmetric: bool  # whether a symmetric field does so through every stage
    transform: str = "auto"
    free: bool = False

    def on_grid(self, size: Size) -> Size:
        return size.under(self.transform)

    def need(self, size: Size) -> float:
        """Bytes a rank at the peak of any stage: the solve, the stability test, or a probe of the error."""
        size = replace(size, symmetric=size.symmetric and self.stays_symmetric)
        finer = replace(size, N=resolution.next_degree(size.N, self.bicrystal))
        wider = replace(
            size,
            modes=round(size.modes * (1 + resolution.LEAST_WIDENING)),
            grid=tuple(points + 4 for points in size.grid),
        )
        solve = self.on_grid(size).memory(self.ranks, self.on_node, SOLVE_VECTORS + FREE_VECTORS * self.free)
        return max(solve, self.on_grid(finer).memory(self.ranks, self.on_node, PROBE_VECTORS), self.probe_need(wider))

    def probe_need(self, size: Size) -> float:
        """Of a probe with more modes, which takes the fastest grid whatever the case says."""
        return size.under("auto").memory(self.ranks, self.on_node, PROBE_VECTORS)

    def fits(self, size: Size) -> bool:
        return self.need(size) <= self.limit and size.modes <= resolution.MAX_MODES and size.N <= MAX_N


def transform_of(case: Case) -> str:
    """With both N and NF given, the user has chosen the discrete problem, so its quartic stays exact."""
    fixed = case.grid.N is not None and case.grid.NF is not None
    return "exact" if fixed and case.solver.transform == "auto" else case.solver.transform


def box_size(N: int, limits: list[int], symmetric: bool) -> Size:
    modes = math.prod(2 * limit + 1 for limit in limits) // 2 + 1
    return Size(N, modes, tuple(4 * limit + 1 for limit in limits) or (1,), symmetric)


def require_room(case: Case, size: Size, budget: Budget) -> None:
    """Refuse a grid that does not fit, and say what would."""
    if budget.fits(size):
        return
    dimension, fixes = budget.bicrystal.dimension, []
    lower_degrees = (round(size.N * 0.95**step) for step in range(1, 200))
    if N := next((N for N in lower_degrees if N >= 16 and budget.fits(replace(size, N=N))), None):
        fixes.append(f"N = {N}" + ("" if case.grid.N else " or a smaller L"))
    if case.grid.NF is not None:
        boxes = range(max(size.grid) // 4, 0, -1)
        if NF := next((NF for NF in boxes if budget.fits(box_size(size.N, [NF] * dimension, size.symmetric))), None):
            fixes.append(f"NF = {NF}")
    counts = (2**power for power in range(1, 15))
    if count := next((count for count in counts if replace(budget, ranks=count).fits(size)), None):
        fixes.append(f"{count} ranks with this much memory each")
    need = f"need about {in_gigabytes(budget.need(size))} a rank, and {in_gigabytes(budget.limit)} is available"
    if size.modes > resolution.MAX_MODES or size.N > MAX_N:
        need += f"; the limits are N = {MAX_N} and {resolution.MAX_MODES:,} modes"
    advice = f"what would fit: {', or '.join(fixes)}" if fixes else "lower L and NF, or allow more memory"
    raise InputError(f"N = {size.N} and {size.modes:,} modes (d = {dimension}) {need}; {advice}")
