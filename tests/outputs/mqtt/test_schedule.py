from dataclasses import replace

import pytest

from drivers.simulator.driver import SimulatorSettings
from vitald import Monitor
from vitald.config import SensorConfig
from vitald.outputs.mqtt.schedule import Schedule
from vitald.reading import Reading, Status, Subject

PERSON = Subject(id=1, status=Status.MEASURING)
STEADY = Reading(
    t=1, status=Status.MEASURING, presence=True, heart_rate=60, hrv_rmssd_ms=40, subjects=(PERSON,)
)


def test_steady_readings_go_out_once_an_interval():
    schedule = Schedule(10)
    readings = (replace(STEADY, t=t, heart_rate=60 + t) for t in range(1, 32))
    assert [reading.t for reading in readings if schedule.admits(reading)] == [1, 11, 21, 31]


@pytest.mark.parametrize(
    "change",
    [
        {"status": Status.MOVING},
        {"presence": None},
        {"heart_rate": None},
        {"hrv_rmssd_ms": None},
        {"subjects": (PERSON, replace(PERSON, id=2))},
        {"subjects": (replace(PERSON, status=Status.BREATHING_PAUSE),)},
    ],
    ids=str,
)
def test_what_overturns_the_last_reading_goes_out_at_once(change):
    schedule = Schedule(10)
    assert schedule.admits(STEADY)
    assert schedule.admits(replace(STEADY, t=2, **change))


def test_a_restless_sleeper_stays_within_500_messages_an_hour():
    """A presence radar that reports each second has been seen to add 1 GB in three days."""
    sleeper = {"moves": [(300, 8), (900, 5)], "holds": [(600, 20)]}
    sensor = SensorConfig(driver=SimulatorSettings(room={"people": [sleeper]}, rate_hz=50))
    simulation = sensor.driver.make_simulation()
    monitor, schedule = Monitor(simulation.radar), Schedule(sensor.publish_interval_s)
    readings = [r for _ in range(20) for r in monitor.feed(simulation.read(60 * 50))]
    assert 360 <= 3 * sum(map(schedule.admits, readings)) <= 500
