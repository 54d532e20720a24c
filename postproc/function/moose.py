"""The table of MOOSE's GBAnisotropy: two lines that it skips, and then three blocks of N × N numbers."""

import itertools
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from pgb.arrays import Reals
from pgb.errors import InputError
from postproc.function import facets
from postproc.function.energy import EnergyFunction, only_tilts

_MOST_GRAINS = 1000  # each is a field of its own in MOOSE, so a longer list is a mistake; it would take half an hour


def mean_energies(function: EnergyFunction, turns: Reals, progress: Callable[[Any], Iterable[Any]] = iter) -> Reals:
    """Of each two grains, over all normals; in 2D, over those square to the axis."""
    if not 2 <= len(turns) <= _MOST_GRAINS:
        raise InputError(f"MOOSE's table takes 2 to {_MOST_GRAINS} grains, and the list has {len(turns)}")
    normals, means = facets.even_normals(function.axis), np.zeros((len(turns), len(turns)))
    for one, other in progress(list(itertools.combinations(range(len(turns)), 2))):
        boundaries = facets.at_one_misorientation(turns[one].T @ turns[other], normals)
        if function.unknown(boundaries.at(slice(1))).any():
            raise InputError(f"grains {one + 1} and {other + 1} cannot be used: {only_tilts(function.phase)}")
        means[one, other] = means[other, one] = function.gammas(boundaries).mean()
    if len(alike := np.argwhere(np.triu(means == 0, 1)) + 1):
        warnings.warn(
            "grains {} and {} are one crystal, and MOOSE divides by their γ of 0".format(*alike[0]), stacklevel=2
        )
    return means


def table(energies: Reals, mobility: float, activation_energy: float) -> str:
    pairs = 1 - np.eye(len(energies))
    rows = np.concatenate([energies, mobility * pairs, activation_energy * pairs])
    head = [
        f"GBAnisotropy table of {len(energies)} grains, written by pgb",
        "Blocks: energy in J/m^2, mobility prefactor in m^4/(J s), activation energy in eV",
    ]
    return "\n".join([*head, *(" ".join(f"{entry:.9g}" for entry in row) for row in rows), ""])
