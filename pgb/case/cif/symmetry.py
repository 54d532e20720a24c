"""What a CIF says of its symmetry, in up to four ways: operations, a Hall symbol, a name and a number."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import gemmi
import numpy as np
import spglib

from pgb.arrays import Reals
from pgb.case.cif.blocks import Block

_OPERATIONS = "_space_group_symop_operation_xyz", "_symmetry_equiv_pos_as_xyz"
_HALL = "_space_group_name_hall", "_symmetry_space_group_name_hall"
_NAME = "_space_group_name_h-m_alt", "_symmetry_space_group_name_h-m", "_space_group_name_h-m_full"
_NUMBER = "_space_group_it_number", "_symmetry_int_tables_number"
_CHOICE = "_space_group_it_coordinate_system_code", "_symmetry_space_group_setting"
_LIST = "its list of operations"
_SUFFIX = re.compile(r"(.+?)(?::|\(?originchoice|(?=[szhr]$))([12szhr])\)?")
_ORIGINS = {"s": "1", "z": "2"}  # as the ICSD writes them
_MAX_OPERATIONS = 192 * 27  # of the largest group, in a cell of three times the edge
_STRAIN = 0.02  # of the metric: more than rounding, and far less than a wrong setting gives


class Setting(NamedTuple):
    name: str
    operations: Reals  # as 4 × 4 matrices

    def fits(self, cell: Reals) -> bool:
        turns = np.linalg.inv(cell) @ self.operations[:, :3, :3].transpose(0, 2, 1) @ cell
        return bool(abs(turns @ turns.transpose(0, 2, 1) - np.eye(3)).max() < 2 * _STRAIN)


class Statement(NamedTuple):
    """One tag's word on the symmetry, and the settings that it may mean, the usual one first."""

    words: str
    settings: list[Setting]


def statements(block: Block, cell: Reals) -> list[Statement]:
    """Those that are understood and fit the cell, the most explicit first. Empty if the file is silent on symmetry."""
    given = list(_statements(block))
    known = [each for each in given if each.settings]
    # Some programs list x,y,z whatever the group is.
    idle = [each for each in known if each.words == _LIST and len(each.settings[0].operations) == 1]
    if not known or len(idle) == len(known) < len(given):
        if not any(tag.startswith(("_symmetry", "_space_group")) for tag in block.columns):
            return []
        unknown = next((f"{each.words}, which is unknown" for each in given if not each.settings), "no space group")
        raise ValueError(f"has {unknown}; give a name such as _space_group_name_H-M_alt 'F m -3 m', or the operations")
    fitting = [Statement(words, [each for each in settings if each.fits(cell)]) for words, settings in known]
    if not fitting[0].settings:
        raise ValueError(
            f"has a cell whose edges and angles do not fit {fitting[0].words}; give that group's cell, "
            "or the group 'P 1' and all the sites"
        )
    return [each for each in fitting if each.settings]


def _statements(block: Block) -> Iterator[Statement]:
    choice = "".join(block.texts(*_CHOICE)[:1]).lower()
    for tag in _OPERATIONS:
        if texts := block.texts(tag):
            yield Statement(_LIST, [_setting("as listed", _listed(texts))])
    for text in block.texts(*_HALL):
        settings = []
        with suppress(RuntimeError, ValueError):
            settings.append(_setting(text, gemmi.symops_from_hall(text)))
        yield Statement(f"the Hall symbol {text[:40]!r}", settings)
    for text in block.texts(*_NAME):
        name = re.sub(r"[\s_]|\((?=\d\))|(?<=\(\d)\)", "", text.lower())
        name, suffix = found.groups() if (found := _SUFFIX.fullmatch(name)) else (name, choice)
        group = gemmi.find_spacegroup_by_name(name) or _by_full_name().get(name.replace("-", ""))
        groups = [each for each in gemmi.spacegroup_table() if group and each.hm == group.hm]
        yield Statement(f"the space group {text[:40]!r}", _chosen(groups, _ORIGINS.get(suffix, suffix)))
    for text in block.texts(*_NUMBER):
        groups = [each for each in gemmi.spacegroup_table_itb() if str(each.number) == text.lstrip("0")]
        yield Statement(f"the space group number {text[:40]}", _chosen(groups, choice))


def _chosen(groups: list[gemmi.SpaceGroup], choice: str) -> list[Setting]:
    """The choice is an origin, the axes, or both, as in 2, cab and 2cab."""
    origin = choice[:1] if choice[:1] in "12hr" else ""
    axes = choice.removeprefix(origin)
    groups = [group for group in groups if group.ext.lower() == origin] or groups
    groups = [group for group in groups if axes and (group.qualifier or "abc") == axes] or groups
    return [_setting(group.xhm(), group.operations()) for group in groups]


def _setting(name: str, operations: Iterable[gemmi.Op]) -> Setting:
    return Setting(name, np.array([operation.float_seitz() for operation in operations]))


def _listed(texts: list[str]) -> Iterator[gemmi.Op]:
    # Without its quotes, "x, y, z" is three values.
    triplets = "\n".join(texts).replace(",\n", ",").split("\n")
    if len(triplets) > _MAX_OPERATIONS:
        raise ValueError(f"has {len(triplets)} symmetry operations, and the limit is {_MAX_OPERATIONS}")
    for triplet in triplets:
        try:
            yield gemmi.Op(triplet)
        except (RuntimeError, ValueError):
            raise ValueError(f"has {triplet[:40]!r} for a symmetry operation; write one as '-y, x, z+1/2'") from None


@cache
def _by_full_name() -> dict[str, gemmi.SpaceGroup]:
    """Such as F 4/m -3 2/m, which gemmi does not know. Older books leave out the bar."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        kinds = [spglib.get_spacegroup_type(number) for number in range(530, 0, -1)]
    return {
        re.sub(r"[ _-]", "", kind.international_full.lower()): gemmi.find_spacegroup_by_ops(
            gemmi.symops_from_hall(kind.hall_symbol)
        )
        for kind in kinds
        if "/" in kind.international_full
    }
