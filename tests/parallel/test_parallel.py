"""Real ranks: the same numbers and the same file, however many there are."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from commands import SMALL, assert_one_message, pgb, python, require, summary

UNEVEN = [
    "--L",
    "5pi",
    "--N",
    "53",
    "--NF",
    "3",
    "--set",
    "solver.stability=false",
    "--set",
    "right.translation=[1,0,0]",
]
LAYERS = ["--theta", "0", "--set", "left.phase=lamellar", "--set", "right.phase=lamellar"]


def assert_same_result(first, second):
    with h5py.File(first) as one, h5py.File(second) as other:
        assert one.attrs["case"] == other.attrs["case"]
        for name in ("x", "weights", "projection", "indices"):
            assert np.array_equal(one[name], other[name])
        np.testing.assert_allclose(one["phi_hat"], other["phi_hat"], atol=1e-7)


@pytest.mark.parametrize(
    ("case", "counts"),
    [
        (SMALL, [2, 3]),
        ([*UNEVEN, "--method", "lbfgs"], [3]),
        ([*UNEVEN, "--set", "solver.kernel=quartic", "--set", "solver.mass=slice"], [2]),
        pytest.param(["--L", "6", "--N", "30", "--NF", "1"], [7], marks=pytest.mark.medium),  # five modes
        # One mode, and eight slices.
        pytest.param([*LAYERS, "--L", "3", "--N", "4", "--set", "model.scales=[1]"], [9], marks=pytest.mark.medium),
        pytest.param(
            ["--L", "10pi", "--theta", "17pi/63", "--starts", "2", "--method", "lbfgs"],
            [3],
            marks=pytest.mark.medium,
        ),  # refines, and leaves a saddle
        (["--L", "4pi", "--N", "1500", "--NF", "1", "--set", "solver.stability=false"], [3]),  # shares its tables
    ],
    ids=["symmetric", "lbfgs", "quartic", "few modes", "few slices", "every stage", "large N"],
)
def test_any_number_of_ranks_agrees(case, counts):
    alone = summary("run", *case, "-o", "1.h5")
    for ranks in counts:
        result = summary("run", *case, "-o", f"{ranks}.h5", ranks=ranks)
        assert result["ranks"] == ranks
        assert result["energy"] == pytest.approx(alone["energy"], abs=1e-11)
        assert result["gamma_error"] == pytest.approx(alone["gamma_error"], rel=0.01, abs=1e-10)
        assert result.get("stable") == alone.get("stable")
        assert_same_result("1.h5", f"{ranks}.h5")


@pytest.mark.medium
def test_collective_and_turn_by_turn_writing_give_one_file():
    require(h5py.get_config().mpi, "parallel h5py")
    assert summary("doctor", ranks=2)["parallel_hdf5"]
    assert not summary("doctor", env={"PGB_HDF5": "serial"})["parallel_hdf5"]
    summary("run", *SMALL, "-o", "collective.h5", ranks=3)
    summary("run", *SMALL, "-o", "turns.h5", ranks=3, env={"PGB_HDF5": "serial"})
    with h5py.File("collective.h5") as one, h5py.File("turns.h5") as other:
        assert np.array_equal(one["phi_hat"], other["phi_hat"])
        assert abs(one["phi_hat"][()]).max() > 0.1


@pytest.mark.medium
def test_both_transforms_agree():
    require(summary("doctor")["fftw"], "mpi4py-fft")
    matrix = summary("run", *UNEVEN, "--set", "solver.transform=matrix")
    for ranks in (1, 2):
        fftw = summary("run", *UNEVEN, "--set", "solver.transform=fftw", "--force", ranks=ranks)
        assert fftw["energy"] == pytest.approx(matrix["energy"], abs=1e-13)
    with h5py.File("run.h5") as file:
        assert "mpi4py_fft" in json.loads(file.attrs["versions"])


COUNTING = """
import json, sys
from mpi4py import MPI
from pgb.bulk.grains import grains_of
from pgb.case import sources
from pgb.minimise.aabpg import aa_bpg
from pgb.minimise.lbfgs import lbfgs
from pgb.parallel.ranks import Ranks
from pgb.planning.plan import make_plan
from pgb.planning.slabs import Slabs

class Spy:
    calls = []
    def __getattr__(self, name):
        def call(*arguments):
            if name in ("Alltoallw", "Allreduce"):
                sent = arguments[0][0] if name == "Alltoallw" else arguments[0]
                self.calls.append([name, sent.nbytes])
            else:
                self.calls.append([name])
            return getattr(MPI.COMM_WORLD, name)(*arguments)
        return call

ranks = Ranks(Spy())
case = sources.resolve({"grid.L": 15.0, "grid.N": 60, "grid.NF": 3})
plan = make_plan(case, *grains_of(case, ranks), ranks)
found = {}
for method in (aa_bpg, lbfgs):
    steps = method(Slabs(plan.bicrystal, plan.budget, ranks).blended(plan.grid, 0.1, 0.0), 1e-8)
    next(steps), next(steps)
    Spy.calls.clear()
    next(steps)
    found[method.__name__] = list(Spy.calls)
if ranks.root:
    print(json.dumps(found))
"""


def test_the_collectives_of_one_iteration():
    done = python("-c", COUNTING, ranks=2)
    assert done.returncode == 0, done.stderr
    # Rank 0 has 13 of the 25 modes, and 30 of the 60 slices that a symmetric field needs.
    to_slices, to_modes = ["Alltoallw", 16 * 60 * 13], ["Alltoallw", 16 * 30 * 25]
    assert json.loads(done.stdout) == {
        "aa_bpg": [to_slices, ["Allreduce", 8 * 8], to_modes],
        "lbfgs": [to_slices, ["Allreduce", 8 * 7], to_modes, ["Allreduce", 8 * 10]],
    }


def test_the_python_interface_on_ranks():
    Path("script.py").write_text(
        "import pgb\nmodel = pgb.Model()\ngrain = pgb.solve_bulk(model)\n"
        "found = pgb.solve(model, grain.turned(-0.8), grain.turned(0.8), L=15, N=60, NF=3, stability=False)\n"
        "found.save('api.h5', force=True)\n"
        "print(f\"{found.summary['ranks']} {found.gamma:.10f} {found.field(1.0, 2.0):.7f}\\n\", end='')"
    )
    alone, together = python("script.py").stdout, python("script.py", ranks=2).stdout
    assert alone.startswith("1 0.")
    assert together == 2 * f"2{alone[1:]}"


@pytest.mark.parametrize(
    ("words", "cause"),
    [(["--set", "model.epsilon=-1"], "melts"), (["--bogus"], "--bogus"), (["-o", "nowhere/x.h5"], "nowhere")],
)
def test_bad_input_gets_one_message_from_all_ranks(words, cause):
    assert_one_message(pgb("run", *words, ranks=3, timeout=60), cause)


def test_a_log_has_plain_lines_from_one_rank():
    log = pgb("run", *SMALL, ranks=2).stdout
    assert log.count("starting from the blend") == 1
    assert "\x1b" not in log


def test_a_launcher_of_another_mpi_is_explained():
    require(summary("doctor")["mpi"], "an MPI library")
    open_mpi = "Open MPI" in summary("doctor")["mpi"]
    foreign = ("PMI_SIZE", "PMI_RANK") if open_mpi else ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK")
    assert_one_message(pgb("run", env=dict(zip(foreign, "40"))), "rank 0 of its own world")
    assert not Path("run.h5").exists()
