"""The same free boundary, written more plainly: in the middle of its slab, and in its least cell."""

import itertools
from dataclasses import replace

import numpy as np

from pgb import tuning
from pgb.arrays import Complexes, Reals
from pgb.parallel.layout import move_columns
from pgb.parallel.ranks import Ranks
from pgb.physics import cells
from pgb.physics.bicrystal import Bicrystal, Waves
from pgb.physics.scales import healing_length, variance
from pgb.slab.field import Blended, Field
from pgb.slab.grid import Grid
from pgb.space import modes


def centred(field: Field, centre: float, ranks: Ranks) -> Field:
    """Moved as a whole by that period of the left grain which brings this x nearest to 0."""
    bicrystal, grid = field.bicrystal, field.grid
    shift = _period_near(bicrystal.left, centre, bicrystal.wave_number)
    if abs(centre - shift[0]) + 0.1 / bicrystal.wave_number >= abs(centre):
        return field
    local = grid.modes[ranks.share(len(grid.modes))]
    values = field.at(grid.even_slices + shift[0]) * np.exp(1j * (local @ shift[1:]))
    phases = bicrystal.right.grain.phases + shift @ _phases_by_shift(bicrystal.right)
    return _with_values(bicrystal.at(phases=phases), grid, values, ranks)


def _phases_by_shift(side: Waves) -> Reals:
    """How a grain's phases change with a shift along x, and with one of each angle in the plane."""
    return np.vstack([side.grain.turn[0] @ side.bulk.projection, side.coordinates])


def _period_near(side: Waves, x: float, wave_number: float) -> Reals:
    """The shift, along x and in the plane's angles, that leaves the grain as it is and has about this x."""
    rates = _phases_by_shift(side).T
    turns = 2 * np.pi * np.array(list(itertools.product(range(-2, 3), repeat=len(rates)))).T
    # A faint wish for this x decides wherever the grain leaves x open, as layers or a liquid do.
    wish = 1e-6 * wave_number * np.eye(1, rates.shape[1])
    wanted = np.vstack([turns, np.full((1, turns.shape[1]), wish[0, 0] * x)])
    shifts = np.linalg.lstsq(np.vstack([rates, wish]), wanted, rcond=None)[0]
    shifts = shifts[:, abs(rates @ shifts - turns).max(axis=0, initial=0) < 1e-6]
    return np.asarray(shifts[:, np.round(abs(shifts[0] - x) * wave_number, 4).argmin()])


def least_cell(field: Field, ranks: Ranks) -> cells.Cell:
    """The smallest in which the field repeats, but for modes that hold next to nothing."""
    bicrystal, grid = field.bicrystal, field.grid
    if not cells.is_larger(bicrystal):
        return cells.cell_of(bicrystal)
    powers = np.concatenate(
        ranks.gather(2 * grid.L * np.sum(field.samples.weights @ abs(field.samples.values) ** 2, axis=0))
    )
    held = powers > tuning.RECONSTRUCTED * variance(bicrystal) * healing_length(bicrystal)
    return cells.least_cell(bicrystal, grid.modes[held])


def in_least_cell(field: Field, ranks: Ranks) -> Field:
    bicrystal, grid = field.bicrystal, field.grid
    if (least := least_cell(field, ranks)) == cells.cell_of(bicrystal):
        return field
    mine, values = ranks.share(len(grid.modes)), field.samples.values
    smaller = cells.in_cell(bicrystal, least)
    indices, kept = cells.reindexed(grid.modes, bicrystal, smaller)
    fewer, signs = replace(grid, modes=modes.mode_set(indices[kept]), rule=None), modes.signs(indices[mine])
    positions = np.where(kept[mine], modes.find(fewer.modes, indices[mine] * signs[:, None]), -1)
    values = move_columns(ranks, np.where(signs < 0, values.conj(), values), positions, len(fewer.modes))
    return _with_values(smaller, fewer, values, ranks)


def _with_values(bicrystal: Bicrystal, grid: Grid, values: Complexes, ranks: Ranks) -> Blended:
    blend = Blended(bicrystal, grid, np.zeros_like(values), ranks.share(len(grid.modes)))
    return replace(blend, coefficients=np.fft.fft(values - blend.samples.values, axis=1, norm="forward"))
