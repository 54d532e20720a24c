"""What a structure file holds, whatever its format."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from pgb.arrays import Reals

MAX_SITES = 500


class Contents(NamedTuple):
    cell: Reals  # its vectors as rows
    positions: Reals  # Cartesian
    species: Sequence[str]  # of each; "Cr/Fe" where two share a site
    least_occupancy: float
    periodic_along_c: bool = True
    notes: Sequence[str] = ()  # warnings, whose words follow the file's name


Reader = Callable[[], Contents]  # so that a fault in a structure that is not chosen does no harm
