"""Cells of several periods, against what is known of sublattices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from references import BCC, HARD, HEXAGONS
from solving import plan_of

from pgb.physics import cells

SIGMA_5 = plan_of(f"{BCC} --set boundary.plane=[3,1,0]").bicrystal
ANY_CELL = st.sampled_from([cell for count in range(1, 13) for cell in cells.all_cells(2, count)])


def counts(line, most):
    found = list(map(cells.periods, cells.distinct_cells(plan_of(line).bicrystal, most)))
    return [found.count(count) for count in range(1, most + 1)]


def test_without_symmetry_there_are_as_many_as_the_sum_of_the_divisors():
    assert counts(HARD["general bcc, snapped"].options, 12) == [1, 3, 4, 7, 6, 12, 8, 15, 13, 18, 12, 28]


def test_symmetry_leaves_the_inequivalent_sublattices_of_a_square_and_of_a_hexagon():
    """The sequences A145393 and A003051 of the OEIS."""
    twist = f"{BCC} --set boundary.axis=[1,0,0] --set boundary.plane=[1,0,0] --set boundary.sigma=5"
    assert counts(twist, 8) == [1, 2, 2, 4, 3, 5, 3, 7]
    assert counts(f"{BCC} --set boundary.plane=[1,1,1]", 8) == [1, 1, 2, 3, 2, 3, 3, 5]


def test_a_boundary_in_two_dimensions_has_one_cell_of_each_size():
    assert counts(f"{HEXAGONS} --set boundary.sigma=7", 5) == [1] * 5


@given(ANY_CELL)
def test_a_cell_holds_the_same_grains_in_so_many_times_the_area(cell):
    larger = cells.in_cell(SIGMA_5, cell)
    assert cells.cell_of(larger) == cell
    assert abs(np.linalg.det(larger.edges) / np.linalg.det(SIGMA_5.edges)) == pytest.approx(cells.periods(cell))
    for ours, theirs in zip(larger.sides, SIGMA_5.sides):
        assert ours.indices @ larger.projection.T == pytest.approx(theirs.indices @ SIGMA_5.projection.T, abs=1e-9)


@given(ANY_CELL)
def test_the_first_zone_has_a_wave_of_each_class(cell):
    larger = cells.in_cell(SIGMA_5, cell)
    fractions = cells.in_first_zone(larger) @ np.linalg.inv(larger.cell).T
    assert len({tuple(row) for row in np.rint(fractions * cells.periods(cell)) % cells.periods(cell)}) == cells.periods(
        cell
    )


@given(ANY_CELL, st.sampled_from([cell for count in (1, 2, 3) for cell in cells.all_cells(2, count)]))
def test_a_state_that_is_repeated_has_its_own_least_cell(cell, repeat):
    own = cells.in_cell(SIGMA_5, cell)
    repeated = cells.in_cell(SIGMA_5, cells.normal_form(np.array(repeat) @ cell))
    waves, fit = cells.reindexed(np.eye(2, dtype=np.int64), own, repeated)
    assert fit.all()
    assert cells.least_cell(repeated, waves) == cell
