"""The real drivers behind a model of Wi-Fi, on a clock of the test's own."""

from collections import deque
from types import SimpleNamespace

import numpy as np
import pytest

from drivers.base import READ_TIMEOUT_S
from drivers.devices.mr60bha2.driver import Mr60bha2Driver, Mr60bha2Settings
from drivers.devices.serial_adc.driver import SerialAdcDriver, SerialAdcSettings
from drivers.links.rate_check import RateCheck
from tests.emulators.lockstep import replace_time
from tests.emulators.mr60bha2 import VitalsModule

PORT = "socket://127.0.0.1:6638"
DURATION_S = 90


class Wifi:
    """Passes on what waits at random moments, and after a stall at four times real time."""

    def __init__(self, monkeypatch, rounds, rate_hz, seed, stalls=(), burst_s=0.2):
        rng = np.random.default_rng(seed)
        sent_s = np.arange(len(rounds)) / rate_hz
        moments_s = np.cumsum(rng.exponential(burst_s, round(3 * sent_s[-1] / burst_s)))
        due_s = moments_s[np.searchsorted(moments_s, sent_s)] + rng.exponential(0.03, len(rounds))
        for from_s, length_s in stalls:
            held = sent_s >= from_s
            due_s[held] = np.maximum(due_s[held], from_s + length_s + (sent_s[held] - from_s) / 4)
        self._due = deque(zip(np.maximum.accumulate(due_s), rounds, strict=True))
        self.now_s = 0.0
        replace_time(monkeypatch, SimpleNamespace(monotonic=lambda: self.now_s))
        monkeypatch.setattr("drivers.links.unclocked.driver.open_port", lambda *_: self)

    def read(self, gather_s):
        self.now_s = min(max(self.now_s + gather_s, self._due[0][0]), self.now_s + READ_TIMEOUT_S)
        data = b""
        while self._due[0][0] <= self.now_s:
            data += self._due.popleft()[1]
        return data

    def close(self):
        pass


def stream(driver, wifi):
    """The rate and the blocks, under the daemon's own check of that rate."""
    rate_hz = driver.open().rate_hz
    check, blocks = RateCheck(rate_hz, over_network=True), []
    while wifi.now_s < DURATION_S:
        if block := driver.read():
            blocks.append(block)
            check.add(block.end, wifi.now_s)
            assert not check.mismatch
    return rate_hz, blocks


def module_rounds(module):
    return [module.next_round() for _ in module.totals]


def lines(rate_hz):
    codes = 2000 + 500 * np.sin(np.arange((DURATION_S + 20) * rate_hz) / 50)
    return [b"%d\n" % code for code in codes]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("stalls", [(), [(2, 5)], [(8, 4)], [(20, 8), (33, 2), (60, 5)]])
@pytest.mark.parametrize("true_hz", [8, 15.6])
def test_bursts_and_stalls_cost_a_module_nothing(monkeypatch, tmp_path, true_hz, stalls, seed):
    module = VitalsModule(tmp_path, true_hz, duration_s=DURATION_S + 20)
    module.empty(25, 50)
    wifi = Wifi(monkeypatch, module_rounds(module), true_hz, seed, stalls)
    rate_hz, blocks = stream(Mr60bha2Driver(Mr60bha2Settings(port=PORT)), wifi)
    assert rate_hz == pytest.approx(true_hz, rel=0.02)
    assert not any(block.lost_before for block in blocks)
    assert blocks[-1].end == pytest.approx(DURATION_S * true_hz, abs=2 * true_hz)


@pytest.mark.parametrize("lost_s", [0, 3])
def test_of_lines_without_numbers_a_stall_loses_only_what_never_comes(monkeypatch, lost_s):
    rounds = lines(50)
    rounds[31 * 50 : (31 + lost_s) * 50] = [b""] * (lost_s * 50)
    wifi = Wifi(monkeypatch, rounds, 50, seed=0, stalls=[(30, 5)])
    rate_hz, blocks = stream(SerialAdcDriver(SerialAdcSettings(port=PORT)), wifi)
    assert rate_hz == pytest.approx(50, rel=0.02)
    assert any(block.lost_before for block in blocks) == bool(lost_s)
    assert blocks[-1].end == pytest.approx(DURATION_S * 50, abs=50)


@pytest.mark.parametrize("seed", range(3))
def test_lines_lost_during_the_opening_do_not_lower_the_rate(monkeypatch, seed):
    rounds = lines(50)
    rounds[150:250] = [b""] * 100
    wifi = Wifi(monkeypatch, rounds, 50, seed)
    rate_hz, blocks = stream(SerialAdcDriver(SerialAdcSettings(port=PORT)), wifi)
    assert rate_hz == pytest.approx(50, rel=0.02)
    assert blocks[-1].end == pytest.approx(DURATION_S * 50, abs=50)


def test_a_wrong_rate_still_shows(monkeypatch):
    wifi = Wifi(monkeypatch, lines(50), 50, seed=0)
    with pytest.raises(AssertionError, match="should be 53 Hz"):
        stream(SerialAdcDriver(SerialAdcSettings(port=PORT, rate_hz=53)), wifi)
