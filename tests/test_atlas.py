"""The atlas's scripts, and its kept tables against what is known independently."""

import csv
import json
from pathlib import Path

import pytest
from commands import ROOT, python


def test_the_melt_agrees_with_a_periodic_solver():
    with (ROOT / "docs/atlas/bcc-melt.csv").open(encoding="utf-8") as file:
        rows = {tuple(json.loads(row["plane_left"])): row for row in csv.DictReader(file)}
    for plane, known in (((1, 0, 0), 0.000770447), ((1, 1, 1), 0.000724631)):
        assert float(rows[plane]["gamma"]) == pytest.approx(known, abs=float(rows[plane]["gamma_error"]))


@pytest.mark.slow
def test_every_kept_table_gives_a_figure_that_the_page_shows():
    done = python(ROOT / "scripts/atlas_figures.py", ROOT / "docs/atlas", ".")
    assert done.returncode == 0, done.stderr
    figures = {f"atlas-{table.stem}.png" for table in (ROOT / "docs/atlas").glob("*.csv")}
    assert {path.name for path in Path().iterdir()} == figures
    page = (ROOT / "docs/atlas.md").read_text("utf-8")
    assert all(f"images/{name}" in page and (ROOT / "docs/images" / name).exists() for name in figures)


def test_a_misspelt_part_is_named_before_any_work():
    done = python(ROOT / "scripts/atlas.py", "out", "hex-tilts", "bcc-mel")
    assert (done.returncode, done.stderr) == (1, "the atlas has no part bcc-mel; did you mean bcc-melt?\n")
    assert not Path("out").exists()
