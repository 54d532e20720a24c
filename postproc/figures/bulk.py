"""A bulk phase in its own frame: morphology and spectrum."""

import math

import numpy as np
from matplotlib.figure import Figure

from pgb.case.units import Scales
from pgb.files.format import GrainRecord
from postproc.figures.fields import picture, samples, shared_scale
from postproc.figures.style import BLUE, RED, in_units, panels
from postproc.waves import Crystal

WEAKEST = 1e-6
_MOST_SPOTS = 1500


def bulk_phase(record: GrainRecord, threshold: float, variable: str, scales: Scales) -> Figure:
    crystal = Crystal(record).upright()
    wavelength = 2 * math.pi / np.linalg.norm(record.projection @ record.seeds[0])
    periodic = np.linalg.matrix_rank(record.projection) == record.projection.shape[1]
    side = samples(-1, 1, 1) * wavelength * (3 if periodic else 7)
    heights = np.array([0.0] if crystal.planar else [0.0, wavelength / 2])
    intensities = abs(crystal.amplitudes) * record.indices.any(axis=1)
    cuts = crystal.sheets(WEAKEST).on_grid(side, side, heights)

    figure, axes = panels(3.1 if crystal.planar else 2.3, 1, len(heights) + 1)
    for place, height in enumerate(heights):
        image = picture(axes[place], side, side, cuts[:, :, place], **shared_scale(cuts))
        axes[place].set_title(f"z = {scales.length.text(height)}")
        in_units(axes[place].xaxis, "x", scales.length)
        in_units(axes[place].yaxis, "y", scales.length)
    figure.colorbar(image, ax=axes[-2], pad=0.03).ax.set_title(variable, loc="center")

    # A cut in intensity, and not in number, keeps the pattern's symmetry.
    cut = 1.001 * np.sort(intensities)[-_MOST_SPOTS] if len(intensities) > _MOST_SPOTS else 0
    weakest = min(max(WEAKEST, cut), intensities.max() / 2)
    for chosen, colour in ((intensities <= threshold, BLUE), (intensities > threshold, RED)):
        chosen &= intensities > weakest
        areas = 0.4 + (60 if crystal.planar else 30) * np.sqrt(intensities[chosen] / intensities.max())
        axes[-1].scatter(crystal.vectors[chosen, 0], crystal.vectors[chosen, 1], areas, colour, linewidths=0)
    reach = 1.1 * max(abs(crystal.vectors[intensities > weakest, :2]).max(), 2 * math.pi / wavelength)
    title = f"Waves above {weakest:.0e}" if crystal.planar else f"Above {weakest:.0e}, along z"
    axes[-1].set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", title=title)
    in_units(axes[-1].xaxis, "$K_x$", scales.wave_number)
    in_units(axes[-1].yaxis, "$K_y$", scales.wave_number)
    return figure
