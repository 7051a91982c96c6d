from collections import deque
from dataclasses import replace

import numpy as np
import pytest

from drivers.base import Block
from drivers.devices.phase_shifter.driver import PhaseShiftedDriver
from drivers.devices.phase_shifter.settings import PhaseShifterSettings
from drivers.devices.serial_adc.driver import SerialAdcSettings
from drivers.simulator import Mover, Person, Receiver, Scene, Simulation
from drivers.simulator.driver import SimulatorSettings
from drivers.simulator.presets import RADARS
from drivers.table import make_driver
from tests.emulators.e36312a import PowerSupply, ShiftedRadar
from tests.emulators.e36312a_links import LanPort
from tests.emulators.lockstep import Lockstep
from tests.emulators.person import blocks_of
from tests.truth import Tally, true_rates
from vitald import Monitor, Options

RADAR = replace(RADARS["phase_shifted"], rate_hz=50)
SETTLING = 20  # samples


class Loop:
    """Obeys each request some seconds late, and gives nonsense while it settles."""

    def __init__(self, scene, delay_s=1, options=None):
        self.simulation = Simulation(scene, RADAR)
        self.monitor = Monitor(RADAR, options)
        self.requests = deque([None] * delay_s)
        self.phase_deg = None
        self.blocks = []

    def run(self, duration_s):
        readings = []
        for _ in range(duration_s):
            self.requests.append(self.monitor.take_phase_request())
            blocks = []
            if (request := self.requests.popleft()) is not None:
                self.simulation.phase_deg = self.phase_deg = request
                blocks.append(Block(self.simulation.read(SETTLING) * 7, 0, 0, request, True))
            samples = self.simulation.read(int(RADAR.rate_hz) - SETTLING * len(blocks))
            blocks.append(Block(samples, 0, 0, self.phase_deg))
            self.blocks += blocks
            readings += [reading for block in blocks for reading in self.monitor.feed_block(block)]
        return readings


def movers(*frequencies_hz, seed=0, **scene):
    rng = np.random.default_rng(seed)
    things = [
        Mover(
            distance_m=1.5 + rng.uniform(0, 0.06),
            frequency_hz=frequency_hz,
            travel_mm=rng.uniform(5, 10),
            strength=rng.uniform(0.6, 1),
        )
        for frequency_hz in frequencies_hz
    ]
    return Scene(seed=seed, movers=things, **scene)


def null_error_deg(subject, distance_m):
    return abs((subject.null_phase_deg - 720 * distance_m / RADAR.wavelength_m + 90) % 180 - 90)


def mover_errors(readings, scene):
    """Rate and null errors in each reading that has a rate for every mover."""
    errors = []
    for reading in readings:
        assert len(reading.subjects) <= len(scene.movers)
        subjects = [subject for subject in reading.subjects if subject.respiration_rate]
        if len(subjects) == len(scene.movers):
            subjects.sort(key=lambda subject: subject.respiration_rate)
            errors.append(
                [
                    (abs(s.respiration_rate - 60 * m.frequency_hz), null_error_deg(s, m.distance_m))
                    for s, m in zip(subjects, scene.movers, strict=True)
                ]
            )
    return np.array(errors).reshape(-1, len(scene.movers), 2).max(axis=1)


def assert_movers_found(readings, scene, coverage=0.9):
    errors = mover_errors(readings, scene)
    assert len(errors) > coverage * len(readings)
    assert (errors.max(axis=0) <= (0.5, 10)).all()


@pytest.mark.slow
def test_two_movers_from_wire_bytes_through_the_supply(tmp_path, monkeypatch):
    Lockstep(monkeypatch)
    scene, supply = movers(0.2, 0.3), PowerSupply()
    lan = LanPort(supply)
    lan.plug()
    with ShiftedRadar(tmp_path / "radar", supply, scene, RADAR, speed=25) as board:
        serial = SerialAdcSettings(port=board.port, rate_hz=50, carrier_hz=2.4e9, measure_s=0.1)
        shifter = PhaseShifterSettings(**lan.settings, settling_s=0.02, timeout_s=20)
        driver = PhaseShiftedDriver(make_driver(serial), shifter)
        monitor, found = None, []
        try:
            monitor = Monitor(driver.open())
            for block in blocks_of(driver):
                found += [r for r in monitor.feed_block(block) if len(r.subjects) == 2]
                if len(found) > 30:
                    break
                if (request := monitor.take_phase_request()) is not None:
                    driver.request_phase(request)
        finally:
            driver.close()
            lan.close()
    assert (np.median(mover_errors(found, scene), axis=0) <= (0.5, 10)).all()
    assert not supply.channels[2].on and not supply.errors


