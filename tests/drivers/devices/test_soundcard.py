import os
import subprocess
import sys
import threading
import time
from contextlib import closing
from ctypes.util import find_library

import numpy as np
import pytest

from drivers.base import DriverError
from drivers.devices import soundcard as driver_module
from drivers.devices.soundcard import SoundcardDriver, SoundcardSettings, audio_decimator
from tests.emulators.person import (
    assert_right_rates,
    blocks_of,
    read_until,
    readings_of,
    samples_of,
)
from tests.emulators.soundcard import Card, SoundSystem

# An ALSA input that plays a file, and a program that records one second from it.
ASOUNDRC = 'pcm.st100 { type file; slave.pcm { type null }; file "/dev/null"; infile "in.raw" }'
RECORD = """
import numpy as np
from drivers.devices.soundcard import SoundcardDriver, SoundcardSettings
driver = SoundcardDriver(SoundcardSettings(device="st100", channel="both"))
driver.open()
blocks = filter(None, iter(driver.read, "never"))
np.save("out", np.vstack([next(blocks).samples for _ in range(20)]))
driver.close()
"""


def driver_for(device="ST100", **settings):
    return closing(SoundcardDriver(SoundcardSettings(device=device, **settings)))


def gain_db(frequency_hz):
    tone = np.sin(2 * np.pi * frequency_hz * np.arange(44_100) / 44_100)[None]
    return 20 * np.log10(audio_decimator(44_100).feed(tone).std() / tone.std())


@pytest.mark.parametrize("rate_hz", [4000, 8000, 11_025, 44_100, 44_101, 48_000, 192_000])
def test_every_card_keeps_the_heart_sounds(rate_hz):
    assert 400 <= rate_hz / audio_decimator(rate_hz).factor < 800


def test_the_filter_is_flat_to_100_hz_and_lets_nothing_fold_there():
    assert max(abs(gain_db(frequency_hz)) for frequency_hz in (20, 80, 100)) < 0.1
    assert max(gain_db(frequency_hz) for frequency_hz in (321, 350, 419, 841, 4201, 20_001)) < -85


def test_decimation_does_not_depend_on_the_cuts():
    rng = np.random.default_rng(0)
    audio = rng.integers(-32768, 32768, (2, 20_000), np.int16)
    parts = np.split(audio, np.sort(rng.choice(20_000, 60)), axis=1)
    pieces = list(map(audio_decimator(44_100).feed, parts))
    np.testing.assert_allclose(np.hstack(pieces), audio_decimator(44_100).feed(audio))


@pytest.mark.slow
def test_from_audio_to_rates(monkeypatch):
    SoundSystem(monkeypatch, card := Card(speed=40))
    with driver_for(channel="both") as driver:
        assert_right_rates(readings_of(driver, 60), card.simulation)


@pytest.mark.slow
def test_from_one_ac_coupled_channel_to_the_heart_rate(monkeypatch):
    SoundSystem(monkeypatch, card := Card(speed=40, highpass_hz=3, breath_depth_mm=2, gain=1))
    with driver_for() as driver:
        assert_right_rates(readings_of(driver, 60), card.simulation, respiration=False)


@pytest.mark.parametrize(("channel", "column"), [("left", 0), ("right", 1)])
def test_the_channel_is_chosen_by_name(monkeypatch, channel, column):
    SoundSystem(monkeypatch, card := Card())
    with driver_for(channel=channel) as driver:
        radar = driver.open()
        blocks = read_until(driver, 420)
    assert (radar.rate_hz, radar.frame_shape, blocks[-1].end) == (420, (1,), 420)
    expected = np.vstack(card.audio)[1575 : 1575 + 44_100, column].mean() / 32768
    assert samples_of(blocks).mean() == pytest.approx(expected, abs=1e-3)


