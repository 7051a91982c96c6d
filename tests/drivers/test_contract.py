"""The contract of `drivers.base`, checked for every driver against its rig."""

import inspect
import pkgutil
import threading
import time
from importlib import import_module
from itertools import pairwise

import numpy as np
import pytest

from drivers.base import Driver, DriverError
from drivers.table import DRIVERS
from tests.drivers import rigs
from tests.drivers.rigs.base import FAULTS, Rig

DEADLINE_S = 60
# Far above READ_TIMEOUT_S, to allow for a busy machine, and far below systemd's patience.
PROMPT_S = 5
BLOCKS = 4

RIGS = [
    found
    for module in pkgutil.iter_modules(rigs.__path__, f"{rigs.__name__}.")
    for _, found in inspect.getmembers(import_module(module.name), inspect.isclass)
    if issubclass(found, Rig) and found.__module__ == module.name and not inspect.isabstract(found)
]


def for_rigs(fault=None):
    chosen = [rig for rig in RIGS if fault not in rig.cannot]
    return pytest.mark.parametrize("rig", chosen, indirect=True, ids=lambda rig: rig.__name__)


@pytest.fixture
def real_time():
    """For a test of how long a call takes."""


@pytest.fixture
def rig(request, tmp_path, monkeypatch):
    if request.param.in_lockstep and "real_time" not in request.fixturenames:
        request.getfixturevalue("lockstep")
    rig = request.param(tmp_path, monkeypatch)
    yield rig
    rig.unplug()


@pytest.fixture
def driver(rig):
    driver = rig.make_driver(None)
    yield driver
    driver.close()


def reads(driver: Driver):
    """What `read` returns, call after call, each in good time."""
    deadline_s = time.monotonic() + DEADLINE_S
    while (started_s := time.monotonic()) < deadline_s:
        block = driver.read()
        assert time.monotonic() - started_s < PROMPT_S, "read blocked"
        yield block
    pytest.fail("the driver never did what the test was waiting for")


def take(driver, count=BLOCKS):
    blocks = filter(None, reads(driver))
    return [next(blocks) for _ in range(count)]


def assert_unbroken(rig, radar, blocks):
    assert all(len(block.samples) for block in blocks)
    assert all(block.samples.shape[1:] == radar.frame_shape for block in blocks)
    assert all(after.start == before.end for before, after in pairwise(blocks))
    assert not any(block.lost_before for block in blocks[1:])
    rig.assert_intact(np.concatenate([block.samples for block in blocks]))


def assert_streams(rig, driver):
    radar = driver.open()
    if (expected := driver.settings.expected_radar()) is not None:
        for fact in ("kind", "phase_only", "scale_known", "rx_m"):
            assert getattr(expected, fact) == getattr(radar, fact)
    blocks = take(driver)
    assert (blocks[0].start, blocks[0].lost_before) == (0, 0)
    assert_unbroken(rig, radar, blocks)


def assert_released(rig):
    deadline_s = time.monotonic() + DEADLINE_S
    while rig.in_use():
        assert time.monotonic() < deadline_s, "the driver still holds the device"
        time.sleep(0.01)


@pytest.mark.parametrize("type_name", DRIVERS)
def test_every_driver_has_a_rig(type_name):
    assert type_name in {rig.type for rig in RIGS}


@pytest.mark.parametrize("rig_type", RIGS)
def test_a_rig_gives_a_reason_for_each_fault_it_leaves_out(rig_type):
    assert all(fault in FAULTS and reason for fault, reason in rig_type.cannot.items())


@for_rigs()
def test_streams_what_the_device_sends(rig, driver):
    rig.plug()
    assert driver.settings.type == rig.type
    assert_streams(rig, driver)


@for_rigs()
def test_closes_twice_and_opens_again(rig, driver):
    driver.close()
    rig.plug()
    assert_streams(rig, driver)
    driver.close()
    driver.close()
    assert_released(rig)
    assert_streams(rig, driver)


@for_rigs("missing")
def test_missing_at_the_start_then_plugged_in(rig, driver):
    with pytest.raises(DriverError, match=rig.missing_cure or "."):
        driver.open()
    rig.plug()
    assert_streams(rig, driver)


@for_rigs("unplug")
def test_unplugged_in_mid_stream_then_plugged_in(rig, driver):
    rig.plug()
    assert_streams(rig, driver)
    rig.unplug()
    with pytest.raises(DriverError, match=r"\w"):
        for _ in reads(driver):
            pass
    driver.close()
    rig.plug()
    assert_streams(rig, driver)


@pytest.mark.slow
@for_rigs("silence")
def test_a_device_that_falls_silent_blocks_nothing(rig, driver, real_time):
    rig.plug()
    assert_streams(rig, driver)
    rig.silence()
    try:
        next(block for block in reads(driver) if block is None)
    except DriverError as error:
        assert str(error)
    assert driver.silence_hint()
    driver.stop.set()
    started_s = time.monotonic()
    driver.close()
    assert time.monotonic() - started_s < PROMPT_S


@for_rigs("silence")
def test_stop_ends_the_opening_of_a_silent_device(rig, driver, real_time):
    rig.plug()
    rig.silence()
    timer = threading.Timer(0.1, driver.stop.set)
    timer.start()
    started_s = time.monotonic()
    try:
        driver.open()
    except DriverError as error:
        assert str(error)
    driver.close()
    assert time.monotonic() - started_s < PROMPT_S
    timer.join()


@pytest.mark.slow
@for_rigs("garbage")
def test_garbage_is_never_passed_on_and_the_stream_resumes(rig, driver):
    rig.plug()
    radar = driver.open()
    runs = [take(driver)]
    rig.garbage()
    # Read past everything that was already on its way when the garbage was sent.
    wanted = len(rig.sent())
    try:
        while runs[-1][-1].end <= wanted or len(runs[-1]) < 3 * BLOCKS:
            (block,) = take(driver, 1)
            if block.lost_before:
                assert block.start == runs[-1][-1].end + block.lost_before
                runs.append([])
            runs[-1].append(block)
    except DriverError:
        driver.close()
        assert_streams(rig, driver)
    for run in runs:
        assert_unbroken(rig, radar, run)


@pytest.mark.slow
@for_rigs("fragment")
def test_partial_reads_change_nothing(rig, driver):
    rig.plug()
    rig.fragment()
    radar = driver.open()
    assert_unbroken(rig, radar, take(driver, 3 * BLOCKS))


@pytest.mark.slow
@for_rigs("overrun")
def test_an_overrun_is_never_stitched_over(rig, driver):
    rig.plug()
    radar = driver.open()
    before = take(driver)
    rig.overrun()
    try:
        while not (block := take(driver, 1)[0]).lost_before:
            before.append(block)
            assert len(before) < 2000, "the loss went unnoticed"
    except DriverError:
        driver.close()
        assert_streams(rig, driver)
    else:
        assert block.start == before[-1].end + block.lost_before
        assert_unbroken(rig, radar, [block, *take(driver)])
    assert_unbroken(rig, radar, before)