@pytest.mark.slow
@pytest.mark.accuracy
@pytest.mark.parametrize("frequencies_hz", [(0.2, 0.3), (0.2, 0.3, 0.4)])
def test_movers_at_one_range(frequencies_hz):
    scenes = [movers(*frequencies_hz, seed=seed) for seed in range(100, 108)]
    errors = np.vstack([mover_errors(Loop(scene).run(120)[80:], scene) for scene in scenes])
    coverage, (rate, null) = len(errors) / (40 * len(scenes)), errors.max(axis=0)
    print(f"{frequencies_hz}: coverage {coverage:.0%}, worst rate {rate:.2f}, null {null:.1f}°")
    assert coverage > 0.85 and rate <= 0.5 and null <= 10


@pytest.mark.slow
@pytest.mark.accuracy
@pytest.mark.parametrize("rates", [(12, 18), (11, 15, 20)])
def test_people_at_one_range(rates):
    tally, extra = Tally(floor=2), 0
    for seed in range(100, 106):
        distances_m = 1.5 + np.random.default_rng(seed).uniform(0, 0.06, len(rates))
        people = [
            Person(distance_m=distance_m, respiration_rate=rate, breath_depth_mm=6)
            for distance_m, rate in zip(distances_m, rates, strict=True)
        ]
        loop = Loop(Scene(seed=seed, people=people))
        readings = loop.run(150)
        truths = [true_rates(loop.simulation, 150, person)[1] for person in range(len(rates))]
        for reading in readings[100:]:
            extra += len(reading.subjects) > len(rates)
            true = np.array([truth[reading.t] for truth in truths])
            given = [s.respiration_rate for s in reading.subjects if s.respiration_rate]
            for rate in given + [None] * (len(rates) - len(given)):
                tally.add(rate, true[abs(true - (rate or 0)).argmin()])
    print(f"{rates}: {tally}")
    assert tally.coverage > 0.7 and tally.mae < 0.6 and not extra


@pytest.mark.slow
@pytest.mark.parametrize("delay_s", [0, 7, 25])
def test_any_delay_in_the_loop(delay_s):
    scene = movers(0.2, 0.3, receiver=Receiver(highpass_hz=0.05))
    # A long delay leaves a mover at its null for longer than a rate's window.
    coverage = 0.9 if delay_s < 20 else 0.5
    assert_movers_found(Loop(scene, delay_s).run(110 + 4 * delay_s)[-20:], scene, coverage)


def test_a_replay_in_other_blocks_gives_the_same_readings():
    loop = Loop(movers(0.2, 0.3), delay_s=3)
    readings, monitor = loop.run(100), Monitor(RADAR)
    pieces = (
        replace(b, samples=part) for b in loop.blocks for part in np.array_split(b.samples, 3)
    )
    assert [reading for piece in pieces for reading in monitor.feed_block(piece)] == readings
    assert [subject.id for subject in readings[-1].subjects] == [1, 2]
    assert len(monitor.view().waveforms) == 2


def test_a_recording_made_with_another_schedule():
    scene, monitor, readings = movers(0.2, 0.3), Monitor(RADAR), []
    simulation = Simulation(scene, RADAR)
    for simulation.phase_deg in range(-180, 60, 20):
        readings += monitor.feed_block(Block(simulation.read(600), 0, 0, simulation.phase_deg))
    assert_movers_found(readings[-20:], scene)


def test_the_simulator_driver_closes_the_loop():
    driver = make_driver(SimulatorSettings(scene="phase_sweep", speed=0))
    monitor = Monitor(driver.open())
    for _ in range(80):
        (reading,) = monitor.feed_block(driver.read())
        if (request := monitor.take_phase_request()) is not None:
            driver.request_phase(request)
    rates = sorted(subject.respiration_rate for subject in reading.subjects)
    assert rates == pytest.approx([12, 18], abs=0.5)


