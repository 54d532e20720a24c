"""Measure iterations alone, without start-up, set-up or output. Prints one JSON object.

[mpirun -n P] python benchmarks/iteration.py time|memory|kernels [the options of `pgb run`]

With --start-from, it takes the grid and the field of that result.
"""

import json
import math
import os
import sys
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from statistics import median

import numpy as np

from pgb.bulk.grains import grains_of
from pgb.case import sources
from pgb.cli import arguments, options
from pgb.files.loading import Saved
from pgb.minimise.aabpg import aa_bpg
from pgb.minimise.lbfgs import lbfgs
from pgb.parallel import launch
from pgb.parallel.ranks import Ranks
from pgb.planning.cost import Machine, Size
from pgb.planning.plan import make_plan
from pgb.planning.slabs import Slabs
from pgb.slab.free import FreeSlab
from pgb.slab.slab import Slab
from pgb.space.fourier import aligned_zeros
from pgb.space.grids import blocks_of
from pgb.space.rank1 import LatticePlane

ROUNDS, STEPS = 4, 5
NETWORKS = {"1 GB/s": Machine(), "5 GB/s": Machine(bandwidth=5e9, latency=1e-6)}


def seconds_of(task: Callable[[], object]) -> float:
    began = time.perf_counter()
    task()
    return time.perf_counter() - began


def x_flops(size: Size) -> float:
    """Of one mode and direction: a complex FFT, or a matrix product for each parity."""
    return 2 * size.N * size.slices if size.kind.costs.tables else 5 * size.slices * math.log2(size.slices)


def bare_kernels(slab: Slab) -> Callable[[], None]:
    """Two x transforms and two in-plane transforms, and nothing else."""
    space, plane, free = slab.integral.space, slab.integral.plane, isinstance(slab, FreeSlab)
    vector, result, values = slab.noise(0), slab.zeros(), np.ones(space.layout.by_modes, complex)
    blocks, grid = blocks_of(len(values), plane.grid), aligned_zeros(plane.block * plane.points)

    def run() -> None:
        for _ in range(STEPS):
            np.fft.ifft(values, axis=0) if free else space.synthesise(vector, values)
            for block in blocks:
                points = grid[: (block.stop - block.start) * plane.points]
                plane.to_grid(values[block], points)
                plane.to_modes(points, values[block])
            np.fft.fft(values, axis=0) if free else space.transpose(values, result)

    return run


def main(what: str, words: list[str]) -> None:
    ranks = Ranks(launch.world())
    given = arguments.parse(["run", *words])
    case = sources.resolve(*options.case_sources(given, ranks))
    plan = make_plan(case, *grains_of(case, ranks), ranks)
    slabs = Slabs(plan.bicrystal, plan.budget, ranks)
    field = Saved(given.start_from, ranks).field(plan.bicrystal) if given.start_from else None
    grid = field.grid if field else plan.grid
    if what == "memory":
        if not case.solver.free:  # the tables are not field memory
            slabs.blended(replace(grid, modes=grid.modes[:1], rule=None), 0.1, 0.0)
        tracemalloc.start()
    slab = slabs.continued(field, grid) if field else slabs.blended(grid, 0.1, 0.0)
    if field:
        slab.disturb(1e-3 * slab.noise(0))  # so that it has somewhere to go
    plane = slab.integral.plane
    size = Size(grid.N, len(grid.modes), plane.grid, grid.symmetric, plan.kind, isinstance(plane, LatticePlane))
    steps = (lbfgs if plan.case.solver.method == "lbfgs" else aa_bpg)(slab, 0.0)
    list(islice(steps, 5))
    found = {"N": size.N, "modes": size.modes, "model": size.seconds(ranks.size), "points": plane.points}
    found["efficiency"] = {
        name: size.seconds(1) / (64 * size.seconds(64, machine)) for name, machine in NETWORKS.items()
    }
    found["operations"] = 2 * size.modes * x_flops(size) + 2 * size.slices * size.plane_flops()
    if what == "memory":
        found["bytes"] = max(ranks.gather(tracemalloc.get_traced_memory()[1]))
    else:
        rounds = range(ROUNDS * (6 if size.N * size.modes < 200_000 else 1))
        kernels = bare_kernels(slab) if what == "kernels" else lambda: None
        laps = [(seconds_of(lambda: list(islice(steps, STEPS))), seconds_of(kernels)) for _ in rounds]
        found["seconds"] = median(whole for whole, _ in laps) / STEPS
        if what == "kernels":
            found["ratio"] = sum(whole for whole, _ in laps) / sum(bare for _, bare in laps)
    if what == "time":
        found["rates"] = rates(slab, size, lambda: list(islice(steps, STEPS)))
    if ranks.root:
        print(json.dumps(found))


def rates(slab: Slab, size: Size, iterate: Callable[[], object]) -> dict[str, float]:
    """This machine's values for `pgb.planning.cost.Machine`."""
    ranks = slab.integral.space.ranks
    clock = ranks.clock
    clock.lap("set-up")
    clock.seconds.clear()
    iterate()
    modes, slices = size.shares(ranks.size)
    spent = {part: seconds / STEPS for part, seconds in clock.seconds.items()}
    return {
        "x_flops": 2 * x_flops(size) * modes / spent["x transform"],
        "plane_flops": (2 if size.keeps_grid else 3) * slices * size.plane_flops() / spent["FFT"],
        "seconds_a_grid_point": spent["pointwise"] / (slices * math.prod(size.points)),
        "seconds_an_unknown": spent["vectors"] / (size.slices * modes),
        "bandwidth": 2 * 16 * size.slices * modes / spent["all-to-all"],
    }


if __name__ == "__main__":
    os.environ.setdefault("MPI4PY_RC_INITIALIZE", "false")  # as the command line has it, so that FFTW is used
    os.environ.setdefault("MPI4PY_RC_FINALIZE", "true")
    main(sys.argv[1], sys.argv[2:])
