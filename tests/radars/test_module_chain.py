from dataclasses import replace

import numpy as np
import pytest

from drivers.base import Block, Sighting
from drivers.radar import Radar
from tests.emulators.person import chest_phase
from tests.outputs.test_recorder import record, replayed
from vitald import Monitor, Options, Status
from vitald.daemon.ring import RingBuffer

RATE_HZ = 16
MODULE = replace(Radar.cw(rate_hz=RATE_HZ, carrier_hz=60e9), phase_only=True, scale_known=False)
NOBODY, NEAR = Sighting(False), Sighting(True, 0.8)


def blocks_of(*spans):
    """Each span is seconds and a sighting. Without a target the phase stands still."""
    halves = iter(chest_phase(RATE_HZ, 120)[0].reshape(-1, RATE_HZ // 2))
    for seconds, sighting in spans:
        for _ in range(2 * seconds):
            phase = next(halves) * sighting.target
            yield Block(np.c_[np.cos(phase), np.sin(phase)], 0, sighting=sighting)


def readings_of(*spans, radar=MODULE, **options):
    monitor = Monitor(radar, Options(**options))
    return [reading for block in blocks_of(*spans) for reading in monitor.feed_block(block)]


def test_an_empty_room_is_absent_and_a_brief_target_does_not_linger():
    readings = readings_of((20, NOBODY), (3, NEAR), (5, NOBODY))
    assert {(r.status, r.presence) for r in readings[:20] + readings[23:]} == {
        (Status.ABSENT, False)
    }


def test_a_person_outlasts_a_dropout_and_leaves_without_a_doubt_between():
    readings = readings_of((40, NEAR), (10, NOBODY), (40, NEAR), (20, NOBODY))
    presence = [reading.presence for reading in readings[39:]]
    assert presence == [True] * 63 + [False] * 8
    assert {(r.status, r.respiration_rate) for r in readings[40:50]} == {(Status.POOR_SIGNAL, None)}
    assert readings[89].respiration_rate == pytest.approx(15, abs=1.5)


def test_an_arrival_goes_straight_from_false_to_true():
    presence = [reading.presence for reading in readings_of((5, NOBODY), (30, NEAR))]
    assert presence == sorted(presence) and presence[-1]


def test_a_target_beyond_zone_m_is_nobody():
    readings = readings_of((40, NEAR), (40, Sighting(True, 1.5)), zone_m=(0.3, 1.1))
    assert readings[39].respiration_rate
    assert not any(reading.respiration_rate or reading.heart_rate for reading in readings[40:])
    assert readings[-1].presence is False
    unplaced = readings_of((30, Sighting(True)), zone_m=(0.3, 1.1))[-1]
    assert unplaced.presence is None and "distance" in unplaced.reason


def test_a_zone_gets_no_rate_from_before_the_target_came_into_it():
    zones = {"near": {"distance_m": (0, 1.1)}, "far": {"distance_m": (1.1, 2)}}
    readings = readings_of((40, NEAR), (40, Sighting(True, 1.5)), zones=zones)
    assert readings[39].zones["near"].respiration_rate
    assert not any(reading.zones["far"].respiration_rate for reading in readings[:52])
    assert readings[-1].zones["far"].respiration_rate and not readings[-1].zones["near"].presence


def test_the_distance_is_published_but_a_depth_only_if_the_scale_is_known():
    unscaled = readings_of((40, NEAR))[-1]
    assert (unscaled.distance_m, unscaled.subjects[0].distance_m) == (0.8, 0.8)
    assert unscaled.respiration_rate and unscaled.breath_depth_mm is None
    scaled = readings_of((40, NEAR), radar=replace(MODULE, scale_known=True))[-1]
    assert scaled.breath_depth_mm == pytest.approx(4, abs=1)


def test_sightings_pass_the_ring_buffer_and_replay_from_a_recording(tmp_path):
    spans = (3, NOBODY), (30, NEAR), (3, Sighting(True, 1.1)), (15, NOBODY)
    ring = RingBuffer(MODULE, 60)
    for block in blocks_of(*spans):
        ring.put(block)
    ring.close()
    assert replayed(record(tmp_path, iter(ring.take, None), MODULE)) == readings_of(*spans)
