"""The manual's examples, run as a reader would: in order, in one folder, beside the checkout's jobs."""

import importlib.util
import re
import shlex
from pathlib import Path

import pytest
from commands import ROOT, python, require
from solving import case_of

import postproc
from pgb import tuning

DOCS = ROOT / "docs"
TUTORIALS = ["first-boundary", "energy-curve"], ["iron"], ["alloy"], ["orientation-map"]  # each list shares its files
GUIDES = sorted((DOCS / "how-to").glob("*.md"))
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```$', re.DOTALL | re.MULTILINE)
# A run's result, or a row of a table: γ, and then its error.
ENERGY = re.compile(r"^(?!minimum)\S+ +(?:\d+ +)?(\d\.\d{9,})(?: ± | +)(\d\.\de-\d\d)", re.MULTILINE)


def energies(text):
    return [(float(gamma), float(error)) for gamma, error in ENERGY.findall(text)]


def run_command(line, shown):
    launcher, words = re.fullmatch(r"(?:mpirun -n (\d+) )?python (.*)", line).groups()
    done = python(*shlex.split(words), ranks=int(launcher or 1), timeout=600)
    stops = "wall_time" in shown or "wall time" in shown
    assert done.returncode in ((0, 3) if stops else (0,)), f"{line}\n{done.stderr}"
    if (expected := energies(shown)) and not stops:
        found = energies(done.stdout)
        assert len(found) == len(expected), f"{line}\n{done.stdout}"
        for (gamma, error), (documented, bar) in zip(found, expected):
            assert gamma == pytest.approx(documented, abs=error + bar), line


def follow(*pages):
    for folder in ("jobs", "docs", "scripts"):
        Path(folder).symlink_to(ROOT / folder)
    for page in pages:
        for language, title, text in BLOCK.findall(page.read_text("utf-8")):
            if title:
                Path(title).write_text(text, "utf-8")
            elif language == "python":
                done = python("-c", text)
                assert done.returncode == 0, done.stderr
            elif language == "console":
                for example in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
                    run_command(*example.split("\n", 1))


@pytest.mark.medium
def test_the_readme():
    follow(ROOT / "README.md")


@pytest.mark.medium
@pytest.mark.parametrize("names", TUTORIALS, ids="+".join)
def test_the_tutorials(names):
    pages = [DOCS / f"tutorials/{name}.md" for name in names]
    assert all(energies(page.read_text("utf-8")) for page in pages)
    follow(*pages)


def test_no_tutorial_is_left_out():
    assert {page.stem for page in (DOCS / "tutorials").glob("*.md")} == {name for each in TUTORIALS for name in each}


@pytest.mark.slow
@pytest.mark.parametrize("page", GUIDES, ids=lambda page: page.stem)
def test_the_guides(page):
    if page.stem in ("own-phase", "structure"):
        require(all(map(importlib.util.find_spec, ("ase", "gemmi", "spglib"))), "ASE, gemmi and spglib")
    follow(page)


@pytest.mark.medium
def test_the_reference_reads_the_file_that_it_writes():
    follow(DOCS / "reference/python.md")
    Path("tilt.h5").rename("run.h5")
    ((_, _, script),) = BLOCK.findall((DOCS / "reference/result-file.md").read_text("utf-8"))
    exec(script, names := {})
    result = postproc.load("run.h5")
    assert names["phi"] == pytest.approx(result.field(result.x, names["y"], names["z"]), abs=1e-9)


@pytest.mark.parametrize("page", GUIDES, ids=lambda page: page.stem)
def test_each_fragment_of_a_case_is_valid(page):
    for language, title, text in BLOCK.findall(page.read_text("utf-8")):
        if language == "toml" and not title:
            Path("case.toml").write_text(text, "utf-8")
            case_of("case.toml")


def test_the_stated_limit_on_work_is_the_codes():
    assert f"{tuning.MOST_WORK / 1e9:g} billion" in (DOCS / "how-to/accuracy.md").read_text("utf-8")
