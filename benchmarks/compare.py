"""The benchmarks of docs/reference/performance.md. Each is a ratio of alternating runs, with its spread."""

import argparse
import compileall
import math
import sys
import tempfile
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path
from statistics import median
from typing import Any

from processes import Rows, alternate, measure, pgb_run, python_on, ratios
from targets import GENERAL, LBFGS, PLAIN, STANDARD, TWIST, TWIST_ABOVE_ITS_SADDLE, targets

MOVED = ["--set", "right.translation=[0.5,0.25,0]"]  # breaks the mirror symmetry
_FOLDER = tempfile.TemporaryDirectory()


@cache
def solved(*words: str) -> list[str]:
    """The options that start from this case's result, on its last level."""
    path = Path(_FOLDER.name, f"{solved.cache_info().currsize}.h5")
    pgb_run([*words, *PLAIN, "--set", "solver.tol=3e-6"], ranks=2, output=path)
    return [*words, "--start-from", str(path)]


def iteration(what: str, words: Sequence[str], ranks: int = 1) -> dict[str, Any]:
    return measure([*python_on(ranks), str(Path(__file__).with_name("iteration.py")), what, *words]).summary


def variants(arguments: argparse.Namespace) -> Rows:
    runs = alternate(
        arguments.repeats,
        aa_bpg=lambda: pgb_run(STANDARD),
        lbfgs=lambda: pgb_run([*STANDARD, *LBFGS]),
        preset=lambda: pgb_run(["--preset", "paper", *LBFGS]),
        default=lambda: pgb_run([]),
        moved=lambda: pgb_run([*STANDARD, *MOVED]),
        help=lambda: measure([sys.executable, "-m", "pgb", "--help"]),
    )
    seconds = {name: [run.seconds for run in results] for name, results in runs.items()}
    yield "Preset / N = 384, both L-BFGS", ratios(seconds["preset"], seconds["lbfgs"]), "≤ 1.3"
    yield "Default run with both checks / AA-BPG", ratios(seconds["default"], seconds["aa_bpg"]), "≤ 3"
    yield "No mirror symmetry / AA-BPG", ratios(seconds["moved"], seconds["aa_bpg"]), ""
    yield "--help: seconds", seconds["help"], "< 0.3"


def kernels(arguments: argparse.Namespace) -> Rows:
    for label, words in (("AA-BPG", []), ("AA-BPG, no mirror symmetry", MOVED), ("L-BFGS", LBFGS)):
        runs = [iteration("kernels", [*STANDARD, *words]) for _ in range(arguments.repeats)]
        yield f"Iteration / bare kernels: {label}", [run["ratio"] for run in runs], "≤ 1.5"


def scaling(arguments: argparse.Namespace) -> Rows:
    cases = {
        "N = 1024, NF = 7": (["--N", "1024", "--NF", "7"], 1.6),
        "d = 4": (solved(*TWIST, *TWIST_ABOVE_ITS_SADDLE), 1.7),
        "d = 6": (solved(*GENERAL), 1.7),
    }
    for label, (words, target) in cases.items():
        runs = alternate(
            arguments.repeats, one=partial(iteration, "time", words), two=partial(iteration, "time", words, 2)
        )
        one, two = ([run["seconds"] for run in runs[name]] for name in ("one", "two"))
        first = runs["one"][0]
        yield (
            f"{label}: ms an iteration of {first['modes']} modes on {first['points']} points",
            [1e3 * t for t in one],
            "",
        )
        yield f"{label}: speed-up on two ranks", ratios(one, two), f"≥ {target}"
        for name, measured in (("one", one), ("two", two)):
            yield f"{label}: measured / model on {name}", ratios(measured, [run["model"] for run in runs[name]]), ""
        for network, efficiency in first["efficiency"].items() if "--start-from" in words else ():
            yield f"{label}: modelled efficiency on 64 ranks at {network}", [efficiency], "≥ 0.8"


def memory(arguments: argparse.Namespace) -> Rows:
    words = ["--N", "1024", "--NF", "12"]
    alone = iteration("memory", words)["bytes"]
    for ranks in (2, 4, 8):
        yield (
            f"Field memory a rank × P / one rank's: P = {ranks}",
            [iteration("memory", words, ranks)["bytes"] * ranks / alone],
            "≤ 1.25",
        )


