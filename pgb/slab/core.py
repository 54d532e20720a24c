"""A boundary's core: where it lies, how thick it is, and a signature by which to know it again. All is collective."""

import math
from typing import NamedTuple

import numpy as np

from pgb import tuning
from pgb.arrays import Complexes, Reals
from pgb.parallel.ranks import Ranks
from pgb.physics.scales import variance
from pgb.slab.field import Field
from pgb.slab.waves import on_modes
from pgb.space.slices import scaling

_ENTRIES = 24  # of a signature; so many random sums keep a distance to a quarter or so
_WINDOW = 5  # over the grains' wave number: half the thickness of a core or so
_FASTEST = 1.5  # of the grains' wave number: slower waves are right on the coarsest grid
_FINEST_SHELL = 300  # over that wave number: the signature tells apart the shells of a cell 50 wavelengths long


def _misfits(field: Field, ranks: Ranks) -> tuple[Reals, Reals, Reals]:
    """The slices' x, and on each the mean square of the field less the left grain, and less the right one."""
    bicrystal, (x, _, values, _) = field.bicrystal, field.samples
    local = field.grid.modes[ranks.share(len(field.grid.modes))]
    grains = (on_modes(side.strongest(tuning.FAINT), local, x) for side in bicrystal.sides)
    misfits = ranks.sum(
        np.concatenate([np.sum(abs(values - grain) ** 2, axis=0) @ scaling(local) ** 2 for grain in grains])
    )
    # Over a wavelength, since the grains may agree on single planes.
    blur = np.exp(-(((x[:, None] - x) * bicrystal.wave_number / 2) ** 2) / 2)
    left, right = misfits.reshape(2, -1) @ (blur / blur.sum(axis=0)) / variance(bicrystal)
    return x, left, right


def centre_of(field: Field, ranks: Ranks) -> float:
    """The x at which one grain gives way to the other."""
    if field.grid.symmetric:
        return 0.0
    x, left, right = _misfits(field, ranks)
    return float((x[1] - x[0]) * np.sum((right - left) / (right + left + tuning.FAINT)) / 2 + x.mean())


def thickness_of(field: Field, ranks: Ranks) -> float:
    """From where the field first departs from the left grain to where it is the right one for good."""
    x, left, right = _misfits(field, ranks)
    return float(x[right > tuning.UNLIKE].max(initial=x[0]) - x[left > tuning.UNLIKE].min(initial=x[-1]))


def signature_of(field: Field, ranks: Ranks) -> list[float]:
    """Random sums over the core's diffraction pattern.

    The pattern does not change when the boundary moves. The weights depend only on the lengths of a wave's parts along
    x and in the plane, so no symmetry changes the sums, and nor does the cell in which the field is written.
    """
    bicrystal, q, (x, _, values, _) = field.bicrystal, field.bicrystal.wave_number, field.samples
    if field.grid.symmetric:
        x, values = np.append(-x[::-1], x), np.concatenate([values[:, ::-1], values], axis=1)
    local, x = field.grid.modes[ranks.share(len(field.grid.modes))], x - centre_of(field, ranks)
    width, in_plane = _WINDOW / q, np.sqrt(bicrystal.squares(local)) / q
    slow = in_plane < _FASTEST
    normal = np.arange(-(reach := math.ceil(_FASTEST * q * width)), reach + 1) / (q * width)
    window = np.exp(-((x / width) ** 2) / 2) * (x[1] - x[0]) / width
    mean = np.mean([side.means for side in bicrystal.sides], axis=0)[:, None, None] * ~local[slow].any(axis=1)
    pattern = np.linalg.norm((np.exp(-1j * q * np.outer(normal, x)) * window) @ (values[..., slow] - mean), axis=0)
    pattern *= np.maximum(1 - (normal[:, None] ** 2 + in_plane[slow] ** 2) / _FASTEST**2, 0) * scaling(local[slow]) ** 2
    shell, row, phase = np.random.default_rng(0).random((3, _ENTRIES, 1))
    across, along = np.exp(1j * _FINEST_SHELL * shell * in_plane[slow]), math.pi * q * width * row * abs(normal)
    sums = np.sum(np.exp(1j * (along + 2 * math.pi * phase)) @ pattern * across, axis=1).real
    return list(ranks.sum(sums / math.sqrt(_ENTRIES * variance(bicrystal))).tolist())


class Glimpse(NamedTuple):
    """Enough of a core for a picture of its atoms."""

    x: Reals  # from its centre
    waves: Reals  # in the plane, as rows (y, z)
    phi_hat: Complexes  # the first field, with a row for each x, in single precision


def glimpse_of(field: Field, ranks: Ranks) -> Glimpse:
    bicrystal, (x, _, values, _) = field.bicrystal, field.samples
    x, waves = x - centre_of(field, ranks), field.grid.modes @ bicrystal.projection.T
    near = abs(x) * bicrystal.wave_number <= tuning.THICKEST
    slow = np.linalg.norm(waves, axis=1) <= _FASTEST * max(bicrystal.wave_number, *bicrystal.functional.scales)
    mine = values[0, near][:, slow[ranks.share(len(slow))]].astype(np.complex64)
    return Glimpse(x[near], waves[slow], np.concatenate(ranks.gather(mine), axis=1))
