"""The discretisation error in γ, and the finer grid that it calls for.

The gradient outside the grid alone underrates the error, because the new modes set soft ones moving. So two probes,
one with a higher degree and one with more modes, each relax for a few L-BFGS steps, and γ's fall is measured.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from pgb.accuracy.screening import screen
from pgb.arrays import Integers, Reals
from pgb.minimise.lbfgs import lbfgs
from pgb.physics.bicrystal import Bicrystal
from pgb.physics.lattice import compacting_change
from pgb.planning import resolution
from pgb.planning.budget import Budget
from pgb.planning.cost import Size
from pgb.slab.field import Field
from pgb.slab.slab import Slab
from pgb.slab.slabs import Slabs
from pgb.space import modes

SAFETY = 3.0  # a probe sees only the next shell, and stops short of convergence
_NARROW = 6  # leading waves from the centre to the spectrum's edge
_NEGLIGIBLE = 1e-13
_PROBE_STEPS = 60
_LARGE_FIELD = 1_000_000  # coefficients; beyond it a probe is slow, and widens least


@dataclass(frozen=True, eq=False)
class Estimate:
    gamma: float  # of the state that it is for
    in_x: float
    in_plane: float
    of_bulk: float
    candidates: Integers  # modes outside the grid,
    gains: Reals  # and their shares of `in_plane`

    @property
    def parts(self) -> dict[str, float]:
        return {"x": self.in_x, "plane": self.in_plane, "bulk": self.of_bulk}

    @property
    def total(self) -> float:
        return sum(self.parts.values())


def estimate_error(slabs: Slabs, field: Field, gamma: float, budget: Budget, tick: Callable[[], None]) -> Estimate:
    bicrystal = slabs.around(field)
    finer = resolution.next_degree(field.N, bicrystal)
    in_x = SAFETY * _fall(slabs.continued(field, finer, field.modes, field.symmetric), gamma, tick)
    of_bulk = bicrystal.L * (bicrystal.left.bulk.energy_error + bicrystal.right.bulk.energy_error)

    around, scores = screen(bicrystal, field, slabs.options.transform, slabs.ranks)
    chosen = _worth_probing(field, around, scores, budget)
    if not len(chosen):
        return Estimate(gamma, in_x, SAFETY * float(scores.sum()), of_bulk, around[chosen], scores[chosen])
    wider = modes.mode_set(field.modes, around[chosen])
    probe = slabs.continued(field, field.N, wider, field.symmetric)
    in_plane = (
        SAFETY * _breadth(field, bicrystal) * _fall(probe, gamma, tick) * float(scores.sum() / scores[chosen].sum())
    )
    gains = _energy_by_mode(probe)[modes.find(wider, around[chosen])]
    return Estimate(gamma, in_x, in_plane, of_bulk, around[chosen], in_plane * gains / gains.sum())


def _breadth(field: Field, bicrystal: Bicrystal) -> float:
    """From 1 to 3. A spectrum that has spread far decays slowly, so more of its tail lies beyond the probe's reach."""
    change = compacting_change(field.modes)
    reach = modes.extents(field.modes @ change.T) / modes.extents(bicrystal.leading @ change.T)
    return float(np.clip(reach.max() / _NARROW, 1, 3))


def _worth_probing(field: Field, around: Integers, scores: Reals, budget: Budget) -> Integers:
    """Nearly all that screening found, as far as time and memory allow."""
    least = resolution.LEAST_WIDENING * len(field.modes)
    most = 100 + (least if field.N * len(field.modes) > _LARGE_FIELD else 2 * len(field.modes))
    while True:
        chosen = resolution.strongest(scores, max(1e-5 * scores.sum(), _NEGLIGIBLE), most)
        size = Size.of(field.N, modes.mode_set(field.modes, around[chosen]), field.symmetric)
        if most <= least + 10 or budget.probe_need(size) <= budget.limit:
            return chosen
        most /= 2


def _fall(probe: Slab, gamma: float, tick: Callable[[], None]) -> float:
    """How far γ moves as the probe relaxes, until the later half of its steps has added under a tenth."""
    falls = [gamma - probe.gamma()]
    for step, iterate in enumerate(islice(lbfgs(probe, 0.0, memory=1), _PROBE_STEPS)):
        falls.append(falls[-1] - 2 * probe.bicrystal.L * iterate.change)
        tick()
        if step >= 6 and falls[-1] - falls[step // 2] <= 0.1 * abs(falls[-1]) + 1000 * _NEGLIGIBLE:
            break
    return abs(falls[-1])


def _energy_by_mode(slab: Slab) -> Reals:
    columns = np.sum(slab.applied() ** 2, axis=0) + slab.curvature * np.sum(slab.field() ** 2, axis=0)
    return np.concatenate(slab.space.ranks.gather(columns[::2] + columns[1::2]))


def refined(
    field: Field, error: Estimate, accuracy: float, budget: Budget, degree_open: bool, modes_open: bool
) -> tuple[int, Integers] | None:
    """The next grid; None if this one is good enough, or is the best that the case and the memory allow."""
    if error.total <= accuracy:
        return None
    N, kept = field.N, field.modes

    def fits(N: int, kept: Integers) -> bool:
        return budget.fits(Size.of(N, kept, field.symmetric))

    def raised_degree() -> int:
        higher = resolution.next_degree(N, budget.bicrystal.at(field.L))
        return higher if degree_open and error.in_x > accuracy / 3 and fits(higher, kept) else N

    if error.in_x > error.in_plane:
        N = raised_degree()
    if modes_open and error.in_plane > accuracy / 3:
        chosen = resolution.strongest(error.gains, accuracy / 10)
        while len(chosen) and not fits(N, modes.mode_set(kept, error.candidates[chosen])):
            chosen = resolution.strongest(error.gains, 0, len(chosen) // 2)
        if error.gains[chosen].sum() > 0.1 * error.in_plane:
            kept = modes.mode_set(kept, error.candidates[chosen])
    if field.N == N:
        N = raised_degree()
    return (N, kept) if field.N < N or len(kept) > len(field.modes) else None
