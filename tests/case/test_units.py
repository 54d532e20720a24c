"""[units], from the case to the summary, the table and the atoms."""

import csv
from pathlib import Path

import numpy as np
import pytest
from commands import TINY, assert_one_message, pgb, python, summary

from pgb import InputError
from pgb.case.units import Units, energy_density, length
from pgb.case.values import checked

EV = 1.602176634e-19
UNITS = "--set", "units.length=0.5 Å", "--set", "units.energy_density=2 eV/nm^2"


@pytest.mark.parametrize(
    ("unit", "density", "metres", "gamma", "kind"),
    [
        ("0.33501 Å", "9.236e12 J/m^3", 0.33501e-10, 309.415236, "J/m^2"),
        ("1/4 nm", "2 eV/Å³", 0.25e-9, 0.5e21 * EV, "J/m^2"),
        ("2angstrom", "3 GPa", 2e-10, 0.6, "J/m^2"),
        ("nm", "5 J m^-3", 1e-9, 5e-9, "J/m^2"),
        ("1 pm", "4 eV/nm2", 1e-12, 4e6 * EV, "J/m"),
    ],
)
def test_the_usual_spellings_convert(unit, density, metres, gamma, kind):
    found = Units(length(unit), energy_density(density)).summary(
        {"gamma": 2, "gamma_error": 1, "L": 3, "disordered_width": 4}
    )
    wanted = {"gamma": 2 * gamma, "gamma_error": gamma, "L": 3 * metres, "disordered_width": 4 * metres}
    assert found == {"si": pytest.approx(wanted, rel=1e-9, abs=0), "si_gamma_unit": kind}


@pytest.mark.parametrize(
    ("text", "cause"),
    [(3, "its unit"), ("3 A", "ampere"), ("3 furlongz", "unknown"), ("-3 nm", "positive"), ("1 m^9^9^9", "its unit")],
)
def test_a_bad_length_is_refused_with_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        checked("units.length", length, text)


def test_half_a_table_and_an_energy_per_area_in_3d_are_refused():
    assert_one_message(pgb("run", *UNITS[:2]), "units.energy_density")
    assert_one_message(pgb("run", "--twist", "10deg", "--dry-run", *UNITS), "per area")


def test_pint_is_loaded_only_for_units():
    assert "pint" not in python("-X", "importtime", "-m", "pgb", "run", *TINY).stderr


@pytest.mark.medium
def test_units_add_to_the_results_and_change_nothing_else():
    plain = summary("sweep", *TINY, "--theta", 0.3, "-o", "out")["cases"][0]
    python("-m", "postproc", "export", f"out/{plain['file']}", "-o", "plain.extxyz")
    assert "eV/nm" in pgb("sweep", *TINY, *UNITS, "--theta", 0.3, "-o", "out").stdout
    with Path("out/summary.csv").open(encoding="utf-8") as file:
        (row,) = csv.DictReader(file)
    assert float(row["gamma"]) == pytest.approx(plain["gamma"], abs=1e-9)
    assert float(row["si.gamma"]) == pytest.approx(plain["gamma"] * 0.1 * EV / 1e-9, rel=1e-7, abs=0)
    python("-m", "postproc", "export", f"out/{plain['file']}", "-o", "real.extxyz")
    before, after = (np.loadtxt(f"{name}.extxyz", skiprows=2, usecols=(1, 2)) for name in ("plain", "real"))
    assert after == pytest.approx(before / 2, abs=1e-5)


BOHR, HARTREE = 5.29177210e-11, 4.35974472e-18


@pytest.mark.parametrize(
    ("unit", "density", "gamma"),
    [
        ("2 a0", "3 E_h/a0^3", 6 * HARTREE / BOHR**2),
        ("2 a_0", "3 Hartree/Bohr**3", 6 * HARTREE / BOHR**2),
        ("1 nm", "1000 k_B K/nm^3", 1.380649e-2),
        ("1 nm", "5 J/(m^3)", 5e-9),
        ("1 nm", "5 J*m^(-3)", 5e-9),
        ("1 nm", "6.02214076 kJ/(mol N_A nm³)", 1e-2),
    ],
)
def test_so_do_atomic_units_and_brackets(unit, density, gamma):
    found = Units(length(unit), energy_density(density)).summary({"gamma": 1})
    assert found["si"]["gamma"] == pytest.approx(gamma, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("kind", "text", "advice"),
    [
        (length, "0.633 au", "bohr"),
        (length, "0.633 a.u.", "bohr"),
        (length, "3 Pm", "petameter"),
        (energy_density, "1 eV/au^3", "bohr"),
        (energy_density, "1500 k_B degC/nm^3", "in K"),
        (energy_density, "1500 kB K/nm^3", "k_B"),
        (energy_density, "1 J/(m^3", "cannot be read"),
    ],
)
def test_a_unit_that_cannot_be_meant_is_refused(kind, text, advice):
    with pytest.raises(InputError, match=advice):
        checked("units", kind, text)
