"""The cells of several periods of a boundary that is periodic in its plane.

A cell is an integer matrix whose rows are its edges, in those of one period. A wave with the index k in one period
has the index `cell @ k` in the cell, and |det cell| periods fit into it.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from pgb.arrays import Integers, Reals
from pgb.physics.bicrystal import Bicrystal
from pgb.physics.grain import Grain
from pgb.physics.lattice import reducing_change, spanned_basis

Cell = tuple[tuple[int, ...], ...]  # in Hermite's normal form, so that equal cells are equal tuples


def normal_form(edges: Integers) -> Cell:
    return tuple(map(tuple, spanned_basis(edges).tolist())) if edges.size else ()


def one_period(dimension: int) -> Cell:
    return normal_form(np.eye(dimension, dtype=np.int64))


def periods(cell: Cell) -> int:
    return int(np.prod([row[place] for place, row in enumerate(cell)]))


def periods_text(count: int) -> str:
    return f"{count} period{'s' * (count > 1)}"


def has_cells(bicrystal: Bicrystal) -> bool:
    return bicrystal.periodic and bicrystal.dimension > 0


def cell_of(bicrystal: Bicrystal) -> Cell:
    return normal_form(bicrystal.cell)


def edges_of(bicrystal: Bicrystal) -> list[list[float]] | None:
    """For a summary."""
    edges = bicrystal.edges
    return np.where(abs(edges) * bicrystal.wave_number > 1e-9, edges, 0).tolist() if has_cells(bicrystal) else None


def is_larger(bicrystal: Bicrystal) -> bool:
    return periods(cell_of(bicrystal)) > 1


def in_cell(bicrystal: Bicrystal, cell: Cell) -> Bicrystal:
    """With the cell's shortest edges as the basis of its indices. One period keeps the documented basis."""
    edges = np.array(cell, np.int64).reshape(bicrystal.cell.shape)
    if periods(cell) > 1:
        edges = reducing_change(edges @ np.linalg.inv(bicrystal.cell) @ bicrystal.edges) @ edges
    return bicrystal.with_cell(edges)


def all_cells(dimension: int, count: int) -> Iterator[Cell]:
    """Of exactly so many periods, in one or two directions."""
    if dimension == 1:
        yield ((count,),)
    for last in range(1, count + 1) if dimension == 2 else ():
        yield from (((count // last, skew), (0, last)) for skew in range(last) if count % last == 0)


def distinct_cells(bicrystal: Bicrystal, most: int) -> list[Cell]:
    """Of up to so many periods, the small ones first, and one of each family that the boundary's symmetry relates."""
    found = [one_period(bicrystal.dimension)]
    if most == 1 or not has_cells(bicrystal):
        return found
    edges = in_cell(bicrystal, found[0]).edges
    turned = (edges @ operation[1:, 1:].T @ np.linalg.pinv(edges) for operation in symmetries(*bicrystal.grains))
    changes = [np.rint(change).astype(np.int64) for change in turned if np.allclose(change, np.rint(change), atol=1e-6)]
    for count in range(2, most + 1):
        for cell in all_cells(bicrystal.dimension, count):
            if not any(normal_form(np.array(cell) @ change) in found for change in changes):
                found.append(cell)
    return found


def symmetries(left: Grain, right: Grain) -> Iterator[Reals]:
    """The orthogonal maps that take the boundary to itself but for a translation. They may swap its grains."""
    crystals = [grain for grain in (left, right) if not grain.bulk.liquid]
    for sign in (1, -1) if left.bulk.phase == right.bulk.phase else (1,):
        pairs = zip(crystals, crystals[::sign])
        first, *others = (image.turn @ grain.bulk.symmetry.operations @ grain.turn.T for grain, image in pairs)
        for operation in first[abs(first[:, 0, 0] - sign) < 1e-9]:
            if all(abs(other - operation).max(axis=(1, 2)).min() < 1e-6 for other in others):
                yield operation


def in_first_zone(bicrystal: Bicrystal) -> Integers:
    """The cell's indices whose waves are no nearer to another wave of one period than to k = 0."""
    own = bicrystal.projection @ bicrystal.cell
    steps = np.array(list(itertools.product((-1, 0, 1), repeat=bicrystal.dimension)))
    neighbours = steps @ reducing_change(own.T) @ own.T
    bounds = (abs(neighbours @ bicrystal.edges.T).max(axis=0) / (2 * np.pi) + 1e-6).astype(int)
    indices = np.array(list(itertools.product(*(range(-bound, bound + 1) for bound in bounds))))
    reach = indices @ bicrystal.projection.T @ neighbours.T
    return indices[(reach <= np.sum(neighbours**2, axis=1) * (0.5 + 1e-9)).all(axis=1)]


def least_cell(bicrystal: Bicrystal, waves: Integers) -> Cell:
    """The smallest in which the grains repeat, and so do the waves with these indices."""
    # The waves of the least cell, in this one's indices; the two lattices are each other's duals.
    basis = spanned_basis(np.concatenate([bicrystal.cell.T, waves]))
    return normal_form(np.rint(np.linalg.solve(basis.T, bicrystal.cell)).astype(np.int64))


def reindexed(indices: Integers, own: Bicrystal, other: Bicrystal) -> tuple[Integers, np.ndarray]:
    """These waves' indices in another cell, and which of them fit into it."""
    exact = indices @ (other.cell @ np.linalg.inv(own.cell)).T
    return np.rint(exact).astype(np.int64), abs(exact - np.rint(exact)).max(axis=1) < 1e-6
