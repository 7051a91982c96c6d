import gc
import os
import signal
import uuid

import pytest

from tests.mosquitto import PROGRAM, Mosquitto
from tests.patience import LIMITS, LONG_S, OF_A_STALL

BY_THE_CLOCK = (
    "tests/drivers/devices/",
    "tests/drivers/test_contract.py",
    "tests/outputs/mqtt/test_output.py",
)
WITH_THREADS = ("tests/daemon/", "tests/outputs/", "tests/drivers/devices/", "tests/drivers/test_")
FROM_OUTSIDE = ("VITALD_", "NOTIFY_SOCKET", "WATCHDOG_", "CREDENTIALS_DIRECTORY", "STATE_DIRECTORY")

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A shell's background job ignores SIGINT, and so would every process that a test interrupts.
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)  # Likewise under nohup.


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Slow without being marked: figures of accuracy, every `seed` of a test but its first, and
    the tests that wait for an emulator or a broker.
    """
    first_seeds = {}
    for item in items:
        seed = item.callspec.params.get("seed") if hasattr(item, "callspec") else None
        first_seed = first_seeds.setdefault(item.nodeid.partition("[")[0], seed)
        waits = item.nodeid.startswith(BY_THE_CLOCK)
        if waits or seed != first_seed or item.get_closest_marker("accuracy"):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True, scope="session")
def _no_settings_from_outside(tmp_path_factory):
    """A developer's own variables must not point a test at their broker, service or history."""
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith(FROM_OUTSIDE):
                patch.delenv(name)
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        yield


@pytest.fixture(autouse=True)
def _a_history_of_its_own(_no_settings_from_outside):
    shared = os.environ["XDG_STATE_HOME"]
    os.environ["XDG_STATE_HOME"] = f"{shared}/{uuid.uuid4().hex}"
    yield
    os.environ["XDG_STATE_HOME"] = shared


@pytest.fixture(autouse=True)
def _no_haste(request, monkeypatch):
    """No result may hang on the machine's speed. A test of one of these limits sets it itself."""
    if request.node.nodeid.startswith(WITH_THREADS):
        for limit in (*LIMITS, *OF_A_STALL):
            monkeypatch.setattr(limit, LONG_S)
        gc.freeze()  # A collection over all that earlier tests left would stop every thread.
        request.addfinalizer(gc.unfreeze)


@pytest.fixture
def stopped_mosquitto(tmp_path_factory):
    """A broker with a port of its own, for the test to start."""
    if PROGRAM is None:
        pytest.skip("Mosquitto is not installed")
    broker = Mosquitto(tmp_path_factory.mktemp("mosquitto"))
    yield broker
    broker.stop()


@pytest.fixture
def mosquitto(stopped_mosquitto):
    return stopped_mosquitto.start()