@pytest.mark.skipif(not find_library("portaudio"), reason="needs PortAudio")
def test_through_the_real_portaudio_and_alsa(tmp_path):
    tone = 8192 * np.sin(2 * np.pi * 7 * np.arange(3 * 44_100) / 44_100)
    np.c_[tone, np.full_like(tone, 4096)].astype("<i2").tofile(tmp_path / "in.raw")
    (tmp_path / ".asoundrc").write_text(ASOUNDRC)
    environment = os.environ | {"HOME": str(tmp_path)}
    subprocess.run([sys.executable, "-c", RECORD], cwd=tmp_path, env=environment, check=True)
    left, right = np.load(tmp_path / "out.npy").T
    assert abs(np.fft.rfft(left))[7] / 210 == pytest.approx(0.25, rel=0.001)
    np.testing.assert_allclose(right, 0.125)


def test_clipped_audio_lies_on_the_rails(monkeypatch):
    SoundSystem(monkeypatch, Card(offset=(20, -20)))
    with driver_for(channel="both") as driver:
        rails = driver.open().rails
        assert (samples_of(read_until(driver, 100)) == rails[::-1]).all()


def test_audio_that_nobody_read_in_time_is_counted_as_lost(monkeypatch):
    SoundSystem(monkeypatch, card := Card(speed=100))
    with driver_for() as driver:
        driver.open()
        while len(card.audio) < 250:
            time.sleep(0.01)
        gap = next(block for block in blocks_of(driver) if block.lost_before)
    assert gap.lost_before >= 50 * 21
    assert gap.lost_before % 21 == 0


def test_opening_a_second_card_leaves_the_first_running(monkeypatch):
    system = SoundSystem(monkeypatch, Card("one"), Card("one more"))
    with driver_for("one") as first, driver_for("more") as second:
        first.open()
        second.open()
        assert [stream.active for stream in system.streams] == [True, True]


@pytest.mark.parametrize(
    ("settings", "diagnosis"),
    [
        ({"device": "K-LC1"}, "found 'USB mono', 'USB stereo': plug it in"),
        ({"device": "usb"}, "give more of its name"),
        ({"device": "mono", "channel": "right"}, "only one channel"),
        ({"device": "mono", "rate_hz": 48_000}, "try rate_hz: 44100"),
    ],
)
def test_a_card_that_cannot_be_used_is_diagnosed(monkeypatch, settings, diagnosis):
    SoundSystem(monkeypatch, Card("USB mono", inputs=1), Card("USB stereo"))
    with driver_for(**settings) as driver, pytest.raises(DriverError, match=diagnosis):
        driver.open()


def test_a_missing_library_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    with driver_for() as driver, pytest.raises(DriverError, match=r"\[soundcard\]"):
        driver.open()


@pytest.mark.slow
def test_a_stream_that_stays_active_without_audio_is_given_up(monkeypatch):
    SoundSystem(monkeypatch, card := Card())
    with driver_for() as driver:
        driver.open()
        card.silent = True
        with pytest.raises(DriverError, match="stopped: check its cable"):
            list(blocks_of(driver))


def test_one_failed_start_of_portaudio_is_not_for_ever(monkeypatch):
    SoundSystem(monkeypatch, Card()).failing_starts = 1
    with driver_for() as driver:
        with pytest.raises(DriverError, match="Unanticipated host error"):
            driver.open()
        assert driver.open()


def test_a_failed_start_at_import_is_explained(monkeypatch, tmp_path):
    (tmp_path / "sounddevice.py").write_text("raise Exception('Unanticipated host error')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "sounddevice", raising=False)
    with driver_for() as driver, pytest.raises(DriverError, match="does not start"):
        driver.open()


def test_a_close_that_hangs_is_named_to_the_next_opener(monkeypatch):
    SoundSystem(monkeypatch, Card())
    monkeypatch.setattr(driver_module, "_portaudio_lock", lock := threading.Lock())
    monkeypatch.setattr(driver_module, "_LOCK_TIMEOUT_S", 0.01)
    with lock, driver_for() as driver, pytest.raises(DriverError, match="restart"):
        driver.open()
