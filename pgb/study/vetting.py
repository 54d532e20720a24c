"""Looking at all the cases of a sweep before any is solved. Each function spreads that over the ranks."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, groupby
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pgb.arrays import Reals
from pgb.bulk.grains import bulks_of, own_axis, placed, to_solve
from pgb.case.schema import Case, Remarks, Side
from pgb.errors import PgbError
from pgb.files.loading import Saved
from pgb.parallel.ranks import Ranks
from pgb.physics.bicrystal import plane_lattice
from pgb.physics.boundary import BoundaryName
from pgb.physics.equivalence import Marks, first_alike
from pgb.physics.geometry import geometry
from pgb.physics.grain import Bulk
from pgb.physics.translation import is_periodic
from pgb.planning.forecast import effort
from pgb.remarks.misreading import misreadings
from pgb.remarks.notes import NOT_SNAPPED
from pgb.remarks.snap_error import SnapDoubt, snap_doubt
from pgb.study.job import Session

T = TypeVar("T")
_ESTIMATING_SECONDS = 5.0  # per rank; in a long list a sample tells the total well enough, and the order matters little


class Shape(NamedTuple):
    geometry: dict[str, Any]
    marks: Reals
    warnings: list[str]
    snap: SnapDoubt | None


class Stored(NamedTuple):
    state: str  # "new", "finished" or "unfinished"
    clash: str | None = None


def _by_phases(
    cases: Sequence[Case], session: Session, looker: Callable[[Case, Bulk, Bulk], Callable[[Case], T]]
) -> list[T | PgbError | None]:
    """The cases of the same phases come together, so that those are solved once. None, once the run has to stop."""

    def phases(number: int) -> str:
        case = cases[number]
        return repr((case.model, case.bulk, case.phases, case.left.phase, case.right.phase, case.solver.free))

    def mine() -> Iterator[tuple[int, T | PgbError]]:
        for _, group in groupby(sorted(range(len(cases)), key=phases)[session.ranks.share(len(cases))], phases):
            numbers = list(group)
            look = _attempt(lambda case: looker(case, *bulks_of(case, Ranks())), cases[numbers[0]])
            for number in numbers:
                if session.signalled() or time.monotonic() - session.started > session.wall_seconds:
                    return
                yield number, look if isinstance(look, PgbError) else _attempt(look, cases[number])

    found = dict(chain(*session.ranks.gather(list(mine()))))
    return [found.get(number) for number in range(len(cases))]


def _attempt(task: Callable[[Case], T], case: Case) -> T | PgbError:
    try:
        return task(case)
    except PgbError as error:
        return error


def faults(cases: Sequence[Case], session: Session) -> list[PgbError | None]:
    """Why the grains of each case cannot be made, if so."""

    def looker(_: Case, left: Bulk, right: Bulk) -> Callable[[Case], None]:
        crystals = is_periodic(left.projection) and is_periodic(right.projection)

        def look(case: Case) -> None:
            grains = placed(case, left, right)
            if not crystals:  # only a quasicrystal can need too many indices
                plane_lattice(*grains)

        return look

    return _by_phases(cases, session, looker)


def shapes(cases: Sequence[Case], session: Session) -> list[Shape | PgbError | None]:
    def looker(first: Case, left: Bulk, right: Bulk) -> Callable[[Case], Shape]:
        marks = Marks(left, right, first.solver.free)

        def look(case: Case) -> Shape:
            grains = to_solve(case, *placed(case, left, right), Ranks())
            unsnapped = [NOT_SNAPPED] * bool(case.boundary.snap and not grains[0].snap)
            warnings = [*case.remarks.warnings, *misreadings(case, left, right), *unsnapped]
            warnings += snap.warnings if (snap := snap_doubt(case, *grains)) else []
            return Shape(geometry(*grains, own_axis(case, *grains)), marks.of(*grains), warnings, snap)

        return look

    return _by_phases(cases, session, looker)


def same_boundaries(cases: Sequence[Case], found: Sequence[Shape | PgbError | None]) -> list[int]:
    """For each case, the place of the first one that has the same boundary and all else alike."""
    families: dict[str, dict[int, Reals]] = {}
    for number, (case, shape) in enumerate(zip(cases, found)):
        if isinstance(shape, Shape):
            families.setdefault(_family(case, shape), {})[number] = shape.marks
    first = list(range(len(cases)))
    for family in families.values():
        numbers = list(family)
        for number, place in zip(numbers, first_alike(list(family.values()))):
            first[number] = numbers[place]
    return first


def _family(case: Case, shape: Shape) -> str:
    if not any((*case.left.translation, *case.right.translation)):  # which a symmetry would turn as well
        case = replace(case, left=Side(case.left.phase), right=Side(case.right.phase), boundary=BoundaryName())
    # A commensurate boundary is another problem than its neighbour, however near.
    rational = sum(isinstance(plane[0], int) for plane in shape.geometry["planes"] if plane)
    return repr((replace(case, remarks=Remarks()), shape.geometry["sigma"], rational))


def stored(targets: Sequence[tuple[Case, Path]], ranks: Ranks) -> list[Stored]:
    """What each case would find in its file."""

    def look(case: Case, path: Path) -> Stored:
        if not path.exists():
            return Stored("new")
        try:
            saved = Saved(path, Ranks())
            saved.require_same_physics(case)
        except PgbError as error:
            return Stored("unfinished", str(error))
        return Stored("finished" if saved.finishes(case) else "unfinished")

    return list(chain(*ranks.gather([look(*target) for target in targets[ranks.share(len(targets))]])))


def efforts(cases: Sequence[Case], session: Session) -> list[float]:
    """The seconds that each case may take on one core. Those that there is no time to judge get the others' mean."""
    sample = np.random.default_rng(0).permutation(len(cases))[session.ranks.share(len(cases))].tolist()
    deadline, mine = time.process_time() + _ESTIMATING_SECONDS, {}
    for number in sample:
        if session.signalled() or time.process_time() > deadline:
            break
        mine[number] = 0.0
        with suppress(Exception):  # it will fail at once, and say why
            mine[number] = effort(cases[number])
    known = {number: seconds for share in session.ranks.gather(mine) for number, seconds in share.items()}
    mean = sum(known.values()) / (len(known) or 1)
    return [known.get(number, mean) for number in range(len(cases))]
