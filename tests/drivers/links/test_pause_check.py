import numpy as np
import pytest

from drivers.links.rate_check import Arrival
from drivers.links.sample_queue import SampleQueue
from drivers.links.unclocked.pause_check import PauseCheck

LINES = {"rate_hz": 100, "jitter_s": 0.25}
PACKETS = {"rate_hz": 16, "jitter_s": 0.75 / 16}


def delivered(times_s, sent, rate_hz, jitter_s):
    """The gaps, and the true number of each sample by the one it is given. Row 0 starts it all."""
    queue, gaps, numbered, position = SampleQueue(int), [], {}, 0
    for numbers, time_s in zip(sent, times_s, strict=True):
        for number in numbers:
            queue.extend([[number]])
        arrival = Arrival(queue.taken, time_s)
        if not position:
            check = PauseCheck(rate_hz, jitter_s, arrival)
        elif loss := check.add(arrival):
            queue.forget_before(loss.placed_from, loss.missing)
        while queue and not check.in_doubt:
            block = queue.pop(1000)
            samples, lost = block.samples, block.lost_before
            gaps += [lost] * (lost > 0)
            numbered.update(enumerate(samples[:, 0].tolist(), position + lost))
            position += lost + len(samples)
    assert not check.in_doubt
    return gaps, numbered


def on_time(arrivals, per_arrival, rate_hz):
    sent = np.arange(arrivals * per_arrival).reshape(arrivals, -1)
    return sent[:, -1] / rate_hz, sent


def assert_in_their_places(numbered):
    assert list(numbered) == list(numbered.values())


def test_jitter_loses_nothing():
    times_s, sent = on_time(200, 1, 16)
    times_s += np.random.default_rng(0).uniform(0, 0.06, 200)
    assert delivered(times_s, sent, **PACKETS)[0] == []


@pytest.mark.parametrize(("per_arrival", "stream"), [(5, LINES), (1, PACKETS)])
def test_a_backlog_that_catches_up_is_no_gap(per_arrival, stream):
    times_s, sent = on_time(200, per_arrival, stream["rate_hz"])
    times_s[40:100] = times_s[100]
    gaps, numbered = delivered(times_s, sent, **stream)
    assert (gaps, len(numbered)) == ([], sent.size)


@pytest.mark.parametrize(
    ("per_arrival", "stream", "losses"), [(5, LINES, (10, 10, 60)), (1, PACKETS, (1, 2, 40))]
)
def test_each_loss_is_sized_and_costs_little_more(per_arrival, stream, losses):
    times_s, sent = on_time(300, per_arrival, stream["rate_hz"])
    lost = np.concatenate([50 * at + np.arange(count) for at, count in enumerate(losses, 1)])
    gaps, numbered = delivered(np.delete(times_s, lost), np.delete(sent, lost, 0), **stream)
    assert gaps == [(count + 2) * per_arrival for count in losses]
    assert_in_their_places(numbered)


@pytest.mark.parametrize("backlog_at", [50, 59.2, 60])
def test_a_backlog_with_a_loss_behind_it_is_never_misplaced(backlog_at):
    times_s, sent = on_time(100, 1, 16)
    times_s[20:25] = backlog_at / 16
    kept = np.r_[0:25, 60:100]
    gaps, numbered = delivered(times_s[kept], sent[kept], **PACKETS)
    assert len(gaps) == 1
    assert_in_their_places(numbered)


def test_a_loss_soon_after_a_backlog_is_no_habit():
    times_s, sent = on_time(200, 5, 100)
    times_s[40:60] = times_s[60]
    kept = np.r_[0:65, 85:200]
    gaps, numbered = delivered(times_s[kept], sent[kept], **LINES)
    assert len(gaps) == 1
    assert_in_their_places(numbered)


def test_losses_that_follow_each_other_closely_are_all_counted():
    times_s, sent = on_time(100, 1, 16)
    lost = [20, 22, 27]
    assert_in_their_places(
        delivered(np.delete(times_s, lost), np.delete(sent, lost, 0), **PACKETS)[1]
    )


@pytest.mark.parametrize(
    ("per_arrival", "true_hz", "stream", "most_gaps"),
    [(100, 100, LINES, 0), (200, 200, LINES, 0), (50, 50, LINES, 1), (1, 6, PACKETS, 1)],
)
def test_bursts_and_a_wrong_rate_are_not_made_up_for(per_arrival, true_hz, stream, most_gaps):
    assert len(delivered(*on_time(60, per_arrival, true_hz), **stream)[0]) <= most_gaps


@pytest.mark.parametrize("position", range(2, 13))
def test_forgetting_moves_the_later_samples_and_keeps_earlier_gaps(position):
    queue = SampleQueue(int)
    for number in range(12):
        queue.lose(1) if number in (4, 5, 8, 11) else queue.extend([[number]])
    queue.pop(2)
    queue.forget_before(position, 100)
    queue.extend([[12]])
    numbered, at = {}, 2
    while queue:
        block = queue.pop(100)
        samples, lost = block.samples, block.lost_before
        numbered.update(enumerate(samples[:, 0].tolist(), at + lost))
        at += lost + len(samples)
    assert numbered == {n + 100: n for n in (2, 3, 6, 7, 9, 10, 12) if n >= position}
    assert at == queue.taken
