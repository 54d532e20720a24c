"""Draw γ(θ) from a sweep's summary.csv, marking the angles that fall short, and print its table.

python scripts/tilt_curve.py summary.csv FIGURE.png
"""

import csv
import math
import sys

import numpy as np

from postproc.figures.style import BLUE, RED, house_style, panels


def main(table: str, image: str) -> None:
    with open(table, encoding="utf-8") as file:
        rows = sorted(csv.DictReader(file), key=lambda row: float(row["theta"]))
    if unfinished := [row["theta"] for row in rows if row["stable"] != "true"]:
        sys.exit(f"no stable result at θ = {', '.join(unfinished)}")
    theta, gamma, error = (np.array([float(row[name]) for row in rows]) for name in ("theta", "gamma", "gamma_error"))
    theta = np.degrees(theta)
    short = np.array(["above the accuracy" in row["message"] for row in rows])
    with house_style():
        figure, (axes,) = panels(3.2)
        axes.errorbar(theta, gamma, error, fmt="o-", color=BLUE, capsize=2, markersize=3)
        if short.any():
            axes.plot(theta[short], gamma[short], "s", color=RED, mfc="none", ms=7, label="error above the accuracy")
            axes.legend(loc="lower center")
        axes.set(xlabel="θ (degrees)", ylabel="γ")
        figure.savefig(image, dpi=130)
    print("| θ | γ | Error | L/π | Modes |\n|--:|--:|--:|--:|--:|")
    for angle, value, bar, row in zip(theta, gamma, error, rows):
        print(f"| {angle:g}° | {value:.5f} | {bar:.0e} | {float(row['L']) / math.pi:.0f} | {row['modes']} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
