"""Fitting a function to samples, and judging it by those that a fit has not seen."""

import math
from dataclasses import replace

import numpy as np

from pgb.arrays import Reals
from pgb.case.values import one_line
from pgb.errors import InputError
from pgb.function.features import Inputs, distinct, features_of
from pgb.function.process import Process, likeliest_kernel
from postproc.function.energy import EnergyFunction, Samples
from postproc.function.material import Material

FEWEST = 12  # samples; with fewer, the error on those left out is itself a guess
FOLDS = 8  # so each trial sees seven eighths of the samples, and errs a little more than the function
_COVERED = 0.95  # of the samples left out lie within two error bars, as for a normal distribution
_ONE_CRYSTAL = 1e-4  # an envelope that only the rounding of angles explains


def fitted(material: Material, samples: Samples) -> EnergyFunction:
    """Single crystals are left out, and of the samples that are one boundary, all but the lowest."""
    samples = _telling(material, samples)
    left_out, deviations = np.zeros((2, len(samples.gamma)))
    folds = np.random.default_rng(0).permutation(len(left_out)) % FOLDS
    for unseen in folds == np.arange(FOLDS)[:, None]:
        trial = _through(material, samples.at(~unseen))  # with its own kernel, or the error would flatter it
        left_out[unseen], deviations[unseen] = trial.energies(samples.boundaries.at(unseen))[:2]
    misses = abs(left_out - samples.gamma) / deviations
    widening = max(1.0, float(np.quantile(misses, _COVERED)) / 2)
    return replace(_through(material, samples), widening=widening, left_out=left_out)


def _telling(material: Material, samples: Samples) -> Samples:
    features = features_of(material.shells, samples.boundaries)
    order = np.argsort(samples.gamma, kind="stable")
    order = order[Inputs(features).envelopes[order] > _ONE_CRYSTAL]
    kept = np.sort(order[np.unique(distinct(features)[order], return_index=True)[1]])
    if len(kept) < FEWEST:
        raise InputError(
            f"too few samples: a function needs at least {FEWEST} different boundaries, and there are {len(kept)}; "
            "`pgb sweep CASE --cover 150` solves a good set"
        )
    if np.quantile(samples.gamma[kept], 0.25) <= 0:
        raise InputError(
            "a quarter or more of the energies are not positive, so they are not those of grain boundaries"
        )
    return samples.at(kept)


def _through(material: Material, samples: Samples) -> EnergyFunction:
    inputs = Inputs(features_of(material.shells, samples.boundaries))
    envelopes = inputs.envelopes
    scale = float(np.median(samples.gamma / envelopes))
    known = inputs.values, samples.gamma / (scale * envelopes), samples.errors / (scale * envelopes)
    return EnergyFunction(
        material, Process.through(likeliest_kernel(*known), *known), scale, 1.0, samples, samples.gamma
    )


def root_mean_square(values: Reals) -> float:
    return math.sqrt(np.mean(values**2))


def judgement(function: EnergyFunction) -> dict[str, float]:
    """The errors on the samples that were left out."""
    gamma = function.samples.gamma
    misses = function.left_out - gamma
    return {
        "samples": len(gamma),
        "rms_error": root_mean_square(misses),
        "rms_share": root_mean_square(misses) / float(gamma.mean()),
        "largest_error": float(abs(misses).max()),
        "spread": float(gamma.std()),
    }


def facts(function: EnergyFunction) -> list[tuple[str, str]]:
    """The same in words."""
    found, material = judgement(function), function.material
    samples = "{samples}, with a mean of {mean:.4g} and a spread of {spread:.3g}"
    errors = "{rms_error:.3g} root mean square, or {rms_share:.1%}; {largest_error:.3g} at worst"
    return [
        ("crystal", material.phase + ", in 2D" * (function.axis is not None)),
        ("energies", one_line(material.source)),
        *([("unit", "{:.6g} {}".format(*material.si))] if material.si else []),
        ("samples", samples.format(**found, mean=function.samples.gamma.mean())),
        ("error left out", errors.format(**found)),
    ]