@pytest.mark.slow
def test_a_lone_person_is_parked_and_found_again_after_fading():
    person = Person(distance_m=1.5, scatterers=1)
    loop = Loop(Scene(people=(person,)))

    def assert_parked(readings, distance_m):
        (subject,) = readings[-1].subjects
        assert subject.id == 1 and null_error_deg(subject, distance_m - 0.002) < 10
        assert (loop.phase_deg - subject.null_phase_deg) % 180 == pytest.approx(90)
        assert subject.heart_rate == pytest.approx(68, abs=3)
        assert subject.respiration_rate == pytest.approx(14, abs=1)

    assert_parked(loop.run(110), 1.5)
    # An eighth of a wavelength turns the optimum into the null.
    moved_m = 1.5 + RADAR.wavelength_m / 8
    scene = Scene(people=(person.model_copy(update={"distance_m": moved_m}),))
    loop.simulation = Simulation(scene, RADAR)
    loop.simulation.phase_deg = loop.phase_deg
    readings = loop.run(160)
    assert_parked(readings, moved_m)
    assert all(reading.presence and reading.status != "breathing_pause" for reading in readings)
    assert all(abs((reading.respiration_rate or 14) - 14) < 2 for reading in readings)


@pytest.mark.slow
def test_a_held_breath_is_a_pause_and_starts_no_sweep():
    loop = Loop(Scene(people=(Person(holds=((120, 30),)),)))
    loop.run(110)
    parked_deg = loop.phase_deg
    assert any(reading.status == "breathing_pause" for reading in loop.run(70))
    assert loop.phase_deg == parked_deg


@pytest.mark.slow
def test_a_second_person_ends_the_parking():
    newcomer = Person(distance_m=1.008, respiration_rate=20, arrives_s=100)
    readings = Loop(Scene(people=(Person(respiration_rate=12), newcomer))).run(300)
    assert len(readings[95].subjects) == 1
    rates = [subject.respiration_rate for subject in readings[-1].subjects]
    assert rates == pytest.approx([12, 20], abs=1)


def test_with_people_1_the_other_is_put_in_their_null():
    near, far = Mover(frequency_hz=0.2), Mover(distance_m=1.012, frequency_hz=0.3, strength=0.8)
    loop = Loop(Scene(movers=(near, far)), options=Options(people=1))
    assert loop.run(120)[-1].respiration_rate == pytest.approx(12, abs=0.5)
    assert loop.phase_deg % 180 == pytest.approx(720 * 1.012 / RADAR.wavelength_m % 180, abs=5)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_one_uneven_breather_is_never_two(seed):
    person = Person(respiration_rate=10 + 4 * seed, breath_depth_mm=10, unevenness=0.1)
    readings = Loop(Scene(seed=seed, people=(person,))).run(150)
    assert max(len(reading.subjects) for reading in readings) == 1


def test_harmonics_are_not_taken_for_breathing_at_24_ghz():
    radar, rates = replace(RADAR, carrier_hz=24.125e9), set()
    simulation, monitor = Simulation(movers(0.3, seed=3), radar), Monitor(radar)
    for _ in range(100):
        if (request := monitor.take_phase_request()) is not None:
            simulation.phase_deg = request
        (reading,) = monitor.feed_block(Block(simulation.read(50), 0, 0, simulation.phase_deg))
        rates |= {round(s.respiration_rate) for s in reading.subjects if s.respiration_rate}
    assert rates == {18}


def test_an_empty_room():
    readings = Loop(Scene()).run(100)
    assert not any(reading.subjects for reading in readings)
    assert readings[-1].status == "absent"


def test_a_shifter_that_never_moves_still_gives_vitals():
    simulation = Simulation(Scene(people=(Person(scatterers=1),)), RADAR)
    simulation.phase_deg = 90
    last = Monitor(RADAR).feed(simulation.read_seconds(70))[-1]
    assert last.respiration_rate == pytest.approx(14, abs=1)
    assert last.subjects[0].null_phase_deg is None
