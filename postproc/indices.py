"""Planes and directions as a paper writes them: the plainest of their equivalents, as (112) for (1 −1 −2)."""

import math

import numpy as np

from pgb.arrays import Reals
from pgb.bulk.phase import conventional_cell
from pgb.physics import miller
from pgb.physics.symmetry import point_group
from postproc.waves import Crystal


def customary_plane(grain: Crystal) -> list[int] | None:
    """That which faces the boundary; with four indices in a hexagonal crystal. None if it has no whole ones."""
    if (cell := _cell(grain)) is None or not (found := _plainest(grain, grain.record.turn[0], cell)):
        return None
    hexagonal = len(cell) == 3 and miller.is_hexagonal(np.linalg.inv(cell))
    return [*found[:2], -sum(found[:2]), found[2]] if hexagonal else found


def customary_direction(grain: Crystal, along: Reals) -> list[int] | None:
    """The same for a vector in the slab's frame, in a crystal in 3D. A cube's edge is [001]."""
    cell = _cell(grain)
    if cell is None or not (found := _plainest(grain, along @ grain.record.turn, np.linalg.pinv(cell).T)):
        return None
    u, v, w = found
    if miller.is_hexagonal(np.linalg.inv(cell)):
        four = 2 * u - v, 2 * v - u, -u - v, 3 * w
        return [index // math.gcd(*four) for index in four]
    return [0, 0, 1] if found == [1, 0, 0] and np.allclose(cell @ cell.T / (cell[0] @ cell[0]), np.eye(3)) else found


def spelt(indices: list[int], brackets: str = "()") -> str:
    apart = "" if all(0 <= index < 10 for index in indices) else " "
    return f"{brackets[0]}{apart.join(map(str, indices))}{brackets[1]}".replace("-", "−")


def _cell(grain: Crystal) -> Reals | None:
    if grain.phase is None or grain.record.projection.shape[1] < 2:
        return None
    return conventional_cell(grain.phase, grain.record.projection)


def _plainest(grain: Crystal, vector: Reals, basis: Reals) -> list[int] | None:
    """With the fewest minus signs, then with two equal indices in front, and else descending."""
    record = grain.record
    images = point_group(record.projection, record.seeds, record.indices, record.all_amplitudes).operations @ vector
    if abs(images @ np.linalg.pinv(basis) @ basis - images).max() > 1e-9:  # it leads out of a sheet
        return None
    whole = (miller.whole_numbers(basis @ image) for image in (*images, *-images))
    found = [[*indices.tolist(), 0][:3] for indices in whole if indices is not None]
    return max(found, key=lambda each: (sum(index >= 0 for index in each), each[0] == each[1] > 0, each), default=None)
