import os

import pytest
from submitting import slurm


@pytest.fixture(autouse=True)
def private_cluster():
    if "PGB_PRIVATE_SLURM" not in os.environ:  # never a real cluster's queue
        pytest.skip("run by `make test-slurm`")
    yield
    slurm("scancel", "--user=root")
