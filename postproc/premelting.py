"""One boundary on its way to melting: γ = 2γₘ + Δω·w + V(w).

Here γₘ is the melt's interface energy at coexistence, Δω the liquid's grand potential less the crystal's at one μ, w
the disordered width, and V the disjoining potential between the film's two faces.
"""

import re
from collections.abc import Iterator, Sequence

from pgb.bulk.liquid import at_mu
from pgb.bulk.liquid import liquid as melt_of
from pgb.case.units import scales_of
from postproc.order import disordered_width
from postproc.result import Result
from postproc.tables import Table

_HELD = re.compile(r"model\.(fields\.\w+\.)?(mean|mu)|(grid|solver)\..*")
_MELT_ACCURACY = "0.02%"  # V is a small difference of energies


def series(results: Sequence[Result]) -> Iterator[list[Result]]:
    """The groups of free boundaries in a crystal of one field that differ only in their mean or μ."""
    groups: dict[str, list[Result]] = {}
    for result in results:
        case = result.case
        if case and result.free and case.left.phase == case.right.phase and len(result.names) == 1:
            keys = case.settings().items()
            physics = [(key, value) for key, value in keys if not _HELD.fullmatch(key)]
            groups.setdefault(repr(physics), []).append(result)
    yield from (group for group in groups.values() if len({round(each.grains[0].mean, 12) for each in group}) > 1)


def table(results: Sequence[Result]) -> Table:
    """Of one such group. It solves the melt against both grains, and raises a PgbError if there is none."""
    from pgb.api import coexist, solve

    case = results[0].case
    assert case
    solid, liquid = coexist(case.model, case.phase(case.left))
    faces = [solid.oriented(grain.record.turn[0], grain.record.turn[2]) for grain in results[0].grains]
    melts = [solve(case.model, face, liquid, free=True, accuracy=_MELT_ACCURACY) for face in faces]
    wet, (energy, length) = sum(melt.gamma for melt in melts), scales_of(results[0].summary)
    by_mu, inward = case.model.mu is not None, 1 if solid.mean > liquid.mean else -1
    rows = []
    for result in results:
        grain, summary, width = result.grains[0], result.summary, disordered_width(result)
        mu = grain.record.chemical_potential
        molten = melt_of(case.model.functional, at_mu(grain.record.mu), relaxed=True)
        cost = molten.grand_potential - (grain.record.energy - mu * grain.mean)
        energies = summary["gamma"], summary.get("gamma_error", 0.0), wet, summary["gamma"] - wet - cost * width
        distance = inward * (mu - solid.chemical_potential if by_mu else grain.mean - solid.mean)
        lengths = summary["excess_mass"], width
        rows.append([distance, grain.mean, mu, *(energy.factor * each for each in energies)])
        rows[-1] += [length.factor * each for each in lengths]
    header = [f"distance from melting in {'mu' if by_mu else 'mean'}", "mean", "mu"]
    header += map(energy.label, ("gamma", "error", "twice the melt's gamma", "disjoining potential"))
    header += map(length.label, ("excess mass", "disordered width"))
    note = (
        f"The crystal melts at the mean {solid.mean:.7f} and μ = {solid.chemical_potential:.7f}, where the liquid has "
        f"{liquid.mean:.7f}. At a negative distance it is superheated."
    )
    return Table("premelting", "Towards melting", header, sorted(rows), note, ".3e .7f .7f .6g .1e .6g .3e .4g .4g")
