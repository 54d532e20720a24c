"""Comparing the levels of a convergence study, and the limit L → ∞."""

import math
from collections.abc import Sequence

import numpy as np

from pgb.parallel.layout import move_columns
from pgb.parallel.ranks import Ranks
from pgb.slab.field import Field
from pgb.space import legendre, modes


def distance(first: Field, second: Field, ranks: Ranks) -> float:
    """The root mean square of the difference of two states' first fields, over the shorter slab."""
    both = modes.mode_set(first.grid.modes, second.grid.modes)
    points, weights = legendre.gauss(max(first.grid.N, second.grid.N))
    x, values = points * min(first.grid.L, second.grid.L), []
    for field in (first, second):
        positions = modes.find(both, field.grid.modes[ranks.share(len(field.grid.modes))])
        values.append(move_columns(ranks, field.at(x)[0], positions, len(both)))
    pairs = np.where(both[ranks.share(len(both))].any(axis=1), 2, 1)
    return math.sqrt(ranks.sum([weights @ abs(values[0] - values[1]) ** 2 @ pairs])[0])


def observed_rates(levels: Sequence[float], errors: Sequence[float | None], algebraic: bool) -> list[float | None]:
    """From each level's predecessor: r in exp(−r·level), or if `algebraic` p in level⁻ᵖ."""
    scale = [math.log(level) for level in levels] if algebraic else levels
    return [None] + [
        math.log(before / after) / (high - low) if before and after else None
        for low, high, before, after in zip(scale, scale[1:], errors, errors[1:])
    ]


def limit_in_length(lengths: Sequence[float], gammas: Sequence[float], errors: Sequence[float]) -> tuple[float, float]:
    """γ∞ in γ = γ∞ + a/L through the two longest slabs, and its error.

    The error carries theirs, and adds how far the limit moves when the next shorter slab is taken into account, by a
    1/L² term or in place of the longest. With only two slabs, it adds the whole correction.
    """
    inverse, gamma = 1 / np.array(lengths), np.array(gammas)

    def weights(chosen: slice) -> np.ndarray:
        return np.linalg.inv(np.vander(inverse[chosen], increasing=True))[0]

    last = slice(-2, None)
    limit = weights(last) @ gamma[last]
    others = (
        [weights(part) @ gamma[part] for part in (slice(-3, None), slice(-3, -1))] if len(gamma) > 2 else [gamma[-1]]
    )
    return float(limit), float(max(abs(other - limit) for other in others) + abs(weights(last)) @ errors[last])
