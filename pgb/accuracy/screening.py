"""Which modes just outside the kept set the field drives hardest. One sweep, and no array grows with their number."""

import math

import numpy as np

from pgb.arrays import Integers, Reals
from pgb.parallel.layout import Layout
from pgb.parallel.ranks import Ranks
from pgb.physics.bicrystal import Bicrystal
from pgb.physics.lattice import compacting_change, unimodular_inverse
from pgb.physics.model import symbol
from pgb.slab.field import Field
from pgb.space import legendre, modes
from pgb.space.plane import transform_named
from pgb.space.quartic import block_length, blocks_of


def screen(bicrystal: Bicrystal, field: Field, transform: str, ranks: Ranks) -> tuple[Integers, Reals]:
    """The modes around the field's own, and for each a rough bound on what keeping it would take off γ."""
    if not bicrystal.dimension:
        return field.modes[:0], np.zeros(0)
    change = compacting_change(field.modes)
    kept = field.modes @ change.T
    inner = modes.extents(kept)
    # One leading wave further, or more where that is cheap: near a commensurate angle the spectrum has long arms.
    margin = modes.extents(bicrystal.leading @ change.T) * (2 if bicrystal.dimension <= 3 else 1)
    margin = np.maximum(margin, inner // 2 * (bicrystal.dimension <= 2))
    box = modes.box(inner + margin)
    # On this grid the cube of the kept modes has no alias within the wider box.
    power = _force_power(bicrystal, field, kept, box, (4 * inner + margin + 1).tolist(), transform, ranks)

    around = box @ unimodular_inverse(change).T
    around *= modes.signs(around)[:, None]
    outside = modes.find(field.modes, around) < 0
    squares = np.maximum(bicrystal.squares(around[outside]), max(bicrystal.model.scales) ** 2)
    softest = symbol(bicrystal.model, squares) ** 2 + bicrystal.curvature
    return around[outside], bicrystal.L * power[outside] / softest


def _force_power(
    bicrystal: Bicrystal, field: Field, kept: Integers, box: Integers, grid: list[int], transform: str, ranks: Ranks
) -> Reals:
    """The slab's mean square of the nonlinear part of F′(φ), mode by mode, from evenly spaced samples."""
    count = max(8, math.ceil(bicrystal.L * bicrystal.wave_number)) * (1 if field.symmetric else 2)
    points = (np.arange(count) + 0.5) / count
    by_modes = legendre.evaluate(field.series, points if field.symmetric else 2 * points - 1)
    layout = Layout(ranks, count, len(kept))
    values = np.empty(layout.by_slices, complex)
    layout.to_slices(by_modes, values)
    values[:, 1:] *= math.sqrt(2)

    kind, block = transform_named(transform, grid), block_length(grid)
    narrow, wide = kind(kept, grid, block), kind(box, grid, block)
    power = np.zeros(len(box))
    for part in blocks_of(len(values), grid):
        phi, force = np.empty(len(values[part]) * narrow.points), np.empty((len(values[part]), len(box)), complex)
        narrow.to_grid(values[part], phi)
        wide.to_modes(phi * phi * (bicrystal.model.beta * phi - bicrystal.model.alpha), force)
        power += np.sum(abs(force) ** 2, axis=0)
    return ranks.sum(power / count)
