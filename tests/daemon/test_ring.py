import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.base import Block
from drivers.radar import Radar
from drivers.simulator.presets import RADARS
from vitald.daemon.ring import RingBuffer

RADAR = Radar.cw(rate_hz=10, carrier_hz=24e9, channels=1)


def numbered(start, count, lost_before=0, **labels):
    """Each sample holds its own index."""
    return Block(np.arange(start, start + count)[:, None], start, lost_before, **labels)


def drain(ring):
    ring.close()
    return list(iter(ring.take, None))


def test_a_slow_consumer_loses_the_oldest_samples_and_is_told_how_many():
    ring = RingBuffer(RADAR, 2)
    ring.put(numbered(0, 35))
    assert ring.lag_s == 2
    blocks = drain(ring)
    assert (blocks[0].lost_before, ring.overrun_samples) == (15, 15)
    assert np.concatenate([block.samples[:, 0] for block in blocks]).tolist() == [*range(15, 35)]


STEPS = st.tuples(
    st.integers(0, 45), st.sampled_from([0, 0, 3]), st.sampled_from([None, 90.0]), st.booleans()
)


@pytest.mark.slow
@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(STEPS | st.just("take"), max_size=40))
def test_every_sample_keeps_its_place_and_labels_or_is_counted_as_lost(steps):
    ring, labels, blocks, end = RingBuffer(RADAR, 3), {}, [], 0
    for step in steps:
        if step != "take":
            count, lost, phase_deg, settling = step
            block = numbered(end + lost, count, lost, phase_deg=phase_deg, settling=settling)
            labels |= dict.fromkeys(range(block.start, block.end), (phase_deg, settling))
            ring.put(block)
            end = block.end
        elif ring.lag_s:
            blocks.append(ring.take())
    blocks += drain(ring)

    position = 0
    for block in blocks:
        assert block.start == position + block.lost_before
        assert block.samples[:, 0].tolist() == [*range(block.start, block.end)]
        assert {labels[n] for n in block.samples[:, 0]} == {(block.phase_deg, block.settling)}
        position = block.end
    assert sum(len(block.samples) for block in blocks) + ring.overrun_samples == len(labels)


def test_a_source_that_can_wait_loses_nothing():
    ring = RingBuffer(RADAR, 2)
    producer = threading.Thread(target=lambda: (ring.put(numbered(0, 5000), True), ring.close()))
    producer.start()
    taken = np.concatenate([block.samples[:, 0] for block in iter(ring.take, None)])
    producer.join()
    assert taken.tolist() == [*range(5000)]


def test_a_waiting_consumer_gets_nothing_until_a_second_is_complete():
    ring, taken = RingBuffer(RADAR, 2), []
    consumer = threading.Thread(target=lambda: taken.append(ring.take()))
    consumer.start()
    for start, count in ((0, 4), (4, 5), (9, 1)):
        ring.wait_until_consumed()
        assert (taken, ring.lag_s) == ([], 0)
        ring.put(numbered(start, count))
    consumer.join()
    assert taken[0].samples[:, 0].tolist() == [*range(10)]


def test_closing_frees_a_waiting_producer():
    ring = RingBuffer(RADAR, 2)
    producer = threading.Thread(target=ring.put, args=(numbered(0, 500), True), daemon=True)
    producer.start()
    ring.close(discard=True)
    producer.join(60)
    assert not producer.is_alive()
    assert ring.take() is None


def test_fractions_after_whole_numbers_are_not_cut_off():
    ring = RingBuffer(RADAR, 2)
    ring.put(numbered(0, 1))
    ring.put(Block(np.array([[0.5]]), 1))
    assert ring.take().samples.tolist() == [[0], [0.5]]


def test_large_frames_get_a_shorter_buffer():
    assert RingBuffer(RADARS["mimo"], 600).capacity * 10 * 10 * 126 <= 4_000_000


def test_frames_of_another_shape_are_refused():
    with pytest.raises(ValueError, match="frames of"):
        RingBuffer(RADARS["iq"], 2).put(numbered(0, 5))
