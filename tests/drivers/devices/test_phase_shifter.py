import sys
import threading
import time
from itertools import islice, pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from pydantic import ValidationError
from pymeasure.instruments.keysight import KeysightE36312A
from pyvisa.resources import MessageBasedResource

from drivers.base import Driver, DriverError, DriverSettings
from drivers.devices.phase_shifter.driver import PhaseShiftedDriver
from drivers.devices.phase_shifter.settings import PhaseShifterSettings
from drivers.radar import Radar
from drivers.simulator.driver import SimulatorDriver, SimulatorSettings
from tests.emulators.e36312a import PowerSupply, pulsar_deg
from tests.emulators.e36312a_links import LanPort, UsbPort
from tests.emulators.person import blocks_of


class PhaseProbe(Driver):
    """A radar with a buffer, each of whose samples is the true phase when it was taken."""

    RATE_HZ = 1000

    def __init__(self, supply):
        super().__init__(DriverSettings(type="probe"))
        self.supply = supply

    def _open(self):
        self.opened_s = time.monotonic()
        return Radar.cw(rate_hz=self.RATE_HZ, carrier_hz=2.4e9, channels=1)

    def read(self):
        times_s = self.opened_s + (self._next_sample + np.arange(20)) / self.RATE_HZ
        time.sleep(max(0, times_s[-1] - time.monotonic()))
        volts = (self.supply.terminal_volts(2, time_s) for time_s in times_s)
        return self._block(np.array([[pulsar_deg(value)] for value in volts]))


@pytest.fixture
def supply():
    return PowerSupply()


@pytest.fixture(params=["lan", "usb"])
def link(request, supply, monkeypatch):
    link = LanPort(supply) if request.param == "lan" else UsbPort(supply, monkeypatch)
    link.plug()
    yield link
    link.close()


@pytest.fixture
def make(link, monkeypatch):
    monkeypatch.setattr("drivers.devices.phase_shifter.driver._CHECK_EVERY_S", 0.02)
    drivers, defaults = [], {"settling_s": 0.01, "timeout_s": 30}

    def make(inner=None, **settings):
        settings = PhaseShifterSettings(**{**defaults, **link.settings, **settings})
        drivers.append(PhaseShiftedDriver(inner or PhaseProbe(link.supply), settings))
        return drivers[-1]

    yield make
    for driver in drivers:
        driver.close()


@pytest.fixture
def impatient(supply, monkeypatch):
    """Only a query that the supply will never answer times out soon."""
    write, read = MessageBasedResource.write, MessageBasedResource.read_bytes
    sent = []

    def read_bytes(link, *args, **keys):
        if sent[-1] in supply.unknown:
            link.timeout = 100
        return read(link, *args, **keys)

    monkeypatch.setattr(MessageBasedResource, "read_bytes", read_bytes)
    monkeypatch.setattr(
        MessageBasedResource, "write", lambda link, line: sent.append(line) or write(link, line)
    )


def settled(driver):
    return next(block for block in blocks_of(driver) if not block.settling)


def test_pymeasure_works_against_the_emulator(link):
    usb = link.settings.get("usb")
    name = (
        "USB0::10893::4354::MY59000001::INSTR" if usb else f"TCPIP::127.0.0.1::{link.port}::SOCKET"
    )
    endings = {"read_termination": "\n", "write_termination": "\n"}
    psu = KeysightE36312A(name, visa_library="@py", timeout=20_000, **endings)
    psu.reset()
    psu.clear()
    psu.ch_2.voltage_setpoint, psu.ch_2.current_limit, psu.ch_2.output_enabled = 2.5, 0.02, True
    assert "E36312A" in psu.id and psu.complete == "1"
    assert (psu.ch_2.voltage_setpoint, psu.ch_2.current_limit) == (2.5, 0.02)
    assert psu.ch_2.output_enabled and not psu.ch_1.output_enabled
    time.sleep(0.05)
    assert (psu.ch_2.voltage, psu.ch_2.current) == pytest.approx((2.5, 2.5e-5))
    assert not psu.check_errors()
    psu.write("VOLT 10, (@1)")
    assert psu.check_errors()[0][0] == -222
    psu.adapter.close()


