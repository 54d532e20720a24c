"""Draw γ(θ) from a sweep's summary.csv, marking the angles that fall short, and print its table.

python scripts/tilt_curve.py summary.csv FIGURE.png
"""

import csv
import sys

import numpy as np

from postproc.figures.style import BLUE, GREEN, RED, house_style, logarithmic, panels

SHORTFALLS = {
    "accuracy": ("above the accuracy", {"marker": "s", "color": RED, "label": "error above the accuracy"}),
    "length": ("close to the walls", {"marker": "D", "color": GREEN, "label": "interface close to the walls"}),
}


def main(table: str, image: str) -> None:
    with open(table, encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    if unfinished := [row["theta"] for row in rows if row["stable"] != "true"]:
        sys.exit(f"no stable result at θ = {', '.join(unfinished)}")
    theta, gamma, error = (np.array([float(row[name]) for row in rows]) for name in ("theta", "gamma", "gamma_error"))
    theta = np.degrees(theta)
    short = {name: np.array([words in row["message"] for row in rows]) for name, (words, _) in SHORTFALLS.items()}
    with house_style():
        figure, (above, below) = panels(4.6, 2, sharex=True, height_ratios=[2.2, 1])
        above.errorbar(
            theta, gamma, error, fmt="o-", color=BLUE, capsize=2, markersize=3, label="stable, with error bar"
        )
        for size, (name, (_, style)) in zip((7, 9), SHORTFALLS.items()):
            if short[name].any():
                above.plot(theta[short[name]], gamma[short[name]], ls="", mfc="none", markersize=size, **style)
        above.set(ylabel="γ")
        above.legend(loc="lower center")
        below.plot(theta, error, "o", color=BLUE, markersize=3)
        logarithmic(below, error.min() / 2, 2 * error.max())
        below.set(xlabel="θ (degrees)", ylabel="gamma_error")
        figure.savefig(image, dpi=130)
    print("| θ | γ | Error | Modes | Falls short in |\n|--:|--:|--:|--:|---|")
    for position, row in enumerate(rows):
        marks = ", ".join(name for name in short if short[name][position])
        print(f"| {theta[position]:g}° | {gamma[position]:.6f} | {error[position]:.0e} | {row['modes']} | {marks} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
