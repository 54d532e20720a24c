import os
from importlib import util

for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")

import pytest  # noqa: E402
from commands import TINY, require, summary  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

from pgb.space import pointwise  # noqa: E402

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def tiny_result(tmp_path_factory):
    """A converged result file, to be copied before it is changed."""
    path = tmp_path_factory.mktemp("tiny") / "run.h5"
    summary("run", *TINY, "-o", path)
    return path


@pytest.fixture(scope="session")
def orix(tmp_path_factory):
    """For this process and those that it starts. No test imports orix in another way."""
    require(util.find_spec("orix"), "orix")
    # Two processes that fill one cache at once can leave code in it that crashes every later import (numba#10128).
    os.environ["NUMBA_CACHE_DIR"] = str(tmp_path_factory.mktemp("numba"))
    os.environ["NUMBA_DISABLE_JIT"] = "1"  # compiling would take half a minute
    import orix.quaternion
    import orix.vector

    return orix


@pytest.fixture(params=["compiled", "numpy"])
def either_loops(request, monkeypatch):
    if request.param == "compiled":
        require(pointwise.fused, "the compiled loops")
    else:
        monkeypatch.setattr(pointwise, "fused", None)
