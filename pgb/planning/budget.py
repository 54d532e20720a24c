"""The memory that a grid may take, and the refusal of one that does not fit."""

from dataclasses import dataclass, replace

from pgb import tuning
from pgb.case.schema import MAX_N, Case
from pgb.discretisations.interface import Discretisation
from pgb.errors import InputError
from pgb.physics.bicrystal import Bicrystal
from pgb.planning import resolution
from pgb.planning.cost import PROBE_VECTORS, SOLVE_VECTORS, Size, in_gigabytes
from pgb.slab.grid import Grid


@dataclass(frozen=True)
class Budget:
    limit: float  # bytes a rank
    ranks: int
    on_node: int
    kind: Discretisation
    bicrystal: Bicrystal

    @property
    def case(self) -> Case:
        return self.kind.case

    @property
    def transform(self) -> str:
        """With both N and NF given, the user has chosen the discrete problem, so its quartic stays exact."""
        grid, transform = self.case.grid, self.case.solver.transform
        if not self.bicrystal.functional.exact_on_a_box:  # a lattice has its aliasing measured
            return "lattice"
        return "exact" if None not in (grid.N, grid.NF) and transform == "auto" else transform

    def size(self, grid: Grid) -> Size:
        return Size.of(grid, self.kind).under(self.transform)

    def need(self, size: Size) -> float:
        """Bytes a rank at the peak of any stage: the solve, the stability test, or a probe of the error."""
        solver = self.case.solver
        size = replace(size, symmetric=size.symmetric and not solver.stability and solver.starts == 1)
        finer = replace(size, N=resolution.next_degree(size.N, self.bicrystal))
        wider = size.widened(1 + tuning.LEAST_WIDENING).under("auto")
        stages = (size, SOLVE_VECTORS), (finer, PROBE_VECTORS), (wider, PROBE_VECTORS)
        return max(each.memory(self.ranks, self.on_node, vectors) for each, vectors in stages)

    def holds(self, size: Size) -> bool:
        return self.need(size) <= self.limit and size.modes <= resolution.MAX_MODES and size.N <= MAX_N

    def fits(self, grid: Grid) -> bool:
        return self.holds(self.size(grid))

    def fits_probe(self, grid: Grid) -> bool:
        """A probe takes the fastest rule, whatever the case says."""
        size = Size.of(grid, self.kind).under("auto")
        return size.memory(self.ranks, self.on_node, PROBE_VECTORS) <= self.limit

    def box(self, N: int, limits: list[int], symmetric: bool) -> Size:
        points = tuple(4 * limit + 1 for limit in limits) or (1,)
        return Size(N, resolution.box_count(limits), points, symmetric, self.kind).under(self.transform)

    def require_room(self, size: Size) -> None:
        """Refuse a grid that does not fit, and say what would."""
        if self.holds(size):
            return
        given, dimension, fixes = self.case.grid, self.bicrystal.dimension, []
        lower_degrees = (round(size.N * 0.95**step) for step in range(1, 200))
        if N := next((N for N in lower_degrees if N >= 16 and self.holds(replace(size, N=N))), None):
            fixes.append(f"N = {N}" + ("" if given.N else " or a smaller L"))
        if given.NF is not None:
            boxes = range(max(resolution.given_box(self.case, self.bicrystal), default=0), 0, -1)
            if NF := next((NF for NF in boxes if self.holds(self.box(size.N, [NF] * dimension, size.symmetric))), 0):
                fixes.append(f"NF = {NF}")
        counts = (2**power for power in range(1, 15))
        if count := next((count for count in counts if replace(self, ranks=count).holds(size)), None):
            fixes.append(f"{count} ranks with this much memory each")
        need = f"need about {in_gigabytes(self.need(size))} a rank, and {in_gigabytes(self.limit)} is available"
        if size.modes > resolution.MAX_MODES or size.N > MAX_N:
            need += f"; the limits are N = {MAX_N} and {resolution.MAX_MODES:,} modes"
        advice = f"what would fit: {', or '.join(fixes)}" if fixes else "lower L and NF, or allow more memory"
        raise InputError(f"N = {size.N} and {size.modes:,} modes (d = {dimension}) {need}; {advice}")
