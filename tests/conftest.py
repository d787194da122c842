import os

os.environ["ORT_DISABLE_TELEMETRY"] = "1"
# Tests run side by side, and their matrices are too small to gain from threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

from brainswitch.decoder.native.binding import portable_path

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    if not os.environ.get("BRAINSWITCH_DATA"):
        pytest.skip("BRAINSWITCH_DATA does not name a folder of real recordings")
    return Path(os.environ["BRAINSWITCH_DATA"]).resolve()


@pytest.fixture(scope="module", autouse=True)
def own_runtime_folder():
    """Runs keep their sockets here, apart from any real switch on this computer."""
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setenv("RUNTIME_DIRECTORY", folder)
        yield


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(params=["vector", "portable"])
def each_path(request):
    """Run a kernel's test on this CPU's vector path and on the portable one."""
    if request.param == "vector":
        yield
    else:
        with portable_path():
            yield
