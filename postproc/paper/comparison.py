"""Each printed number of Tables 1 to 3 beside ours, at the paper's thresholds whatever the report's are."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from postproc.analysis import pair, pairs
from postproc.paper.rules import MODES_A_SLICE, SLICES, lobatto_spectra, paper_angle, printed, relabelled_edges
from postproc.result import Result
from postproc.spectral import DEFAULT_THRESHOLD, bulk_combinations, count_primary, primary_indices
from postproc.tables import Cell, Row, Table
from postproc.width import index_text, interface

INTRODUCTION = (
    "These runs have the paper's model, slab and indices, at its angles θ = lπ/63. Both sides use its threshold of "
    "0.01 and ρ = 0.1. An asymmetric state and its mirror image are equally good, so left and right may be exchanged."
)
Interval = Sequence[float | None]


class Run(NamedTuple):
    angle: int
    label: str
    result: Result
    paper: dict[str, Any]


def tables(results: list[Result]) -> list[Table]:
    """None at all unless some of these results are the paper's."""
    found = [(angle, result) for result in results if (angle := paper_angle(result))]
    repeated = len(dict(found)) < len(found)
    runs = [
        Run(angle, f"{angle} ({result.path.stem})" if repeated else str(angle), result, printed()["angles"][str(angle)])
        for angle, result in found
    ]
    return [make(runs) for make in (_counts, _primary, _representation, _true_x, _relabelled)] if runs else []


def _both(*quantities: str) -> list[str]:
    return [f"{quantity}: {whose}" for quantity in quantities for whose in ("paper", "ours")]


def _counts(runs: list[Run]) -> Table:
    rows: list[Row] = []
    for where, key in (("x = 0", "middle"), (f"all {SLICES}", "all_slices")):
        for run in runs:
            spectra = run.result.spectrum([0.0]) if key == "middle" else lobatto_spectra(run.result)
            above, total = count_primary(run.result, spectra, DEFAULT_THRESHOLD), len(spectra) * MODES_A_SLICE
            ours = above, total - above, 100 * above / total
            beside = [cell for both in zip(run.paper[key], ours) for cell in both]
            rows.append([where, run.label, *beside[:2], above - run.paper[key][0], *beside[2:]])
    header = ["slices", "l", *_both("primary"), "difference", *_both("others", "PSI %")]
    note = f"Counted as there: k and −k apart, out of {MODES_A_SLICE} modes on each of {SLICES} Lobatto slices."
    return Table("paper-table1", "Table 1: how many modes are primary", header, rows, note, ".2f")


def _sets(run: Run) -> tuple[set[tuple[int, ...]], set[tuple[int, ...]]]:
    """The primary pairs at x = 0: the paper's, and ours."""
    return {pair(index) for index in (*printed()["bulk"], *run.paper["primary"])}, pairs(primary_indices(run.result))


def _spelt(modes: set[tuple[int, ...]]) -> list[list[int]]:
    """With the paper's signs, where it has the mode."""
    known = {pair(index): index for index in (*printed()["bulk"], *printed()["representation"]["k"])}
    return sorted(known.get(mode, list(mode)) for mode in modes)


def _primary(runs: list[Run]) -> Table:
    rows: list[Row] = []
    for run in runs:
        theirs, ours = _sets(run)
        cells = []
        for modes in (_spelt(theirs - ours), _spelt(ours - theirs)):
            sizes = [abs(run.result.spectrum(0.0, [mode])[0]) for mode in modes]
            cells.append("; ".join(f"{index_text(mode)}: {size:.4f}" for mode, size in zip(modes, sizes)))
        rows.append([run.label, len(theirs), len(ours), "same" if theirs == ours else "differs", *cells])
    header = ["l", "paper", "ours", "verdict", "only in the paper", "only ours"]
    note = "The number of primary indices at x = 0, one of each ±k. Those that differ come with our intensity."
    return Table("paper-table2-differences", "Table 2: where it agrees", header, rows, note)


def _representation(runs: list[Run]) -> Table:
    heading, sets = printed()["representation"], [_sets(run) for run in runs]
    printed_j = {tuple(k): index_text(j) for k, j in zip(heading["k"], heading["j"])}
    everywhere = set[tuple[int, ...]]().union(*(theirs | ours for theirs, ours in sets))
    indices = _spelt(everywhere - {pair(index) for index in printed()["bulk"]})
    marks = {(True, True): "both", (True, False): "paper", (False, True): "ours", (False, False): ""}
    rows: list[Row] = []
    for index, j in zip(indices, bulk_combinations(runs[0].result, indices)[1]):
        found = [(pair(index) in theirs, pair(index) in ours) for theirs, ours in sets]
        named: list[Cell] = [index_text(index), printed_j.get(tuple(index)), None if j is None else index_text(j)]
        rows.append([*named, *(marks[each] for each in found), *map(sum, zip(*found))])
    header = ["k", *_both("j"), *(run.label for run in runs), *_both("times")]
    note = "Who finds each index primary, by l. The three BSI are left out, as there."
    return Table("paper-table2", "Table 2: the primary indices as combinations of the BSI", header, rows, note)


def _region_rows(run: Run, edges: list[Interval], region: Interval) -> list[Row]:
    names = [*(f"I{index_text(index)}" for index in printed()["bulk"]), "region I"]
    rows: list[Row] = []
    for name, theirs, ours in zip(names, [*run.paper["edges"], run.paper["region"]], [*edges, region]):
        length = None if ours[0] is None or ours[1] is None else ours[1] - ours[0]
        paper_length = run.paper["width"] if name == names[-1] else round(theirs[1] - theirs[0], 2)
        beside = [cell for both in zip([*theirs, paper_length], [*ours, length]) for cell in both]
        rows.append([run.label, name, *beside, length and length - paper_length])
    return rows


_REGION_HEADER = ["l", "interval", *_both("left", "right", "width"), "difference"]


def _true_x(runs: list[Run]) -> Table:
    rows = []
    for run in runs:
        found = interface(run.result)
        edges = {pair(mode.mode): (mode.left, mode.right) for mode in found.edges}
        ordered: list[Interval] = [edges.get(pair(index), (None, None)) for index in printed()["bulk"]]
        rows += _region_rows(run, ordered, found.region or (None, None))
    note = "Ours are lengths in x. The printed ones appear not to be: see the next table."
    return Table("paper-table3-true-x", "Table 3: the interface region, in true x", _REGION_HEADER, rows, note, ".2f")


def _relabelled(runs: list[Run]) -> Table:
    rows = []
    for run in runs:
        edges = relabelled_edges(run.result, printed()["bulk"])
        lefts, rights = zip(*edges)
        region = (None, None) if None in (*lefts, *rights) else (min(lefts), max(rights))
        rows += _region_rows(run, list(edges), region)
    note = (
        f"Ours with the values on {SLICES} Lobatto points read as evenly spaced. "
        "That the paper did so is an inference from its numbers."
    )
    title = "Table 3: the interface region, on the relabelled axis"
    return Table("paper-table3-relabelled", title, _REGION_HEADER, rows, note, ".2f")
