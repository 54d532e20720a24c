"""The disordered width of a free slab's first field."""

import numpy as np

from pgb import tuning
from pgb.parallel.ranks import Ranks
from pgb.physics import order
from pgb.slab.field import Field
from pgb.slab.waves import on_modes
from pgb.space import modes
from pgb.space.slices import scaling


def disordered_width(field: Field, ranks: Ranks) -> float:
    """Collective."""
    bicrystal, (x, _, values, _) = field.bicrystal, field.samples
    local, step = field.grid.modes[ranks.share(len(field.grid.modes))], x[1] - x[0]
    outwards = step * np.arange(1, 1 + 2 * order.margin(step, bicrystal.wave_number))
    beyond = x[0] - outwards[::-1], x[-1] + outwards
    left, right = (on_modes(side.strongest(tuning.FAINT), local, at) for side, at in zip(bicrystal.sides, beyond))
    spectra, patterns = np.concatenate([left[0], values[0], right[0]]) * scaling(local), []
    for side in bicrystal.sides:
        principal, variance = side.strongest(order.PRINCIPAL), float(np.sum(abs(side.amplitudes[0, 1:]) ** 2))
        patterns.append(order.Pattern(modes.find(local, principal.indices[1:]), principal.normal[1:], variance))
    mean, x = spectra[:, : int(ranks.root)].real.sum(axis=1), np.concatenate([beyond[0], x, beyond[1]])
    found = order.order_along(x, spectra, mean, patterns, bicrystal.wave_number, ranks.sum)
    return found.width(melt=any(side.bulk.liquid for side in bicrystal.sides))
