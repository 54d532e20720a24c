"""An error of the file system, or a file that a running job replaces, is never called damage."""

import errno
import io
import itertools
import os
import shutil
from pathlib import Path

import pytest
from commands import TINY, assert_one_message, python, summary

import postproc
from pgb.errors import DamagedFile, InputError
from pgb.files import format, hdf5

READERS = {
    "header": lambda path: format.read(path).summary,
    "rows": lambda path: format.read_rows(path).tolist(),
    "verify": lambda path: format.verify(path).summary,
    "postproc": lambda path: postproc.load(path).slices.tolist(),
}


def failing(monkeypatch, code, when):
    """Make the system's reads and seeks fail beneath pgb, at the calls whose numbers `when` accepts. Gives a count."""
    calls = itertools.count()

    def strike():
        if when(next(calls)):
            raise OSError(code, os.strerror(code))

    class Failing(io.FileIO):
        def readinto(self, buffer):
            strike()
            return super().readinto(buffer)

        def seek(self, *place):
            strike()
            return super().seek(*place)

    monkeypatch.setattr(hdf5, "_Source", type("Source", (hdf5._Source, Failing), {}))
    monkeypatch.setattr(hdf5.time, "sleep", lambda seconds: None)
    return calls


@pytest.mark.parametrize("reader", READERS)
def test_a_stale_handle_at_any_moment_costs_nothing(tiny_result, monkeypatch, reader):
    with monkeypatch.context() as patch:
        calls = failing(patch, errno.ESTALE, lambda call: False)
        truth = READERS[reader](tiny_result)
    count = next(calls)
    assert count > 10
    for moment in range(0, count, 1 if reader == "rows" else 7):
        with monkeypatch.context() as patch:
            failing(patch, errno.ESTALE, moment.__eq__)
            assert READERS[reader](tiny_result) == truth


@pytest.mark.parametrize("code", [errno.ESTALE, errno.EIO, errno.EACCES, errno.ENOTCONN])
def test_a_lasting_failure_is_named(tiny_result, monkeypatch, code):
    failing(monkeypatch, code, lambda call: call > 20)
    with pytest.raises(InputError, match=f"cannot read .*{os.strerror(code)}") as caught:
        format.verify(tiny_result)
    assert not isinstance(caught.value, DamagedFile)


@pytest.mark.parametrize("failures", [1, 99])
def test_status_opens_the_file_again(tiny_result, failures):
    script = f"""
import errno, os, sys
from pgb.cli.main import main
from pgb.files import hdf5
failures, pread, hdf5.time.sleep = iter(range({failures})), os.pread, lambda seconds: None
def stale(*arguments):
    for _ in failures:
        raise OSError(errno.ESTALE, os.strerror(errno.ESTALE))
    return pread(*arguments)
os.pread = stale
sys.exit(main())
"""
    done = python("-c", script, "status", tiny_result)
    if failures == 1:
        assert (done.returncode, done.stdout) == (0, "converged\n")
    else:
        assert_one_message(done, os.strerror(errno.ESTALE), "try again")
        assert "damaged" not in done.stdout + done.stderr


@pytest.mark.parametrize("moment", [0, 4, 9])
def test_a_failure_while_the_file_opens_leaves_nothing_for_hdf5_to_crash_on_at_exit(tiny_result, moment):
    script = f"""
import errno, sys, pytest
sys.path += {[str(folder) for folder in Path(__file__).parents[:2]]}
from pgb.cli.main import main
from test_failing_file_system import failing
failing(pytest.MonkeyPatch(), errno.ESTALE, ({moment}).__eq__)
sys.exit(main())
"""
    done = python("-c", script, "status", tiny_result)
    assert (done.returncode, done.stdout) == (0, "converged\n")


def test_a_file_that_is_replaced_between_two_readings(tiny_result):
    summary("run", *TINY, "--theta", "0.7", "-o", "run.h5")
    header = format.read_header(Path("run.h5"))
    shutil.copy(tiny_result, "run.h5")
    with pytest.raises(InputError, match="was replaced while"):
        format.read_rows(Path("run.h5"), expected=header.checksums)
