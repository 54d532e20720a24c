"""The density's peaks as atoms, each with its grain and its local order."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import Delaunay, KDTree

from pgb.arrays import Integers, Reals
from pgb.bulk.crystal import atoms_sign, structure_of
from pgb.case.schema import Case
from pgb.errors import InputError
from postproc.result import Result
from postproc.structure import peaks
from postproc.structure.grains import crystals, dividing_plane
from postproc.waves import Crystal

LOWEST_SHARE = 0.3  # of the bulk's contrast: a lower peak is a ripple
MAX_POINTS = 2 * 10**8
_POINTS_A_WAVE = {False: 7, True: 14}  # in a plane more are cheap, and tell a honeycomb's shallow peaks apart
_NETWORK_SHARE = 0.6
_NEIGHBOURHOOD = 1.5  # in wavelengths: it takes in the first two shells of bcc
_CUTOFF = 1.5  # in neighbourhoods, where a neighbour's weight is under 1%
Box = Sequence[tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Atoms:
    positions: Reals
    heights: Reals  # the field there
    shares: Reals  # the height above the grain's mean, over that of the bulk's highest peak
    grains: Integers  # 1 on the left, 2 on the right
    species: Integers  # the place of the field that it is a peak of

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, chosen: np.ndarray) -> "Atoms":
        return Atoms(*(column[chosen] for column in vars(self).values()))


def _sample(crystal: Crystal) -> Reals:
    """Some cells of the phase, less its mean."""
    upright = crystal.upright()
    side = np.linspace(-2.5, 2.5, 41) * crystal.wavelength
    return upright.sheets(1e-3).on_grid(side, side, np.zeros(1) if upright.planar else side) - crystal.mean


def polarity(case: Case | None, crystal: Crystal) -> int:
    """1 if the peaks are the atoms, and −1 if the troughs are: those at the phase's sites, or as the model favours."""
    if crystal.phase and crystal.phase.sites:
        structure, record = structure_of(crystal.phase).primitive, crystal.record
        amplitudes = record.all_amplitudes[[crystal.names.index(name) for name in sorted({*structure.species})] or [0]]
        return 1 if np.vdot(structure.factors(record.indices[1:]), amplitudes[:, 1:]).real > 0 else -1
    return atoms_sign(case.model.functional, crystal.mean) if case else 1


def with_sites(crystal: Crystal) -> list[int]:
    """The places of the fields whose peaks are atoms."""
    sites = crystal.phase.sites if crystal.phase else ()
    return [place for place, name in enumerate(crystal.names) if name in sites] if isinstance(sites, Mapping) else [0]


def contrast(crystal: Crystal, sign: int) -> float:
    """How far the bulk's atoms stand out from its mean."""
    return float((sign * _sample(crystal)).max())


def why_no_atoms(grains: Sequence[Crystal], sign: int, planar: bool) -> str | None:
    for crystal in grains:
        sample = sign * _sample(crystal)
        regions = ndimage.find_objects(ndimage.label(sample > _NETWORK_SHARE * sample.max())[0])
        joined = any(span.stop - span.start == len(sample) for region in regions for span in region)
        if joined and not (crystal.phase and crystal.phase.sites):  # which are its peaks, however strong their bonds
            return f"the phase {crystal.record.phase} has no atoms: its density runs on in layers or networks"
        if crystal.upright().planar and not planar:
            return f"the phase {crystal.record.phase} has columns here, not atoms, since the field varies along z"
    return None


def find_atoms(
    source: Result | Crystal, sign: int, box: Box, spacing: float = math.inf, weakest: float = 1e-7
) -> Atoms:
    """The atoms in a box, ordered by species and position.

    `sign` is the polarity, `spacing` caps that of the search, and modes under the share `weakest` are left out.
    """
    places = with_sites(crystals(source)[0] if isinstance(source, Result) else source)
    each = [_peaks(source.fields[place], sign, box, spacing, weakest) for place in places]
    return Atoms(*(np.concatenate(columns) for columns in zip(*(vars(atoms).values() for atoms in each))))


