"""A checkpoint with a search's standings and second field, a kernel, units and a snap. Never write it again."""

import shutil

import pytest
from commands import ROOT
from references import FREE
from solving import run

import postproc

DATA = ROOT / "tests/data/v1"
CASE, CHECKPOINT = DATA / "standings.toml", DATA / "standings-checkpoint.h5"


@pytest.fixture
def saved():
    with pytest.warns(UserWarning, match="has not converged"):
        return postproc.load(CHECKPOINT, allow_unconverged=True).summary


def test_it_opens_with_its_geometry_and_units(saved):
    assert saved["geometry"]["sigma"] == 7
    assert saved["si"]["gamma"] == pytest.approx(saved["gamma"] * 0.335e-10 * 9.2e12)


def test_its_search_does_not_repeat_the_starts_that_it_has_done(saved):
    fresh = run(f"'{CASE}' -o fresh.h5")
    shutil.copy(CHECKPOINT, "run.h5")
    resumed = run(f"'{CASE}' --resume")
    assert abs(resumed["gamma"] - FREE["hexagonal Σ7"].gamma) <= resumed["gamma_error"] <= 1e-4
    assert [minimum["starts"] for minimum in resumed["minima"]] == [[0, 1, 2, 3]]
    # Most of its starts are done.
    assert 0 < resumed["iterations"] - saved["iterations"] < 2 / 3 * fresh["iterations"]
