"""What can be warned of before the solve."""

import math
from collections.abc import Iterator
from dataclasses import replace

from pgb.arrays import Reals
from pgb.bulk.grains import placed
from pgb.case.schema import Case
from pgb.physics.bicrystal import Bicrystal, in_plane_generators
from pgb.physics.commensurate import looks_rounded, nearest_commensurate
from pgb.planning import resolution


def opening_warnings(case: Case, bicrystal: Bicrystal) -> Iterator[str]:
    needed = resolution.starting_degree(bicrystal, 1e-3)
    if case.grid.N is not None and needed > case.grid.N:
        yield f"N = {case.grid.N} is too low for L = {bicrystal.L:.4g}: the grains' waves need N ≥ {needed}"
    yield from dict.fromkeys(warning for side in bicrystal.sides for warning in side.bulk.warnings())
    if not bicrystal.coexist:
        yield "the two phases do not coexist (their energy densities or chemical potentials differ), so γ depends on L"
    for key in ("angle", "twist"):
        if note := _near_commensurate(case, bicrystal, key):
            yield note
            break


def _near_commensurate(case: Case, bicrystal: Bicrystal, key: str) -> str | None:
    left, right = getattr(case.left, key), getattr(case.right, key)
    if not right:
        return None
    together = left == -right

    def generators(offset: float) -> Reals:
        turned_left = replace(case.left, **{key: left - offset}) if together else case.left
        turned_right = replace(case.right, **{key: right + offset})
        return in_plane_generators(placed(bicrystal.left.bulk, turned_left), placed(bicrystal.right.bulk, turned_right))

    found = nearest_commensurate(generators, bicrystal.dimension)
    if found is None or not looks_rounded(right, right + found[0]):
        return None
    exact = right + found[0]
    return (
        f"right.{key} = {right!r} is taken as typed (d = {bicrystal.dimension}), but it is within "
        f"{abs(found[0]):.0e} of the commensurate angle {exact!r} ({math.degrees(exact):.8f}°), where d = {found[1]}"
    )