def _peaks(source: Result | Crystal, sign: int, box: Box, spacing: float, weakest: float) -> Atoms:
    grains = crystals(source) if isinstance(source, Result) else [source]
    if cause := why_no_atoms(grains, sign, source.planar):
        raise InputError(f"{cause}; export the field as .vti")
    spacing = min(spacing, min(grain.wavelength for grain in grains) / _POINTS_A_WAVE[source.planar])
    dimension = 2 if source.planar else 3
    counts = [math.ceil((last - first) / spacing) + 6 for first, last in box[:dimension]]
    if math.prod(counts) > MAX_POINTS:
        raise InputError(f"the box needs {math.prod(counts):,} points, and the limit is {MAX_POINTS:,}; shrink it")
    # One grid for all boxes, so that each finds the same faint peaks.
    axes: list[Reals] = [spacing * (first // spacing + np.arange(count) - 2) for (first, _), count in zip(box, counts)]
    axes += [np.array(box[2][:1])] * (3 - dimension)
    means, contrasts = np.array([(sign * grain.mean, contrast(grain, sign)) for grain in grains]).T
    # A grid point lies below its peak, so the search starts lower.
    starts = peaks.on_grid(source.sheets(3e-3), sign, axes, (means + 0.7 * LOWEST_SHARE * contrasts).min())
    positions, heights = peaks.refined(source.sheets(weakest), sign, starts, spacing, dimension)

    side = np.zeros(len(positions), np.int64)
    if len(grains) == 2 and isinstance(source, Result):
        side += positions[:, 0] > dividing_plane(source)
    first_grain = 2 if isinstance(source, Result) and source.grains[0].liquid else 1
    atoms = Atoms(
        positions,
        heights,
        (sign * heights - means[side]) / contrasts[side],
        side + first_grain,
        0 * side + source.place,
    )
    atoms = atoms[_inside(positions, box) & (atoms.shares > LOWEST_SHARE)]
    return atoms[np.lexsort((atoms.positions / spacing).round(4).T[::-1])]


def _inside(positions: Reals, box: Box) -> np.ndarray:
    lower, upper = np.array(box).T
    rounding = 1e-8 * (upper - lower).max()
    return ((lower - rounding <= positions) & (positions <= upper + rounding)).all(axis=1)


def atoms_with_order(source: Result | Crystal, sign: int, box: Box, **search: float) -> tuple[Atoms, Reals]:
    """The order is how well an atom and its neighbours scatter either grain's leading waves: 1 in the bulk."""
    grains = crystals(source) if isinstance(source, Result) else [source]
    reach = _NEIGHBOURHOOD * max(grain.wavelength for grain in grains)

    def with_neighbours(field: Result | Crystal, box: Box, **search: float) -> tuple[Atoms, np.ndarray]:
        margins = _CUTOFF * reach * np.outer([1, 1, not field.planar], [-1, 1])
        atoms = find_atoms(field, sign, (np.array(box) + margins).tolist(), **search)
        return atoms, _inside(atoms.positions, box)

    def in_bulk(grain: Crystal) -> float:
        """A basis of several atoms scatters less than fully, and its sites differ."""
        side = -reach, reach
        sample, inner = with_neighbours(grain, [side, side, (0, 0) if grain.planar else side], weakest=1e-3)
        return float(np.quantile(_scattering(sample.positions, grain, reach)[inner], 0.9)) if inner.any() else 1.0

    atoms, inside = with_neighbours(source, box, **search)
    orders = [_scattering(atoms.positions, grain, reach)[inside] / in_bulk(grain.upright()) for grain in grains]
    return atoms[inside], np.minimum(np.max(orders, axis=0), 1)


def _scattering(positions: Reals, grain: Crystal, reach: float) -> Reals:
    first, second = KDTree(positions).query_pairs(_CUTOFF * reach, output_type="ndarray").T
    own = np.arange(len(positions))
    centres, others = np.concatenate([own, first, second]), np.concatenate([own, second, first])
    bonds = positions[others] - positions[centres]
    weights = np.exp(-((np.linalg.norm(bonds, axis=1) / reach) ** 4))
    scattered = np.zeros((len(positions), len(grain.leading)), complex)
    np.add.at(scattered, centres, weights[:, None] * np.exp(1j * bonds @ grain.leading.T))
    return abs(scattered).mean(axis=1) / np.bincount(centres, weights)


def neighbour_counts(atoms: Atoms) -> Integers:
    """In the plane, by Delaunay's triangulation. Those near the edge of the box lack some."""
    return np.diff(Delaunay(atoms.positions[:, :2]).vertex_neighbor_vertices[0])
