"""Structure files as databases and people write them: the crystal that is meant, or a message that says why not."""

import gzip
import importlib.util
import itertools
import random
import re
from pathlib import Path

import numpy as np
import pytest
from commands import assert_one_message, pgb, require, summary
from solving import case_of

from pgb.bulk.crystal import facts_of
from pgb.errors import InputError

NAME, NUMBER, HALL = "_symmetry_space_group_name_H-M", "_space_group_IT_number", "_space_group_name_Hall"
BCC, FCC, HCP, DIAMOND = "Im-3m (229)", "Fm-3m (225)", "P6_3/mmc (194)", "Fd-3m (227)"
CUBE, HEXAGONAL, RHOMBIC = (3, 3, 3, 90, 90, 90), (3, 3, 4.9, 90, 90, 120), (3, 3, 3, 60, 60, 60)
STACKED = 1, 1, 6**0.5, 90, 90, 120  # fcc on hexagonal axes
PFC = "--set=model.form=pfc", "--set=model.r=-0.3", "--set=model.mean=-0.3", "--set=left.phase=x"


@pytest.fixture(autouse=True)
def libraries():
    require(all(map(importlib.util.find_spec, ("ase", "gemmi", "spglib"))), "ASE, gemmi and spglib")


def cif(symmetry, sites="Fe1 0 0 0", cell=CUBE, more="", block="test"):
    names = "length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma"
    columns = "label", "fract_x", "fract_y", "fract_z", *more.split()
    lines = [f"data_{block}", *(f"_cell_{name} {value}" for name, value in zip(names, cell)), symmetry, "loop_"]
    return "\n".join([*lines, *(f"_atom_site_{column}" for column in columns), sites, ""])


def operations(*triplets):
    return "\n".join(["loop_", "_symmetry_equiv_pos_as_xyz", *triplets])


IRON = cif(f"{NAME} 'I m -3 m'")
OF_BCC = operations(
    *(
        ",".join(f"{sign}{axis}{shift}" for sign, axis in zip(signs, axes))
        for shift in ("", "+1/2")
        for axes in itertools.permutations("xyz")
        for signs in itertools.product("+-", repeat=3)
    )
)


def understood(content, name="x.cif", choice=""):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    case = case_of(f"--set phases.x.file={name}{choice}")
    return *facts_of(case.phases["x"]).values(), " ".join(case.remarks.warnings)


