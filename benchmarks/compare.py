"""The benchmarks of docs/performance.md. Each comparison runs in alternation, and is a ratio with its spread."""

import argparse
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

from processes import measure, pgb_run, python_on

PLAIN = ["--set", "solver.stability=false"]
STANDARD = ["--N", "384", "--NF", "7", *PLAIN]
LBFGS = ["--method", "lbfgs"]
MOVED = ["--set", "right.translation=[0.5,0.25,0]"]  # breaks the mirror symmetry
BCC = ["--L", "6pi", *(f"--set={key}" for key in ("left.phase=bcc", "right.phase=bcc", "model.scales=[1]"))]
BCC += ["--set=model.epsilon=0.02", "--set=model.alpha=0.4"]
REFERENCE_GAMMA = 0.0803346
Rows = Iterator[tuple[str, Sequence[float], str]]


def alternate(repeats: int, **tasks: Callable[[], Any]) -> dict[str, list[Any]]:
    rounds = [{name: task() for name, task in tasks.items()} for _ in range(repeats)]
    return {name: [results[name] for results in rounds] for name in tasks}


def ratios(top: Sequence[float], bottom: Sequence[float]) -> list[float]:
    return [above / below for above, below in zip(top, bottom)]


def iteration(what: str, words: Sequence[str], ranks: int = 1) -> dict[str, Any]:
    return measure([*python_on(ranks), str(Path(__file__).with_name("iteration.py")), what, *words]).summary


def require_reference(name: str, gamma: float) -> None:
    if abs(gamma - REFERENCE_GAMMA) > 1e-6:
        sys.exit(f"{name} gave γ = {gamma}, which is not within 1e-6 of {REFERENCE_GAMMA}")


def whole(arguments: argparse.Namespace) -> Rows:
    tasks = {
        "aa_bpg": lambda: pgb_run(STANDARD),
        "lbfgs": lambda: pgb_run([*STANDARD, *LBFGS]),
        "preset": lambda: pgb_run(["--preset", "paper", *LBFGS]),
        "default": lambda: pgb_run([]),
        "moved": lambda: pgb_run([*STANDARD, *MOVED]),
        "help": lambda: measure([sys.executable, "-m", "pgb", "--help"]),
    }
    if arguments.dedalus_script:
        command = [arguments.dedalus, arguments.dedalus_script, "16", "40", "767", "7", "1e-8"]
        tasks["dedalus"] = lambda: measure(command)
    runs = alternate(arguments.repeats, **tasks)
    seconds = {name: [run.seconds for run in results] for name, results in runs.items()}
    for name, label, target in (("aa_bpg", "AA-BPG", 15), ("lbfgs", "L-BFGS", 25)):
        require_reference(label, runs[name][0].summary["gamma"])
        yield f"{label} at N = 384, NF = 7: seconds", seconds[name], ""
        yield f"{label} at N = 384, NF = 7: MB", [run.megabytes for run in runs[name]], "≤ 300"
        if "dedalus" in runs:
            yield f"Dedalus / {label}", ratios(seconds["dedalus"], seconds[name]), f"≥ {target}"
    if "dedalus" in runs:
        printed = re.search(r"gamma=(\S+)", runs["dedalus"][0].output)
        require_reference("Dedalus", float(printed[1]) if printed else 0.0)
        yield "Dedalus: seconds", seconds["dedalus"], ""
        yield "Dedalus: MB", [run.megabytes for run in runs["dedalus"]], ""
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
        "N = 1024": ["--N", "1024", "--NF", "7"],
        "bcc tilt": [*BCC, "--theta", "20deg", "--N", "128", "--NF", "6"],
    }
    for label, words in cases.items():
        runs = alternate(
            arguments.repeats, one=partial(iteration, "time", words), two=partial(iteration, "time", words, 2)
        )
        one, two = ([run["seconds"] for run in runs[name]] for name in ("one", "two"))
        yield f"Speed-up on two ranks: {label}", ratios(one, two), "≥ 1.6"
        for name, measured in (("one", one), ("two", two)):
            yield f"Measured / model on {name}: {label}", ratios(measured, [run["model"] for run in runs[name]]), ""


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
    base = ["--N", "400", "--NF", "7"]
    for label, words in (
        ("N from 400 to 4000", ["--N", "4000", "--NF", "7"]),
        ("113 to 1105 modes", ["--N", "400", "--NF", "23"]),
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


def large(arguments: argparse.Namespace) -> Rows:
    modest, huge = (
        pgb_run(["--N", "512", "--NF", "7", *PLAIN]),
        pgb_run(["--N", "4096", "--NF", "7", *PLAIN, "--profile"]),
    )
    yield "N = 4096 against 512: difference in γ", [abs(huge.summary["gamma"] - modest.summary["gamma"])], "≤ 1e-8"
    yield "N = 4096 against 512: iterations", [huge.summary["iterations"] / modest.summary["iterations"]], "≤ 1.5"
    yield "N = 4096: set-up seconds", [huge.summary["profile"]["parts"]["set-up"]["seconds"]], "≤ 30"
    yield "N = 4096: MB", [huge.megabytes], "≤ 1500"
    twist = pgb_run(
        [*BCC, "--twist", "20deg", "--N", "128", "--NF", "6", "--set", "solver.max_iterations=5"], statuses=[3]
    )
    yield "bcc twist at N = 128, NF = 6, five iterations: MB", [twist.megabytes], "≤ 1000"


SECTIONS = {section.__name__: section for section in (whole, kernels, scaling, memory, growth, large)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--dedalus", default=sys.executable, metavar="PYTHON", help="a Python that has Dedalus")
    parser.add_argument("--dedalus-script", metavar="PATH", help="takes `l L/pi N NF tol`, and prints gamma=VALUE")
    arguments = parser.parse_args()
    if not arguments.dedalus_script:
        print("Dedalus is left out; `make bench DEDALUS=1 DEDALUS_SCRIPT=PATH` includes it.\n")
    print("| Measure | Median | Range | Target |\n|---|--:|--:|--:|")
    for name in arguments.only:
        for label, values, target in SECTIONS[name](arguments):
            spread = f"{min(values):.3g} to {max(values):.3g}" if len(values) > 1 else ""
            print(f"| {label} | {median(values):.4g} | {spread} | {target} |", flush=True)


if __name__ == "__main__":
    main()
