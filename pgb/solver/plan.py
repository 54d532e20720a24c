"""All that is decided before the long work: the grains, the first grid, whether it fits, and what to warn of."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from pgb.arrays import Integers, Reals
from pgb.case.schema import MAX_N, Case, Side
from pgb.errors import InputError
from pgb.parallel.memory import available_a_rank
from pgb.parallel.ranks import Ranks
from pgb.physics.bicrystal import Bicrystal, in_plane_generators
from pgb.physics.commensurate import looks_rounded, nearest_commensurate
from pgb.physics.grain import Bulk, Grain
from pgb.physics.rotations import turn_about
from pgb.solver import resolution
from pgb.solver.bulk import solve_phase
from pgb.solver.cost import PROBE_VECTORS, SOLVE_VECTORS, Size, in_gigabytes
from pgb.space.plane import transform_named


@dataclass(frozen=True)
class Budget:
    """The memory that each rank may use."""

    limit: float
    ranks: int
    on_node: int
    bicrystal: Bicrystal
    stays_symmetric: bool  # whether a symmetric field does so through every stage

    def need(self, size: Size) -> float:
        """Bytes a rank at the peak of any stage: the solve, the stability test, or a probe of the error."""
        size = replace(size, symmetric=size.symmetric and self.stays_symmetric)
        finer = replace(size, N=resolution.next_degree(size.N, self.bicrystal))
        wider = replace(
            size,
            modes=round(size.modes * (1 + resolution.LEAST_WIDENING)),
            grid=tuple(points + 4 for points in size.grid),
        )
        return max(size.memory(self.ranks, self.on_node, SOLVE_VECTORS), self.probe_need(finer), self.probe_need(wider))

    def probe_need(self, size: Size) -> float:
        return size.memory(self.ranks, self.on_node, PROBE_VECTORS)

    def fits(self, size: Size) -> bool:
        return self.need(size) <= self.limit and size.modes <= resolution.MAX_MODES and size.N <= MAX_N


@dataclass(frozen=True, eq=False)
class Plan:
    case: Case
    bicrystal: Bicrystal
    N: int
    modes: Integers
    symmetric: bool
    budget: Budget
    warnings: list[str]


def bulk_of(case: Case, side: Side, ranks: Ranks) -> Bulk:
    return ranks.on_root(lambda: solve_phase(case.model, case.phase(side), case.bulk.relax_cell))


def placed(bulk: Bulk, side: Side) -> Grain:
    grain = Grain(bulk).translated(side.translation)
    if side.normal and side.up:
        grain = grain.oriented(side.normal, side.up)
    elif side.axis and side.angle:
        grain = replace(grain, turn=turn_about(side.axis, side.angle))
    return replace(grain, turn=turn_about((1, 0, 0), side.twist) @ grain.turn)


def make_plan(case: Case, ranks: Ranks) -> Plan:
    transform_named(case.solver.transform, ())
    left, right = (placed(bulk_of(case, side, ranks), side) for side in (case.left, case.right))
    limit = min(available_a_rank(ranks), 1e9 * (case.solver.memory or math.inf))
    on_node = min(ranks.gather(ranks.node.size))
    plain = not case.solver.stability and case.solver.starts == 1
    # One rank decides, since rounding may differ between nodes.
    return ranks.on_root(
        lambda: _plan(case, Budget(limit, ranks.size, on_node, Bicrystal(left, right, case.grid.L), plain))
    )


def _plan(case: Case, budget: Budget) -> Plan:
    bicrystal, grid = budget.bicrystal, case.grid
    if case.preset and (bicrystal.dimension != 2 or {case.left.phase, case.right.phase} != {"hex"}):
        raise InputError(f"the preset {case.preset} is for incommensurate symmetric tilts of the hex phase (d = 2)")
    symmetric = bicrystal.mirror_symmetric and not case.solver.perturbation
    # The first grid is a modest one: refinement knows better where to grow.
    for accuracy in (max(grid.accuracy, 1e-5), 1e-4, 1e-3, 1e-2):
        N = grid.N or resolution.starting_degree(bicrystal, accuracy)
        if grid.NF is None:
            modes = resolution.starting_modes(bicrystal, accuracy)
            size = Size.of(N, modes, symmetric)
        else:
            size = _box_size(N, resolution.given_box(case, bicrystal), symmetric)
        if budget.fits(size):
            break
    require_room(case, size, budget)
    if grid.NF is not None:
        modes = resolution.box_modes(resolution.given_box(case, bicrystal), case.preset)
    return Plan(case, bicrystal, N, modes, symmetric, budget, list(_warnings(case, bicrystal)))


def _box_size(N: int, limits: list[int], symmetric: bool) -> Size:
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
        if NF := next((NF for NF in boxes if budget.fits(_box_size(size.N, [NF] * dimension, size.symmetric))), None):
            fixes.append(f"NF = {NF}")
    counts = (2**power for power in range(1, 15))
    if count := next((count for count in counts if replace(budget, ranks=count).fits(size)), None):
        fixes.append(f"{count} ranks with this much memory each")
    need = f"need about {in_gigabytes(budget.need(size))} a rank, and {in_gigabytes(budget.limit)} is available"
    if size.modes > resolution.MAX_MODES or size.N > MAX_N:
        need += f"; the limits are N = {MAX_N} and {resolution.MAX_MODES:,} modes"
    advice = f"what would fit: {', or '.join(fixes)}" if fixes else "lower L and NF, or allow more memory"
    raise InputError(f"N = {size.N} and {size.modes:,} modes (d = {dimension}) {need}; {advice}")


def _warnings(case: Case, bicrystal: Bicrystal) -> Iterator[str]:
    needed = resolution.starting_degree(bicrystal, 1e-3)
    if case.grid.N is not None and needed > case.grid.N:
        yield f"N = {case.grid.N} is too low for L = {bicrystal.L:.4g}: the grains' waves need N ≥ {needed}"
    yield from dict.fromkeys(warning for side in bicrystal.sides for warning in side.bulk.warnings())
    if not bicrystal.coexist:
        yield "the two phases do not coexist (their energy densities or chemical potentials differ), so γ depends on L"
    for key in ("angle", "twist"):
        if note := _near_commensurate(case, bicrystal, key):
            yield note
            break


def _near_commensurate(case: Case, bicrystal: Bicrystal, key: str) -> str | None:
    left, right = getattr(case.left, key), getattr(case.right, key)
    if not right:
        return None
    together = left == -right

    def generators(offset: float) -> Reals:
        turned_left = replace(case.left, **{key: left - offset}) if together else case.left
        turned_right = replace(case.right, **{key: right + offset})
        return in_plane_generators(placed(bicrystal.left.bulk, turned_left), placed(bicrystal.right.bulk, turned_right))

    found = nearest_commensurate(generators, bicrystal.dimension)
    if found is None or not looks_rounded(right, right + found[0]):
        return None
    exact = right + found[0]
    return (
        f"right.{key} = {right!r} is taken as typed (d = {bicrystal.dimension}), but it is within "
        f"{abs(found[0]):.0e} of the commensurate angle {exact!r} ({math.degrees(exact):.8f}°), where d = {found[1]}"
    )
