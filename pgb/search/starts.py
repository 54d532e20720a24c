"""Where a search begins: at one of the case's starts, or at a saved field."""

import math

import numpy as np

from pgb.planning.budget import require_room
from pgb.planning.cost import Size
from pgb.search.run import Run
from pgb.slab.field import Field
from pgb.space import modes


def begin(run: Run, start: int) -> None:
    """Start 0 is the case's own blend. The others move it, change its width and disturb it."""
    plan, options, bicrystal = run.plan, run.options, run.plan.bicrystal
    sigma, centre, size = options.sigma, 0.0, options.perturbation
    if start:
        random = np.random.default_rng([options.seed, start])
        centre = random.uniform(-1, 1) * min(bicrystal.L / 4, 2 * math.pi / bicrystal.wave_number)
        sigma *= 10 ** random.uniform(0, 1)
        size = size or 0.05 * float(np.linalg.norm(bicrystal.left.amplitudes))
        run.observer.note(f"start {start + 1} of {plan.starts}: centre {centre:.3g}, sigma {sigma:.3g}")
    run.progress.start, run.error = start, None
    run.hold(run.slabs.blended(plan.N, plan.modes, plan.symmetric and not start, sigma, centre))
    _disturb(run, size)


def take_up(run: Run, field: Field, resuming: bool) -> None:
    plan = run.plan
    N = round(field.N * plan.bicrystal.L / field.L) if run.degree_open else plan.N
    kept = field.modes if plan.case.grid.NF is None else plan.modes
    if not resuming:
        N, kept = max(N, plan.N), modes.mode_set(kept, plan.modes) if run.modes_open else kept
    symmetric = plan.symmetric and field.symmetric
    require_room(plan.case, Size.of(N, kept, symmetric), plan.budget)
    run.hold(run.slabs.continued(field, N, kept, symmetric, plan.bicrystal.L))
    if not resuming or field.symmetric:
        _disturb(run, run.options.perturbation)


def _disturb(run: Run, size: float) -> None:
    if size:
        run.slab.place(run.slab.correction + size * run.slab.noise(run.options.seed, run.progress.start, 0))
