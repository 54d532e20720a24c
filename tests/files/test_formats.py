"""Files of every released format version still open. Those under data/ must never be written again."""

import shutil

import h5py
import numpy as np
import pytest
from commands import ROOT, python, summary

from pgb.errors import InputError
from pgb.files import format

VERSIONS = [ROOT / f"tests/data/v{version}" for version in range(1, format.FORMAT_VERSION + 1)]


@pytest.fixture(params=VERSIONS, ids=lambda folder: folder.name)
def folder(request):
    return request.param


def test_a_result_opens_whole(folder):
    header = format.read_header(folder / "result.h5")
    with h5py.File(folder / "result.h5") as file:
        assert np.array_equal(format.read_rows(folder / "result.h5", expected=header.checksums), file["phi_hat"])
        assert set(header.history) == set(file["history"])
    assert [grain.phase for grain in header.grains.values()] == ["lamellar", "stripes"]
    assert format.read(folder / "bulk.h5").grain.energy == header.grains["left"].energy


def test_its_case_and_its_checkpoint_reach_the_result(folder):
    energy = format.read_header(folder / "result.h5").summary["energy"]
    shutil.copy(folder / "checkpoint.h5", "resumed.h5")
    for output in ("resumed.h5", "fresh.h5"):
        found = summary("run", folder / "case.toml", "--resume", "-o", output)
        assert found["energy"] == pytest.approx(energy, abs=1e-12)


def test_postproc_reads_it(folder):
    done = python("-m", "postproc", "spectrum", folder / "result.h5", "--json")
    assert done.returncode == 0, done.stderr
    assert '"primary": [[' in done.stdout


def test_a_result_that_a_newer_hdf5_has_repacked_is_not_called_damaged():
    """The file is from `h5repack -L` of HDF5 2.2."""
    path = ROOT / "tests/data/repacked-by-hdf5-2.h5"
    if h5py.version.hdf5_version_tuple >= (2,):
        assert format.verify(path).summary["converged"]
    else:
        with pytest.raises(InputError, match="by a newer HDF5") as refusal:
            format.verify(path)
        assert "damaged" not in str(refusal.value)
