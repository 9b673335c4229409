import contextlib

import pytest

from harness.runner.pool import ProcessPool


@pytest.fixture(scope="module")
def pool():
    """One worker for all of a file's faults, each of which is loaded as a module of its own."""
    with contextlib.closing(ProcessPool(1)) as pool:
        yield pool