def test_sets_its_limits_first_and_touches_no_other_output(make, supply):
    supply.execute("VOLT 5,(@1);:OUTP ON,(@1);:VOLT 20,(@2)")
    driver = make()
    assert driver.open().phase_shifter
    shifter = supply.channels[2]
    assert (shifter.on, shifter.amperes, shifter.protection) == (True, 0.02, 10.5)
    for phase_deg in (-1e6, -50, 82, 130, 1e6):
        driver.request_phase(phase_deg)
    assert max(aim for _, _, aim in shifter.steps) == 5
    driver.close()
    assert (shifter.on, shifter.volts) == (False, 0)
    assert (supply.channels[1].on, supply.channels[1].volts) == (True, 5)
    assert not supply.errors and not any("RST" in line for line in supply.lines)


@pytest.mark.parametrize(("asked", "given"), [(-50, -50), (13, 13), (300, -60), (120, -60)])
def test_the_label_is_the_phase_in_force(make, asked, given):
    driver = make()
    driver.open()
    driver.request_phase(asked)
    block = settled(driver)
    assert block.phase_deg == given
    assert block.samples == pytest.approx(given, abs=2)


@pytest.mark.slow
def test_a_backlog_and_a_slow_supply_are_never_labelled_settled(make, supply):
    supply.slew_s = 0.03
    driver = make()
    driver.open()
    blocks = [settled(driver)]
    for phase_deg in (60, -120):
        time.sleep(0.3)
        driver.request_phase(phase_deg)
        time.sleep(0.1)
        while blocks[-1].phase_deg != phase_deg or blocks[-1].settling:
            blocks.append(driver.read())
        blocks += islice(blocks_of(driver), 3)
    assert all(after.start == before.end for before, after in pairwise(blocks))
    for block in blocks:
        assert block.settling or block.samples == pytest.approx(block.phase_deg, abs=2)


def test_a_latched_trip_is_cleared_at_zero_volts(make, supply):
    supply.execute("VOLT:PROT 3,(@2);:VOLT 20,(@2);:OUTP ON,(@2)")
    assert supply.channels[2].tripped
    driver = make()
    driver.open()
    assert supply.channels[2].on and not supply.channels[2].tripped
    assert max(aim for _, _, aim in supply.channels[2].steps) == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"identity": "Keysight Technologies,E36311A,MY1,1"}, "expected an E36312A.*E36311A"),
        ({"pairing": "SER"}, "coupled"),
        ({"switched_together": (1, 2)}, "output 2 is coupled.*COUP:CHAN"),
        ({"switched_together": (1, 2, 3)}, "output 2 is coupled.*COUP:CHAN"),
    ],
)
def test_a_supply_that_is_not_ours_to_set_is_left_alone(make, supply, change, message):
    vars(supply).update(change)
    with pytest.raises(DriverError, match=message):
        make().open()
    assert all(line.strip().endswith("?") for line in supply.lines)


@pytest.mark.slow
def test_output_1_can_be_coupled_too(make, supply):
    supply.switched_together = (1, 3)
    with pytest.raises(DriverError, match="output 1 is coupled"):
        make(output=1).open()


def test_a_coupling_of_the_other_outputs_is_their_own_affair(make, supply):
    supply.switched_together = (1, 3)
    make().open()
    assert [channel.on for channel in supply.channels.values()] == [False, True, False]


@pytest.mark.slow
def test_one_unknown_query_does_not_hide_the_answer_to_the_next(make, supply, impatient):
    supply.unknown, supply.pairing = {"OUTP:COUP:CHAN?"}, "PAR"
    with pytest.raises(DriverError, match=r"output 2 is coupled.*PAIR. gives 'PAR'"):
        make().open()


