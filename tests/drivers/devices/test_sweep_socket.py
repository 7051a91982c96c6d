from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest

from drivers.base import DriverError
from drivers.devices.sweep_socket import SweepSocketDriver, SweepSocketSettings
from drivers.simulator.presets import PRESETS, RADARS
from drivers.simulator.simulation import Simulation
from tests.drivers.rigs.sweep_socket import SMALL
from tests.drivers.test_contract import take
from tests.emulators.sweep_sender import SweepSender, description, sweep
from vitald.monitor import Monitor

VALUES = np.ones(SMALL.frame_shape, complex)


@pytest.fixture
def serve():
    with ExitStack() as stack:

        def serve(*pieces, **settings):
            sender = SweepSender(lambda: pieces)
            sender.start()
            stack.callback(sender.stop)
            driver = SweepSocketDriver(
                SweepSocketSettings(**{"port": sender.port, "timeout_s": 30, **settings})
            )
            stack.callback(driver.close)
            return driver

        yield serve


@pytest.mark.slow
def test_people_are_found_through_the_socket(serve):
    scene, radar = PRESETS["through_wall"].scene, RADARS["mimo"]
    frames = Simulation(scene, radar).read_seconds(22)
    driver = serve(description(radar), *(sweep(*numbered) for numbered in enumerate(frames)))
    monitor = Monitor(driver.open())
    readings = [r for block in take(driver, len(frames)) for r in monitor.feed_block(block)]
    found_m = sorted(subject.position_m for subject in readings[-1].subjects)
    np.testing.assert_allclose(found_m, [person.place_m for person in scene.people], atol=0.12)


def test_the_radar_is_the_one_described(serve):
    assert serve(description(SMALL, carrier_hz=2e9)).open() == SMALL


def test_the_carrier_is_the_middle_of_the_band_unless_given(serve):
    assert serve(description(SMALL)).open().carrier_hz == pytest.approx(1.764e9)


def test_the_configured_wall_wins(serve):
    driver = serve(description(SMALL, carrier_hz=2e9), wall_thickness_m=0, wall_permittivity=3)
    assert driver.open() == replace(SMALL, wall_thickness_m=0, wall_permittivity=3)


def test_losses_are_counted_across_the_wrap_and_a_repeated_description(serve):
    first, *later = (sweep(number, VALUES) for number in (2**32 - 2, 2**32 - 1, 0, 4))
    driver = serve(description(SMALL), first, description(SMALL), *later)
    driver.open()
    assert [(b.start, b.lost_before) for b in take(driver, 4)] == [(0, 0), (1, 0), (2, 0), (6, 3)]


@pytest.mark.parametrize(
    ("then", "complaint"),
    [
        (sweep(500, VALUES), "number 500 when 501 was due"),
        (sweep(0, VALUES), "it restarted"),
        (sweep(10**6, VALUES), "it restarted"),
        (description(SMALL, fs=10), "changed its description"),
        (b"oops", "starts with b'VSW1'.*docs/hardware/sweep_socket.md"),
    ],
    ids=["repeat", "back", "leap", "description", "garbage"],
)
def test_a_break_in_the_stream_ends_it(serve, then, complaint):
    driver = serve(description(SMALL), sweep(500, VALUES), then)
    driver.open()
    take(driver, 1)
    with pytest.raises(DriverError, match=complaint):
        take(driver, 1)


@pytest.mark.parametrize(
    ("greeting", "complaint"),
    [
        (b"SSH-2.0-OpenSSH\r\n", "not b'SSH-'"),
        (description(SMALL, fs=1), "impossible radar: the sample rate"),
        (description(SMALL, freqs_hz=[1.75, 2.25]), "impossible radar: the carrier in Hz is 2"),
    ],
    ids=["service", "rate", "gigahertz"],
)
def test_a_wrong_greeting_is_named(serve, greeting, complaint):
    with pytest.raises(DriverError, match=complaint):
        serve(greeting).open()


def test_a_sender_that_says_nothing_times_out(serve):
    with pytest.raises(DriverError, match=r"no description within 0\.5 s"):
        serve(timeout_s=0.5).open()