PLAIN = {
    "second origin": (cif(f"{NAME} 'P n -3 m :2'\n{NUMBER} 224"), FCC, 4),
    "first origin": (cif(f"{NAME} 'P n -3 m :1'"), BCC, 2),
    "diamond": (cif(f"{NAME} 'F d -3 m :2'", "Si .125 .125 .125"), DIAMOND, 8),
    "origin as a letter": (cif(f"{NAME} 'F d -3 m Z'", "Si .125 .125 .125"), DIAMOND, 8),
    "origin in words": (cif(f"{NAME} 'Fd-3m (origin choice 2)'", "Si .125 .125 .125"), DIAMOND, 8),
    "origin in a tag": (cif(f"{NUMBER} 227\n_space_group.IT_coordinate_system_code 2", "Si 1/8 1/8 1/8"), DIAMOND, 8),
    "rhombohedral axes": (cif(f"{NAME} 'R -3 m :R'\n{NUMBER} 166", cell=RHOMBIC), FCC, 1),
    "axes by the cell": (cif(f"{NAME} R-3m", cell=RHOMBIC), FCC, 1),
    "hexagonal axes": (cif(f"{NAME} 'R -3 m :H'\n_space_group_crystal_system trigonal", cell=STACKED), FCC, 3),
    "Hall symbol": (cif(f"{HALL} '-F 4 2 3'"), FCC, 4),
    "number": (cif(f"{NAME} ?\n{NUMBER} 225"), FCC, 4),
    "old name": (cif(f"{NAME} 'I m 3 m'\n{OF_BCC}"), BCC, 2),
    "unknown name beside operations": (cif(f"{NAME} cubic\n{OF_BCC}"), BCC, 2),
    "full name": (cif(f"{NAME} 'F 4/m -3 2/m'"), FCC, 4),
    "full name with a screw": (cif(f"{NAME} 'P 6(3)/m 2/m 2/c'", "Mg 0.333 0.667 0.25", HEXAGONAL), HCP, 2),
    "operations": (cif(OF_BCC), BCC, 2),
    "unquoted generator": (cif(operations("x, y, z", "x+1/2, y+1/2, z", "Y, Z, X")), FCC, 4),
    "fractions": (cif(f"{NAME} P6_3/mmc", "Mg 1/3 2/3 1/4", HEXAGONAL), HCP, 2),
    "label of no element": (IRON.replace("Fe1", "M1"), BCC, 2),
    "open occupancy": (cif(f"{NAME} Im-3m", "Fe 0 0 0 ?", more="occupancy"), BCC, 2),
    "Cartesian": (cif(f"{NUMBER} 1", "Fe 0 0 0\nFe 1.5 1.5 1.5").replace("fract", "Cartn"), BCC, 2),
    "an empty loop": (cif(f"{NAME} '(unknown)'\n{operations()}\n{NUMBER} 1", cell=RHOMBIC), FCC, 1),
    "comments": (IRON.replace("\n", " # a remark\n"), BCC, 2),
    "trailing blanks": (IRON.replace("\n", " \t\n\n"), BCC, 2),
    "upper case": (IRON.upper(), BCC, 2),
    "old Mac": (IRON.replace("\n", "\r"), BCC, 2),
    "uncertainties": (cif(f"{NAME} Im-3m", "Fe 0.0(1) 0. 0", ["2.87(2)"] * 3 + [90] * 3), BCC, 2),
    "word processor": (cif(f"{NAME}\u00a0‘I m −3 m’"), BCC, 2),
    "no quotes": (cif(f"{NAME} I m -3 m\n_chemical_name_common α iron"), BCC, 2),
    "no heading": (IRON.partition("\n")[2], BCC, 2),
    "a broken loop of authors": (f"{IRON}loop_\n_publ_author_name\n_publ_author_address\nA B C\n", BCC, 2),
    "a block without sites": (f"{IRON}data_global\n_journal_year 1999", BCC, 2),
}


@pytest.mark.parametrize("name", PLAIN)
def test_the_crystal_that_is_meant(name):
    content, group, sites = PLAIN[name]
    assert understood(content) == (group, sites, "")


DOUBTFUL = {
    "no atom at C1": (cif(f"{NAME} Fm-3m", "Fe 0 0 0 1\nC1 .5 .5 .5 0", more="occupancy"), FCC, 4),
    "Cr and Fe, and the model's one field treats them alike$": (
        cif(f"{NAME} Im-3m", "Fe1 0 0 0 0.8\nCR1 0 0 0 0.2", more="occupancy"),
        BCC,
        2,
    ),
    "partly occupied": (cif(f"{NAME} Im-3m", "Fe 0 0 0 0.5", more="occupancy"), BCC, 2),
    r"may mean 'F d -3 m:2' \(sites: 16\)": (cif(f"{NAME} 'F d -3 m'"), DIAMOND, 8),
    "contradicts itself.* number 225": (cif(f"{NAME} Im-3m\n{NUMBER} 225"), BCC, 2),
    "contradicts itself.* 'Fm-3m'": (cif(f"{NAME} Fm-3m\n{operations('x,y,z')}"), "Pm-3m (221)", 1),
    "names no space group": (cif("", "Fe 0 0 0\nFe .5 .5 .5"), BCC, 2),
}


@pytest.mark.parametrize("warning", DOUBTFUL)
def test_a_doubt_is_named(warning):
    content, *crystal = DOUBTFUL[warning]
    *found, warnings = understood(content)
    assert found == crystal
    assert re.search(warning, warnings)


