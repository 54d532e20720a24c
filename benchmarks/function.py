"""The errors and the speed of a fitted function, against their targets.

    python benchmarks/function.py FOLDER [--iron FILE.csv] [--nickel FILE.csv] [--dedalus SECONDS] [--no-solves]

The solves take about twenty minutes on two ranks, and are kept in FOLDER. docs/reference/function.md says where the
atomistic energies come from. It fails if a target is missed.
"""

import argparse
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from processes import measure, python_on
from scipy.spatial.transform import Rotation
from threadpoolctl import threadpool_limits

import postproc
from postproc.function import fitting, gathering
from postproc.function.energy import EnergyFunction, Samples

CASES = Path(__file__).parent / "cases"
CASE = CASES / "bcc-function.toml"
# Snapped so little that they are hardly special. The function is tried at the geometry that was solved.
TRIALS = {
    "random": ["--random", "60", "--set", "solver.seed=2025", "--snap", "2deg"],
    "near-cusps": ["--cases", str(CASES / "near-cusps.csv"), "--snap", "1deg", "--starts", "3"],
    # Of 302 random boundaries, those that a snap of 3° takes to a Σ of 11 or less.
    "near-sigmas": [
        "--cases",
        str(CASES / "near-sigmas.csv"),
        "--snap",
        "1.4deg",
        "--starts",
        "2",
        "--accuracy",
        "2.5%",
    ],
}
Rows = Iterator[tuple[str, float, str, float | None]]  # what, its value, the side of the target, and that


def quarters(name: str, path: Path, phase: str, column: str, target: float) -> Rows:
    """Of five random splits, the worst counts."""
    material, samples = gathering.from_list(path, phase, column)
    errors, covered = [], []
    for seed in range(5):
        parts = np.random.default_rng(100 + seed).permutation(len(samples.gamma)) % 4
        misses = np.zeros(len(parts))
        for unseen in parts == np.arange(4)[:, None]:
            found = fitting.fitted(material, samples.at(~unseen)).energies(samples.boundaries.at(unseen))
            misses[unseen] = found.gamma - samples.gamma[unseen]
            covered.extend(abs(misses[unseen]) < 2 * found.gamma_error)
        errors.append(fitting.root_mean_square(misses))
    yield f"{name}: rms error in J/m², mean of the splits", float(np.mean(errors)), "≤", target
    yield f"{name}: the same, worst split", max(errors), "≤", target
    yield f"{name}: % within twice gamma_error", 100 * float(np.mean(covered)), "≥", 90


def sweep(folder: Path, *options: str) -> float:
    return measure([*python_on(2), "-m", "pgb", "sweep", str(CASE), *options, "-o", str(folder)]).seconds


def tried(name: str, function: EnergyFunction, samples: Samples) -> Rows:
    found = function.energies(samples.boundaries)
    misses, general = found.gamma - samples.gamma, name == "random"
    yield (
        f"{name}: rms error in %",
        100 * fitting.root_mean_square(misses / samples.gamma),
        "≤",
        3.5 if general else None,
    )
    yield f"{name}: worst error in %", 100 * float(abs(misses / samples.gamma).max()), "≤", None if general else 8
    yield f"{name}: % within twice gamma_error", 100 * float(np.mean(abs(misses) < 2 * found.gamma_error)), "≥", 90
    yield f"{name}: median gamma_error in %", 100 * float(np.median(found.gamma_error / found.gamma)), "≤", 6


def covered(folder: Path, dedalus: float | None) -> Rows:
    fresh = not (folder / "cover").exists()
    seconds = sweep(folder / "cover", "--cover", "150")
    if fresh:
        yield "cover: seconds on two ranks", seconds, "≤", dedalus and 4 * dedalus
    function = postproc.fit_function(folder / "cover", folder / "function.h5", force=True)
    for name, options in TRIALS.items():
        sweep(folder / name, *options, "--set", "solver.stability=false")
        yield from tried(name, function, gathering.from_results([folder / name], False)[1])


def speed(count: int = 100_000) -> Rows:
    function = postproc.load_function(Path(__file__).parent.parent / "docs/atlas/bcc-function.h5")
    random = np.random.default_rng(0)
    left, right = (Rotation.from_quat(random.normal(size=(count, 4))).as_matrix() for _ in range(2))
    normals, seconds = random.normal(size=(count, 3)), []
    for _ in range(5):
        began = time.process_time()
        function(left, right, normals)
        seconds.append(time.process_time() - began)
    yield "boundaries a second on one core", count / float(np.median(seconds)), "≥", 50_000


def all_rows(arguments: argparse.Namespace) -> Rows:
    yield from speed()
    if arguments.iron:
        yield from quarters("iron", arguments.iron, "bcc", "E_Fe_J_m2", 0.052)
    if arguments.nickel:
        yield from quarters("nickel", arguments.nickel, "fcc", "E_Ni_J_m2", 0.066)
    if not arguments.no_solves:
        yield from covered(arguments.folder, arguments.dedalus)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--iron", type=Path, help="a list with the column E_Fe_J_m2")
    parser.add_argument("--nickel", type=Path, help="a list with the column E_Ni_J_m2")
    parser.add_argument("--dedalus", type=float, help="the yardstick D, as benchmarks/compare.py measures it")
    parser.add_argument("--no-solves", action="store_true")
    missed = False
    with threadpool_limits(1):
        for what, value, side, target in all_rows(parser.parse_args()):
            misses = target is not None and (value > target if side == "≤" else value < target)
            print(f"{what:50} {value:9.5g}  {f'{side} {target:g}' if target else ''}{'  MISSED' * misses}", flush=True)
            missed |= misses
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