def growth(arguments: argparse.Namespace) -> Rows:
    anchored, free = ["--N", "400", "--NF", "7"], ["--free", "--NF", "12", *LBFGS]
    for label, base, words in (
        ("N from 400 to 4000", anchored, ["--N", "4000", "--NF", "7"]),
        ("113 to 1105 modes", anchored, ["--N", "400", "--NF", "23"]),
        ("ten times L, free", [*free, "--L", "20pi", "--N", "400"], [*free, "--L", "200pi", "--N", "4000"]),
    ):
        runs = alternate(
            arguments.repeats, small=partial(iteration, "time", base), large=partial(iteration, "time", words)
        )
        small, large = runs["small"][0], runs["large"][0]
        times = ratios(*([run["seconds"] for run in runs[name]] for name in ("large", "small")))
        yield f"Time an iteration: {label}", times, f"≤ {large['operations'] / small['operations']:.3g}"
        sizes = large["N"] * large["modes"] / (small["N"] * small["modes"])
        yield (
            f"Field memory: {label}",
            [iteration("memory", words)["bytes"] / iteration("memory", base)["bytes"]],
            f"≤ {sizes:.3g}",
        )


def tail(arguments: argparse.Namespace) -> Rows:
    """Ten times the modes at d = 6."""
    few, many = solved(*GENERAL, "--accuracy", "1e-4"), solved(*GENERAL)
    runs = alternate(arguments.repeats, few=partial(iteration, "time", few), many=partial(iteration, "time", many))
    counts = [runs[name][0]["modes"] for name in ("few", "many")]
    label = f"from {counts[0]} to {counts[1]} modes at d = 6"
    bound = f"≤ {counts[1] * math.log(counts[1]) / (counts[0] * math.log(counts[0])):.3g}"
    yield (
        f"Time an iteration {label}",
        ratios(*([run["seconds"] for run in runs[name]] for name in ("many", "few"))),
        bound,
    )
    yield f"Field memory {label}", [iteration("memory", many)["bytes"] / iteration("memory", few)["bytes"]], bound


def guard(arguments: argparse.Namespace) -> Rows:
    """Runs that the memory stops. Their peak must stay under the limit, and should come near it."""
    cases = {
        "d = 6": (GENERAL, 1),
        "d = 6, two ranks": (GENERAL, 2),
        "d = 4, free": ([*TWIST, "--free", "--starts", "1"], 1),
    }
    for label, (words, ranks) in cases.items():
        run = pgb_run([*words, *PLAIN, "--set", "solver.memory=0.4", "--set", "solver.tol=3e-6"], ranks)
        yield f"Peak memory / solver.memory: {label}, {run.summary['modes']} modes", [run.megabytes / 400], "≤ 1"


def large(arguments: argparse.Namespace) -> Rows:
    modest, huge = (
        pgb_run(["--N", "512", "--NF", "7", *PLAIN]),
        pgb_run(["--N", "4096", "--NF", "7", *PLAIN, "--profile"]),
    )
    yield "N = 4096 against 512: difference in γ", [abs(huge.summary["gamma"] - modest.summary["gamma"])], "≤ 1e-8"
    yield "N = 4096: set-up seconds", [huge.summary["profile"]["parts"]["set-up"]["seconds"]], "≤ 30"
    yield "N = 4096: MB", [huge.megabytes], "≤ 1500"
    bcc = [*TWIST, "--L", "6pi", "--N", "128", "--NF", "6", "--method", "aa-bpg", "--set", "solver.max_iterations=5"]
    yield "bcc twist at N = 128, NF = 6, five iterations: MB", [pgb_run(bcc, statuses=[3]).megabytes], "≤ 1000"


SECTIONS = {
    section.__name__: section for section in (targets, scaling, tail, variants, kernels, memory, guard, growth, large)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--dedalus", default=sys.executable, metavar="PYTHON", help="a Python that has Dedalus")
    parser.add_argument("--dedalus-script", metavar="PATH", help="takes `l L/pi N NF tol`, and prints gamma=VALUE")
    parser.add_argument("--boundaries", metavar="LIST.csv", help="bcc boundaries to sweep, such as Ratanaphan's 408")
    arguments = parser.parse_args()
    compileall.compile_dir(Path(__file__).parents[1] / "pgb", quiet=2)  # as an installation has it
    if not arguments.dedalus_script:
        print("Dedalus is left out; `make bench DEDALUS=1 DEDALUS_SCRIPT=PATH` includes it.\n")
    print("| Measure | Median | Range | Target |\n|---|--:|--:|--:|")
    for name in arguments.only:
        for label, values, target in SECTIONS[name](arguments):
            spread = f"{min(values):.3g} to {max(values):.3g}" if len(values) > 1 else ""
            print(f"| {label} | {median(values):.4g} | {spread} | {target} |", flush=True)


if __name__ == "__main__":
    main()
