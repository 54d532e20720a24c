"""The error in γ from a grid: that of its degree, its modes and its aliasing.

Screening finds the gain of one shell of further modes, and lets nothing else move. The true error is some factor more,
since new modes set soft ones moving and open further shells. The last grid shows that factor, by how γ and the gain
fell when modes were added. Failing that, a probe with more modes relaxes for a few steps, as does one of higher degree.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice

from pgb import tuning
from pgb.accuracy.aliasing import Aliasing, measure_aliasing
from pgb.accuracy.screening import Screening, screen
from pgb.minimise.lbfgs import lbfgs
from pgb.physics.scales import typical_gamma
from pgb.planning import resolution
from pgb.planning.budget import Budget
from pgb.planning.slabs import Slabs
from pgb.slab.field import Field
from pgb.slab.grid import Grid
from pgb.slab.planes import with_rule
from pgb.space import modes
from pgb.space.rank1 import Rank1


@dataclass(frozen=True, eq=False)
class Estimate:
    grid: Grid
    gamma: float  # of the state that it is for
    in_x: float
    modes_in_x: int  # with which that was probed
    aliasing: Aliasing
    screening: Screening
    factor: float | None  # from the gain to the error; None if it has not been measured
    lasting: bool  # whether the factor would hold for a better converged state too
    power: float | None  # of the modes, like which the gain has fallen

    @property
    def in_plane(self) -> float:
        return (self.factor or tuning.USUAL_FACTOR) * self.screening.gain

    @property
    def parts(self) -> dict[str, float]:
        return {"x": self.in_x, "plane": self.in_plane, "aliasing": self.aliasing.bound}


@dataclass(frozen=True)
class Estimator:
    slabs: Slabs
    budget: Budget
    tick: Callable[[Grid], None]  # at each step of a probe

    def estimate(
        self, field: Field, gamma: float, slack: float, last: Estimate | None, allowed: float, probe: bool
    ) -> Estimate:
        """`last` is of the grid that the state came from. The modes are probed only if they may be within `allowed`."""
        grid, ranks = field.grid, self.slabs.ranks
        aliasing = measure_aliasing(field, ranks)
        found = screen(field, aliasing.second, ranks)
        modest, change = self._at_modest_degree(field, gamma)
        if change <= 0.01 * found.gain + self._rounding:
            # All that the degree has added since bounds what a higher one would, and the probe may do without it.
            in_x = change, len(grid.modes)
        elif last and last.in_x <= tuning.PART * allowed and _serves_in_x(last, grid):
            in_x, modest = (last.in_x, last.modes_in_x), field
        else:
            in_x, modest = (tuning.SAFETY * self._fall_in_x(field, gamma, slack), len(grid.modes)), field
        estimate = Estimate(grid, gamma, *in_x, aliasing, found, None, True, None)
        estimate = _with_trend(estimate, last) if last else estimate
        # Among few modes the trend is erratic: one that screening finds weak may be the bridge to a strong family.
        doubtful = not estimate.factor or (last and len(last.grid.modes) < len(grid.modes) < tuning.STEADY_FROM)
        if doubtful and (probe or (estimate.factor or tuning.SAFETY) * found.gain <= allowed):
            probed, lasting = self._probed_factor(modest, gamma + aliasing.correction, found)
            return replace(estimate, factor=max(probed, estimate.factor or 0), lasting=lasting)
        return estimate

    @property
    def _rounding(self) -> float:
        return tuning.ROUNDING * typical_gamma(self.slabs.bicrystal)

    def _at_modest_degree(self, field: Field, gamma: float) -> tuple[Field, float]:
        """A field of lavish degree at one that should do as well, and the change in γ; infinite for any other."""
        bicrystal = field.bicrystal
        N = resolution.starting_degree(bicrystal, tuning.AMPLE_DEGREE * typical_gamma(bicrystal))
        N = resolution.next_degree(N, bicrystal)
        if field.grid.N < 2 * N:
            return field, math.inf
        modest, relaxed = self._relaxed(field, replace(field.grid, N=N), gamma)
        return modest, abs(relaxed - gamma)

    def _fall_in_x(self, field: Field, gamma: float, slack: float) -> float:
        grid = field.grid
        if isinstance(grid.rule, Rank1) and grid.rule.shifted:
            # Only without its shifts does a lattice alias alike at both degrees.
            grid = replace(grid, rule=replace(grid.rule, shifted=False))
            own = self._relaxed(field, grid, gamma, slack)[1]
        else:
            own = gamma
        return abs(
            own
            - self._relaxed(field, replace(grid, N=resolution.next_degree(grid.N, field.bicrystal)), gamma, slack)[1]
        )

    def _probed_factor(self, field: Field, gamma: float, found: Screening) -> tuple[float, bool]:
        """With nearly all that screening found, as far as time and memory allow."""
        grid, ranks, count = field.grid, self.slabs.ranks, len(field.grid.modes)
        least = tuning.LEAST_WIDENING * count
        most = tuning.FEW_MODES + (least if grid.N * count > tuning.LARGE_FIELD else count)
        while True:
            chosen = modes.strongest(found.gains, max(1e-3 * found.gain, self._rounding / 100), most, rungs=4)
            wider = replace(grid, modes=modes.mode_set(grid.modes, found.candidates[chosen]), rule=None)
            if most <= least + 10 or self.budget.fits_probe(wider):
                break
            most /= 2
        if not len(chosen):
            return tuning.SAFETY, False
        relaxed, lower = self._relaxed(field, with_rule(wider, field, "auto", ranks), gamma)
        aliasing = measure_aliasing(relaxed, ranks)
        fall, taken = abs(gamma - lower - aliasing.correction), found.taken(wider.modes)
        beyond = screen(relaxed, aliasing.second, ranks)
        return tail_factor(fall, taken, found.gain, beyond.gain), _is_plausible(fall, taken)

    def _relaxed(self, field: Field, grid: Grid, gamma: float, slack: float = 0) -> tuple[Field, float]:
        """A probe relaxes until the later half of its steps has added little to its fall from γ, or to the slack."""
        probe = self.slabs.continued(field, grid)
        falls = [gamma - probe.read().gamma]
        for step, iterate in enumerate(islice(lbfgs(probe, 0.0, memory=1), tuning.PROBE_STEPS[1])):
            falls.append(falls[-1] - 2 * grid.L * iterate.change)
            self.tick(probe.grid)
            settled = falls[-1] - falls[step // 2] <= 0.1 * (abs(falls[-1]) + 2 * slack) + 10 * self._rounding
            if settled and step >= tuning.PROBE_STEPS[0]:
                break
        return probe.snapshot(), gamma - falls[-1]


def tail_factor(fall: float, taken: float, before: float, after: float) -> float:
    """γ fell so far when modes of gain `taken` were added, and the gain of all others went from `before` to `after`.

    The first term covers a spectrum that decays quickly, and the second one whose error follows the gain.
    """
    return max(tuning.SAFETY * max(fall / taken, 1), tuning.DRIFT * fall / max(before - after, taken / 5))


def _is_plausible(fall: float, taken: float) -> bool:
    return tuning.RESPONSES[0] * taken < fall < tuning.RESPONSES[1] * taken


def _serves_in_x(last: Estimate, grid: Grid) -> bool:
    """It is mostly the grains' own harmonics that ask for a degree, so further modes change little."""
    settled = last.modes_in_x >= tuning.SETTLED_MODES or len(grid.modes) <= 2 * last.modes_in_x
    return settled and (last.grid.L, last.grid.N) == (grid.L, grid.N)


def _with_trend(estimate: Estimate, last: Estimate) -> Estimate:
    """The factor and the power, if the same state has only gained modes, or has stayed on them."""
    grid, before, after = estimate.grid, last.screening.gain, estimate.screening.gain
    growth = len(grid.modes) / len(last.grid.modes)
    if growth == 1:
        return replace(estimate, factor=last.factor if last.lasting else None, power=last.power)
    power = math.log(before / after) / math.log(growth) if before and after else None
    in_x = last.in_x / tuning.SAFETY * (grid.N > last.grid.N)
    fall = last.gamma + last.aliasing.correction - estimate.gamma - estimate.aliasing.correction - in_x
    taken = last.screening.taken(grid.modes)
    if grid.L != last.grid.L or fall <= in_x or not _is_plausible(fall, taken):
        return replace(estimate, power=power)
    # Along the arms of a spectrum, rich shells alternate with poor ones.
    remembered = tuning.MEMORY * (last.factor or 0) * (last.lasting and after > 0.1 * before)
    return replace(estimate, factor=max(tail_factor(fall, taken, before, after), remembered), power=power)
