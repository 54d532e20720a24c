"""The atlas's scripts, and its kept tables against a fresh solve."""

import csv
from pathlib import Path

import pytest
from commands import ROOT, pgb, python


def rows_of(table):
    with Path(table).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.medium
@pytest.mark.parametrize(
    ("part", "options"),
    [
        ("bcc-melt", ["--vary", "left.normal", "[1,1,0]"]),
        ("hex-tilts", ["--sigma-max", "7"]),
    ],
)
def test_a_kept_row_is_what_its_case_gives_today(part, options):
    done = pgb("sweep", ROOT / f"jobs/atlas/{part}.toml", *options, "-o", "out", timeout=600)
    assert done.returncode == 0, done.stderr
    kept, fresh = (
        {row["plane_left"]: row for row in rows_of(ROOT / f"docs/atlas/{part}.csv")},
        rows_of("out/summary.csv"),
    )
    assert fresh
    for row in fresh:
        known = kept[row["plane_left"]]
        bars = float(row["gamma_error"]) + float(known["gamma_error"])
        assert float(row["gamma"]) == pytest.approx(float(known["gamma"]), abs=bars)


@pytest.mark.slow
def test_every_kept_table_gives_a_figure_that_the_page_shows():
    done = python(ROOT / "scripts/atlas_figures.py", ROOT / "docs/atlas", ".")
    assert done.returncode == 0, done.stderr
    figures = {f"atlas-{table.stem}.png" for table in (ROOT / "docs/atlas").glob("*.csv")}
    figures -= {f"atlas-bcc-{name}.png" for name in ("unsnapped", "100-ground", "110-ground")}
    assert {path.name for path in Path().iterdir()} == figures
    page = (ROOT / "docs/reference/atlas.md").read_text("utf-8")
    assert all(f"images/{name}" in page and (ROOT / "docs/images" / name).exists() for name in figures)


def test_a_misspelt_part_is_named_before_any_work():
    done = python(ROOT / "scripts/atlas.py", "out", "hex-tilts", "bcc-mel")
    assert (done.returncode, done.stderr) == (1, "the atlas has no part bcc-mel; did you mean bcc-melt?\n")
    assert not Path("out").exists()
