"""Damaged and malformed result files: each gives its contents or one InputError."""

import json
import os
import shutil
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest
from commands import ROOT, assert_one_message, pgb, python
from damaging import READERS
from hypothesis import given, settings
from hypothesis import strategies as st

from pgb.errors import DamagedFile, InputError
from pgb.files import format


def outcomes(path, count, first=0):
    done = python(ROOT / "tests/damaging.py", path, first, count, timeout=600)
    assert done.returncode == 0, done.stderr[-2000:]
    return json.loads(done.stdout)


@pytest.mark.parametrize("count", [150, pytest.param(1500, marks=pytest.mark.slow)])
def test_random_damage_is_never_taken_for_the_truth(tiny_result, count):
    found = outcomes(tiny_result, count)
    assert "misread" not in found
    assert found["refused"] > count / 2


@pytest.mark.parametrize(
    ("name", "first", "count"),
    [
        ("result.h5", 275, 10),  # HDF5 1.10 crashes on seed 280
        pytest.param("checkpoint.h5", 0, 200, marks=pytest.mark.slow),
        pytest.param("bulk.h5", 0, 100, marks=pytest.mark.slow),
    ],
)
def test_random_damage_to_files_with_fewer_checksums_ends_cleanly(name, first, count):
    assert outcomes(ROOT / "tests/data/v1" / name, count, first)["refused"] > count / 3


def replaced(path, old, new):
    content = path.read_bytes()
    assert old in content
    Path("run.h5").write_bytes(content.replace(old, new, 1))
    return Path("run.h5")


def test_status_says_damaged(tiny_result):
    row = format.read_rows(tiny_result)[7].tobytes()
    replaced(tiny_result, row, row[:-3] + bytes([row[-3] ^ 1]) + row[-2:])
    done = pgb("status", "run.h5")
    assert_one_message(done, "damaged", "phi_hat")
    assert done.stdout == "damaged\n"
    assert json.loads(pgb("status", "run.h5", "--json").stdout)["stop_reason"] == "damaged"


def test_a_changed_digit_of_gamma_shows_but_an_edit_is_taken_as_meant(tiny_result):
    with pytest.raises(DamagedFile, match="summary"):
        format.read(replaced(tiny_result, b'"gamma": 0.', b'"gamma": 1.'))
    with h5py.File("run.h5", "r+") as file:
        file.attrs["summary"] = json.dumps({"gamma": 2.0})
        file["weights"][0] = 3.0
    header = format.read(Path("run.h5"))
    assert (header.summary, header.weights[0]) == ({"gamma": 2.0}, 3.0)


@pytest.mark.parametrize("name", ["indices", "bulk/right/indices"])
def test_zero_bits_that_turn_to_ones_show(tiny_result, name):
    """Fletcher's checksum is the same for the words 0000 and ffff."""
    content = bytearray(tiny_result.read_bytes())
    with h5py.File(tiny_result) as file:
        chunk = file[name].id.get_chunk_info(0)
    words = np.frombuffer(content, np.uint16, chunk.size // 2, chunk.byte_offset)
    words[np.flatnonzero(words == 0)[-1]] = 0xFFFF
    Path("run.h5").write_bytes(content)
    with pytest.raises(DamagedFile):
        format.read(Path("run.h5"))


def test_a_pipe_is_refused_without_waiting():
    os.mkfifo("pipe")
    with pytest.raises(InputError, match="not an ordinary file"):
        format.read(Path("pipe"))


JSON = st.sampled_from([None, True, -1, 10**30, 0.5, float("nan"), "text", [], [1], [{}], {}, {"a": 1}])
ARRAYS = st.sampled_from(
    [
        lambda array: array[:0],
        lambda array: array[1:],
        lambda array: array[None],
        lambda array: array.T,
        lambda array: array.ravel()[0],
        lambda array: array * 0,
        lambda array: array * np.nan,
        lambda array: array * 1j,
        lambda array: array * 10**12,
        lambda array: "text",
        None,
    ]
)


@settings(max_examples=80)
@given(data=st.data())
def test_a_file_that_another_program_got_wrong(tiny_result, data):
    path = Path(shutil.copy(tiny_result, "edited.h5"))
    with h5py.File(path, "r+") as file:
        names = []
        file.visit(names.append)
        part = data.draw(st.sampled_from(["array", "attribute", "summary", "restart"]))
        if part == "array":
            name = data.draw(st.sampled_from([name for name in names if isinstance(file[name], h5py.Dataset)]))
            array, change = file[name][()], data.draw(ARRAYS)
            del file[name]
            if change:
                file[name] = change(array)
        elif part == "attribute":
            group = file[data.draw(st.sampled_from(["/", "bulk/left"]))]
            name = data.draw(st.sampled_from(sorted(group.attrs)))
            group.attrs[name] = data.draw(st.sampled_from(["", "[]", "x = 1", -1, np.nan, [1, 2], h5py.Empty("f")]))
        else:
            record = json.loads(file.attrs[part])
            key = data.draw(st.sampled_from(sorted(record)))
            del record[key]
            file.attrs[part] = json.dumps(record | data.draw(st.dictionaries(st.just(key), JSON)))
    for reader in READERS:
        with suppress(InputError), np.errstate(all="ignore"):
            assert reader(path) is not None
