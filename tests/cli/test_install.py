"""pgb as pip installs it: outside the checkout, from wheels alone, and with parts of the stack missing."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from importlib.util import find_spec
from pathlib import Path

import h5py
import numpy as np
import pytest
from commands import ENVIRONMENT, MPIRUN, ROOT, SMALL, assert_one_message, finish, pgb, require, summary

NO_MPI = {"MPI4PY_LIBMPI": "/no/libmpi.so"}
can_hide_mpi = pytest.mark.skipif(not find_spec("mpi4py._mpiabi"), reason="this mpi4py is linked to one MPI library")


def call(*words, env=None, timeout=600):
    """Without the checkout on the path, and with a compiler that always fails."""
    environment = os.environ | ENVIRONMENT | {"PYTHONPATH": "", "CC": "false", "CXX": "false", "MPICC": "false"}
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return finish(subprocess.Popen(list(map(str, words)), env=environment | (env or {}), text=True, **pipes), timeout)


def output(*words, **options):
    done = call(*words, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def installed(folder, requirement):
    output(sys.executable, "-m", "venv", folder)
    output(folder / "bin/python", "-m", "pip", "install", requirement)
    return folder / "bin/python"


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy, since a build litters its folder."""
    folder = tmp_path_factory.mktemp("source")
    for name in ("pgb", "postproc"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__", "*.so"))
    for name in ("README.md", "pyproject.toml", "setup.cfg", "setup.py"):
        shutil.copy(ROOT / name, folder)
    return folder


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    copy = shutil.copytree(source, folder / "copy")
    output(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, copy)
    (built,) = folder.glob("*.whl")
    return built


@pytest.fixture(scope="module")
def python(wheel, tmp_path_factory):
    return installed(tmp_path_factory.mktemp("from wheel"), wheel)


@pytest.fixture
def energy():
    """The checkout's own result, which it leaves in reference.h5."""
    return pytest.approx(summary("run", *SMALL, "-o", "reference.h5")["energy"], abs=1e-11)


@pytest.mark.medium
def test_without_a_compiler_the_wheel_holds_every_file_but_the_compiled_loops(wheel):
    files = [path for name in ("pgb", "postproc") for path in (ROOT / name).rglob("*") if path.is_file()]
    wanted = {path.relative_to(ROOT).as_posix() for path in files if "__pycache__" not in path.parts}
    wanted = {name for name in wanted if not name.startswith("pgb/space/_fused.")}
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == wanted


@pytest.mark.medium
def test_an_editable_install_is_not_hidden_by_its_clone(source):
    clone = shutil.copytree(source, "pgb")
    output(sys.executable, "-m", "venv", "--without-pip", "venv")
    output(
        sys.executable, "-m", "pip", "--python", "venv/bin/python", "install", "--no-deps", "--editable", f"./{clone}"
    )
    found = output("venv/bin/python", "-c", "import pgb; print(pgb.__file__)")
    assert Path(found.strip()).samefile("pgb/pgb/__init__.py")


@can_hide_mpi
def test_one_process_needs_no_mpi_library(energy):
    assert summary("doctor", env=NO_MPI)["mpi"] is None
    assert summary("run", *SMALL, env=NO_MPI)["energy"] == energy


@can_hide_mpi
def test_several_processes_without_an_mpi_library_are_refused():
    assert_one_message(pgb("run", *SMALL, ranks=2, env=NO_MPI), "no MPI library")


@pytest.mark.slow
def test_an_installed_wheel_solves_and_reports_without_mpi(python, energy):
    assert Path(output(python, "-c", "import pgb; print(pgb.__file__)").strip()).is_relative_to(python.parent.parent)
    facts = json.loads(output(python.with_name("pgb"), "doctor", "--json", env=NO_MPI))
    assert (facts["mpi"], facts["parallel_hdf5"], facts["fftw"], facts["compiled_loops"]) == (None, False, False, False)
    assert json.loads(output(python, "-m", "pgb", "run", *SMALL, "--json", env=NO_MPI))["energy"] == energy
    output(python, "-m", "postproc", "report", "run.h5", "-o", "report", env=NO_MPI)
    assert Path("report/index.html").stat().st_size


@pytest.mark.slow
def test_serial_h5py_writes_the_same_file_from_several_ranks(python, energy):
    require(MPIRUN, "mpirun")
    result = json.loads(output(MPIRUN, "-n", 3, python, "-m", "pgb", "run", *SMALL, "--json", timeout=120))
    assert (result["ranks"], result["energy"]) == (3, energy)
    with h5py.File("run.h5") as file, h5py.File("reference.h5") as reference:
        assert list(file) == list(reference)
        np.testing.assert_allclose(file["phi_hat"], reference["phi_hat"], atol=1e-6)


@pytest.mark.slow
def test_a_git_url_installs(source, energy, tmp_path):
    require(shutil.which("git"), "git")
    git = ["git", "-C", shutil.copytree(source, tmp_path / "repository"), "-c", "user.name=a", "-c", "user.email=a@b"]
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "Copy"]):
        output(*git, *words)
    python = installed(tmp_path / "venv", f"git+{(tmp_path / 'repository').as_uri()}")
    assert json.loads(output(python, "-m", "pgb", "run", *SMALL, "--json"))["energy"] == energy


@pytest.mark.slow
def test_the_mpich_extra_brings_its_own_mpi_whose_launcher_suits_no_other(wheel, energy, tmp_path):
    python = installed(tmp_path / "venv", f"{wheel}[mpich]")
    launcher = [python.with_name("mpiexec"), "-n", 2]
    result = json.loads(output(*launcher, python, "-m", "pgb", "run", *SMALL, "--json", timeout=120))
    assert (result["ranks"], result["energy"]) == (2, energy)

    require("Open MPI" in (summary("doctor")["mpi"] or ""), "Open MPI")
    words = "-m", "pgb", "run", *SMALL, "-o", "mixed.h5"
    mixed = call(*launcher, sys.executable, *words, env={"PYTHONPATH": str(ROOT)}, timeout=120)
    assert_one_message(mixed, "another MPI", "Open MPI")
    reverse = call(MPIRUN, "-n", 2, python, *words, timeout=120)
    assert_one_message(reverse, "another MPI", "MPICH")
    assert not Path("mixed.h5").exists()