def test_firmware_without_the_coupling_queries_still_works(make, supply, caplog, impatient):
    supply.unknown = {"OUTP:PAIR?"}
    make().open()
    assert supply.channels[2].on and "check_coupling" in caplog.text


def test_the_output_stays_off_if_protection_cannot_be_set(make, supply):
    supply.unknown = {"VOLT:PROT"}
    with pytest.raises(DriverError, match="-113"):
        make().open()
    assert not any("OUTP ON" in line for line in supply.lines)


def test_the_output_is_never_switched_on_for_a_radar_that_is_refused(make, supply):
    supply.execute("OUTP ON,(@2)")
    with pytest.raises(DriverError, match="needs a CW radar"):
        make(SimulatorDriver(SimulatorSettings(scene="fmcw"))).open()
    assert not supply.channels[2].on
    assert not any("OUTP ON" in line for line in supply.lines[1:])


def test_a_close_from_another_thread_is_not_undone_by_a_late_open(make, supply):
    """This is what the daemon does to a driver that is still opening at shutdown."""

    def close_meanwhile():
        driver.stop.set()
        closer = threading.Thread(target=driver.close)
        closer.start()
        closer.join()
        return Radar.cw(rate_hz=100, carrier_hz=2.4e9, channels=1)

    driver = make()
    driver.inner.open = close_meanwhile
    with pytest.raises(DriverError, match="stopped"):
        driver.open()
    assert not any("OUTP ON" in line for line in supply.lines)


@pytest.mark.parametrize(
    ("mishap", "message"),
    [("OUTP OFF,(@2)", "is off"), ("VOLT 1,(@2)", "measured"), ("VOLT 99,(@2)", "-222")],
)
def test_meddling_is_noticed(make, supply, mishap, message):
    driver = make()
    driver.open()
    settled(driver)
    supply.execute(mishap)
    with pytest.raises(DriverError, match=message):
        list(blocks_of(driver))
    driver.close()
    assert not supply.channels[2].on


@pytest.mark.slow
def test_a_short_circuit_is_named(make, supply, monkeypatch):
    hasty = SimpleNamespace(monotonic=lambda: 30 * time.monotonic())
    monkeypatch.setattr("drivers.devices.phase_shifter.driver.time", hasty)
    supply.channels[2].load_ohms = 1
    driver = make()
    driver.open()
    driver.request_phase(44)
    with pytest.raises(DriverError, match=r"expected 4.00 V, measured 0.02 V.*short"):
        settled(driver)


@pytest.mark.parametrize("link", ["lan"], indirect=True)
def test_the_output_goes_off_after_a_stop_and_a_broken_connection(make, link, supply):
    driver = make()
    driver.open()
    link.drop_connections()
    driver.stop.set()
    driver.close()
    assert not supply.channels[2].on


@pytest.mark.parametrize("link", ["usb"], indirect=True)
def test_usb_errors_name_the_cure(make, link):
    with pytest.raises(DriverError, match="serial_number"):
        make(serial_number="MY2").open()
    make(serial_number="MY59000001").open()
    link.permitted = False
    with pytest.raises(DriverError, match="udev rule"):
        make().open()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"usb": False}, "either host"),
        ({"host": "psu"}, "either host"),
        ({"table": [(0, 0), (5, 170)]}, "needs 180"),
        ({"table": [(0, 0), (3, 200), (5, -100)]}, "only rise"),
        ({"table": []}, "two or more"),
        ({"table": [(0, 0), (12, 360)]}, "above max_volts"),
        ({"table": [(0, 0), (10, 360)], "output": 1}, "use output 2 or 3"),
    ],
)
def test_unsafe_settings_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        PhaseShifterSettings(**{"usb": True, **settings})


def test_the_missing_extra_is_named(make, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvisa_py", None)
    with pytest.raises(DriverError, match="extra visa"):
        make().open()


def test_a_table_may_fall():
    settings = PhaseShifterSettings(usb=True, table=[(8, 0), (0, 200)])
    assert settings.volts_for(settings.reachable_deg(-130)) == pytest.approx(6)