REFUSED = {
    "line 15 does not fit: 'Cr2 .25 0 .5 1.0'": cif(f"{NAME} Pm-3n", "Cr1 0 0 0\nCr2 .25 0 .5 1.0"),
    "line 14 does not fit": cif(f"{NAME} Pm-3n", "Cr1 0 0\nCr2 .25 0 .5"),
    "'Q m -3 m', which is unknown": cif(f"{NAME} 'Q m -3 m'"),
    "'fcc', which is unknown": cif(f"{NAME} fcc\n{operations('x,y,z')}"),
    "Hall symbol '-F 9', which is unknown": cif(f"{HALL} '-F 9'"),
    "number 231, which is unknown": cif(f"{NUMBER} 231"),
    "no space group": cif(f"{NAME} ?"),
    "do not fit the space group 'Fm-3m'": cif(f"{NAME} Fm-3m", cell=RHOMBIC),
    "do not fit the space group 'R -3 m :H'": cif(f"{NAME} 'R -3 m :H'", cell=RHOMBIC),
    "'x,y' for a symmetry operation": cif(operations("x,y,z", "x,y")),
    "'0,25' for _atom_site_fract_x of the site Fe": cif(f"{NUMBER} 1", "Fe 0,25 0 0"),
    "'1/0' for": cif(f"{NUMBER} 1", "Fe 1/0 0 0"),
    "no value for _atom_site_fract_z": cif(f"{NUMBER} 1", "Fe 0 0 ?"),
    "no value for _cell_length_b": IRON.replace("_cell_length_b 3", ""),
    "twice, on lines 2 and 15": f"{IRON}_CELL_length_a 4",
    "make no cell": cif(f"{NUMBER} 1", cell=(3, 3, 3, 30, 30, 90)),
    "radians": cif(f"{NUMBER} 1", cell=(3, 3, 3, 1.571, 1.571, 1.571)),
    "no site that holds an atom": cif(f"{NUMBER} 1", "Fe 0 0 0 0", more="occupancy"),
    "more than 500 atoms": cif(f"{NUMBER} 225", "A .03 .11 .2\nB .05 .13 .22\nC .07 .15 .24"),
    "no valid CIF at line 8": cif(f"{NAME} 'I m -3 m"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_its_cause(cause):
    with pytest.raises(InputError, match=f"x.cif .*{re.escape(cause)}"):
        understood(REFUSED[cause])


def test_one_of_several_structures_can_be_chosen():
    both = cif(f"{NUMBER} 229", block="Ferrite") + cif(f"{NUMBER} 225", block="austenite")
    group, _, warning = understood(both)
    assert group == FCC
    assert "(ferrite, austenite)" in warning and "write x.cif@ferrite" in warning
    assert understood(both, choice="@Ferrite") == (BCC, 2, "")
    assert understood(both.replace("austenite", "Ferrite"), choice="@0") == (BCC, 2, "")
    with pytest.raises(InputError, match="no structure 'steel'; it has ferrite, austenite"):
        understood(both, choice="@steel")


def test_so_can_a_frame_of_another_format():
    head = 'Lattice="2 0 0 0 2 0 0 0 2" Properties=species:S:1:pos:R:3'
    frames = f"2\n{head}\nFe 0 0 0\nFe 1 1 1\n1\n{head}\nFe 0 0 0\n"
    assert "write x.extxyz@0" in understood(frames, "x.extxyz")[2]
    assert understood(frames, "x.extxyz", "@0") == (BCC, 2, "")


def test_a_compressed_file_is_read_like_a_plain_one():
    packed = gzip.compress(cif(f"{HALL} '-F 4 2 3'").encode())
    assert understood(packed, "x.cif.gz") == (FCC, 4, "")
    with pytest.raises(InputError, match="cannot read"):
        understood(packed[:-20], "x.cif.gz")


def test_the_cell_has_a_along_x_and_b_in_the_plane():
    from ase.geometry import cellpar_to_cell

    oblique = 3, 3.5, 4, 80, 95, 110
    understood(cif(f"{NUMBER} 1", cell=oblique))
    np.testing.assert_allclose(case_of("--set phases.x.file=x.cif").phases["x"].cell, cellpar_to_cell(oblique))


def test_a_mangled_file_is_read_or_refused_but_raises_nothing_else():
    chance, contents = random.Random(0), [content for content, *_ in PLAIN.values()]
    for _ in range(300):
        words = re.split(r"(\s)", chance.choice(contents))
        words[chance.randrange(len(words))] = chance.choice(["", "?", "loop_", "'", "\n;", "1e99", "x,x,x", *words])
        Path("x.cif").write_text("".join(words), "utf-8")
        try:
            assert case_of("--set phases.x.file=x.cif").phases["x"].sites
        except InputError as error:
            assert "\n" not in str(error)


@pytest.mark.medium
def test_bulk_says_what_it_read_even_if_the_model_does_not_keep_it():
    Path("x.cif").write_text(PLAIN["second origin"][0])
    found = summary("bulk", *PFC, "--set=phases.x.file=x.cif")
    assert (found["space_group"], found["sites"]) == (FCC, 4)
    built_in = summary("bulk", *PFC, "--set=left.phase=fcc", "--set=bulk.relax_cell=true")
    assert found["bulk_energy"] == pytest.approx(built_in["bulk_energy"], abs=1e-12)
    Path("x.cif").write_text(PLAIN["diamond"][0])
    done = pgb("bulk", *PFC, "--set=phases.x.file=x.cif")
    assert done.stdout == f"x: space group {DIAMOND}, with 8 sites in its cell\n"
    assert_one_message(done, "turns into")


PDB = """CRYST1    2.867    2.867    2.867  90.00  90.00  90.00 {:11s}   2
HETATM    1 FE    FE A   1       0.000   0.000   0.000  1.00  0.00          FE
END
"""


@pytest.mark.parametrize(("group", "found"), [("I m -3 m", (BCC, 2)), ("F 2 3", (FCC, 4)), ("P 1", ("Pm-3m (221)", 1))])
def test_a_pdb_file_has_its_space_group(group, found):
    assert understood(PDB.format(group), "x.pdb")[:2] == found


def test_a_symmetry_that_would_be_ignored_is_refused():
    shelx = "TITL iron\nCELL 1.0 2.867 2.867 2.867 90 90 90\nLATT {}\nSFAC Fe\nFe 1 0.0 0.0 0.0 1.0\nEND\n"
    assert understood(shelx.format(-1), "x.res")[1] == 1
    with pytest.raises(InputError, match="save it as a CIF"):
        understood(shelx.format(2), "x.res")


@pytest.mark.parametrize("tag", ["_atom_sites_Cartn_tran_matrix_{}{}", "_atom_sites.fract_transf_matrix[{}][{}]"])
def test_cartesian_sites_follow_the_files_own_axes(tag):
    edges = np.array([[1.5 * 3**0.5, 0, 0], [-1.5, 3, 0], [0, 0, 4.9]])  # as columns, with b along y
    sites = "\n".join(f"Mg {' '.join(map(str, edges @ site))}" for site in ([1 / 3, 2 / 3, 0.25], [2 / 3, 1 / 3, 0.75]))

    def with_matrix(matrix):
        entries = (f"{tag.format(row + 1, column + 1)} {entry:.6f}" for (row, column), entry in np.ndenumerate(matrix))
        return cif("\n".join([f"{NUMBER} 1", *entries]), sites, HEXAGONAL).replace("site_fract", "site_Cartn")

    assert understood(with_matrix(edges if "Cartn" in tag else np.linalg.inv(edges))) == (HCP, 2, "")
    with pytest.raises(InputError, match="does not fit"):
        understood(with_matrix(np.eye(3)))


@pytest.mark.parametrize("group", [f"{NAME} 'F d d d'", f"{NUMBER} 70"])
@pytest.mark.parametrize(("code", "site"), [("2abc", "1/8 1/8 1/8"), ("2cab", "1/8 1/8 1/8"), ("1abc", "0 0 0")])
def test_a_settings_code_may_name_both_origin_and_axes(group, code, site):
    content = cif(f"{group}\n_space_group.IT_coordinate_system_code {code}", f"Pu {site}", (3.2, 5.8, 10.2, 90, 90, 90))
    assert understood(content) == ("Fddd (70)", 8, "")
