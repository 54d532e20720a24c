"""Check a free run's `gamma_error`, and print its table of the manual.

    python benchmarks/free_table.py [NAME ...]        about ten minutes for all cases

The truth is the periodic solver of the tests where that applies. Beside a Σ it is a commensurate neighbour, whose long
period is resolved. Otherwise it is the same state at an accuracy 30 times finer than its error bar, or 8 times for a
plane that is quasiperiodic or large. What is left of that run's own error is added. It fails unless each bar covers.
"""

import math
import shlex
import sys
import tempfile
from pathlib import Path

from processes import pgb_run
from targets import FIELDS, HARD, OTHER_MODELS

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from periodic import tilt_gamma


def model(epsilon: float, alpha: float, scales: str = "1", c: float = 1) -> str:
    keys = {"scales": f"[{scales}]", "epsilon": epsilon, "alpha": alpha, "c": c}
    return " ".join(f"--set model.{key}={value}" for key, value in keys.items())


def pfc(r: float, mean: float) -> str:
    return f"--set model.form=pfc --set model.r={r} --set model.mean={mean}"


def named(phase: str, **keys: object) -> str:
    return " ".join([f"--set left.phase={phase}", *(f"--set boundary.{key}={value}" for key, value in keys.items())])


UNTESTED = ["--set=solver.stability=false"]
LAYERS = "--set left.phase=lamellar --set right.phase=lamellar"
MELT = "--set model.form=pfc --set right.phase=liquid --set bulk.coexist=true"
# Hexagons turned by ±θ with tan θ = m√3/n: the scales, ε, α, m, n, the periodic cell's width, and further options.
PERIODIC = {
    "hex Σ7, ε 0.1, α 1.1": ((1,), 0.1, 1.1, 1, 5, 160, ""),
    "hex Σ7, ε 0, α 0.5": ((1,), 0, 0.5, 1, 5, 260, ""),
    "hex Σ13, ε 0.05, α 0.7": ((1,), 0.05, 0.7, 1, 7, 240, ""),
    "hex Σ13, ε 0.05, α 0.7, L = 5π": ((1,), 0.05, 0.7, 1, 7, 240, "--L 5pi"),
    "hex Σ19, ε 0.02, α 0.6": ((1,), 0.02, 0.6, 1, 15, 320, ""),
    "hex Σ7, scales 1 and √3": ((1, math.sqrt(3)), 0.1, 1, 1, 5, 640, ""),
}
REFINED = {
    "hex 14.6°, PFC r −0.15": f"{pfc(-0.15, -0.22)} --theta 14.6deg",
    "hex 4°, PFC r −0.1": f"{pfc(-0.1, -0.18)} --theta 4deg --accuracy 3e-5",
    "hex 14°, the paper's model": "--theta 14deg --accuracy 1e-4 --starts 2",
    "hex 16.5°, the paper's model": "--theta 16.5deg --accuracy 1e-4 --starts 2",
    "hex −9° and 20°": f"{model(0.01, 0.4)} --set left.angle=-9deg --set right.angle=20deg --accuracy 1e-4",
    "hex melt 19°, r −0.3": f"{MELT} --set model.r=-0.3 --set left.angle=19deg",
    "square Σ5": f"{model(0.02, 0.7, '1,sqrt(2)', 10)} {named('square', sigma=5)} --starts 4",
    "layers, tilt 50°": f"{model(0.2, 0)} {LAYERS} --theta 50deg",
    "layers, tilt 10°": f"{model(0.2, 0)} {LAYERS} --theta 10deg",
    "layers, twist 40°": f"{model(0.2, 0)} {LAYERS} --theta 90deg --twist 20deg",
    "bcc Σ3 (112)": f"{pfc(-0.2, -0.26)} {named('bcc', plane='[1,1,2]')} --starts 8",
    "bcc Σ5 (210), L = 6π": f"{pfc(-0.2, -0.26)} {named('bcc', plane='[2,1,0]')} --starts 8 --L 6pi",
    "bcc tilt 46°": f"{pfc(-0.1, -0.19)} {named('bcc', axis='[0,0,1]', angle='46deg')} --starts 4 --accuracy 3e-5",
    "bcc melt (110), r −0.2": f"{MELT} --set model.r=-0.2 {named('bcc', plane='[1,1,0]')}",
    "fcc twin": f"{model(0.02, 0.4, '1,2/sqrt(3)', 10)} {named('fcc', plane='[1,1,1]')} --starts 4",
    **{name: shlex.join(target.words) for name, target in (HARD | OTHER_MODELS | FIELDS).items()},
}
# The case, and the turn within which a neighbour is sought.
BESIDE = {
    "hex 0.2° from Σ13, r −0.1": (f"{pfc(-0.1, -0.18)} --misorientation 28deg", "0.005deg"),
    "hex 0.2° from Σ7, r −0.3": (f"{pfc(-0.3, -0.3)} --misorientation 38deg", "0.005deg"),
}


def periodic_row(name: str) -> tuple[dict, float]:
    """The summary, and its true error."""
    scales, epsilon, alpha, m, n, width, options = PERIODIC[name]
    case = f"--free --theta atan({m}*sqrt(3)/{n}) {model(epsilon, alpha, ','.join(map(str, scales)))} {options}"
    found, keys = pgb_run(shlex.split(case)).summary, {"scales": scales, "epsilon": epsilon, "alpha": alpha}
    return found, abs(found["gamma"] - tilt_gamma(keys, m, n, width, points=3.4)[0])


def refined_row(name: str) -> tuple[dict, float]:
    case = ["--free", *shlex.split(REFINED[name])]
    with tempfile.TemporaryDirectory() as folder:
        first = Path(folder, "first.h5")
        found = pgb_run(case, output=first).summary
        finer = max(found["gamma_error"] / (8 if found["dimension"] > 2 or found["modes"] > 100 else 30), 1e-11)
        unheld = case[: case.index("--L")] if "--L" in case else case
        further = ["--start-from", str(first), "--accuracy", str(finer), "--starts", "1", *UNTESTED]
        return found, distance(found, pgb_run([*unheld, *further]).summary)


def beside_row(name: str) -> tuple[dict, float]:
    case = ["--free", *shlex.split(BESIDE[name][0])]
    found = pgb_run(case).summary
    finer = ["--snap", BESIDE[name][1], "--accuracy", str(found["gamma_error"] / 8), "--starts", "1", *UNTESTED]
    return found, distance(found, pgb_run([*case, *finer]).summary)


def distance(found: dict, finer: dict) -> float:
    """A bar is a few times its error, so the finer run has about a third of its own left."""
    return abs(found["gamma"] - finer["gamma"]) + finer["gamma_error"] / 3


def main(names: list[str]) -> int:
    print("| Case | d | L | γ | `gamma_error` | True error | Ratio |\n|---|--:|--:|--:|--:|--:|--:|")
    rows = (
        dict.fromkeys(PERIODIC, periodic_row) | dict.fromkeys(REFINED, refined_row) | dict.fromkeys(BESIDE, beside_row)
    )
    failures = 0
    for name in names or rows:
        found, error = rows[name](name)
        estimate = found["gamma_error"]
        failures += error > estimate
        cells = [name + " †" * (name in PERIODIC), found["dimension"], f"{found['L']:.0f}", f"{found['gamma']:.8f}"]
        print(
            "|", " | ".join(map(str, cells)), f"| {estimate:.1e} | {error:.1e} | {estimate / error:.1f} |", flush=True
        )
    print(f"\n{failures} outside the bar")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
