"""The table of the state machine, on made-up evidence."""

import pytest

from tests.people.made_up import Script, seen
from vitald.people.person import DOUBT_S, FADED_S, LONGEST_S
from vitald.radars.base import Evidence

PROBABILITIES = (0.001, 0.02, 0.3, 0.7, 0.999)


def presences(readings):
    return [reading.presence for reading in readings]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (seen(p=0.3), [False, False, None, None, True]),
        (seen(p=0), [False, False, False, False, True]),
        (seen(heart=60), [False, True, True, True, True]),
    ],
    ids=["unknown", "absent", "confirmed"],
)
def test_presence_follows_its_table(before, after):
    for p, expected in zip(PROBABILITIES, after, strict=True):
        script = Script()
        script.run(1, before)
        assert script.run(15, seen(p=p))[-1].presence is expected


@pytest.mark.parametrize("after", [[seen(p=0.001)], []], ids=["fades", "loses its track"])
def test_someone_who_is_unseen_for_ten_seconds_has_not_left(after):
    script = Script()
    script.run(5, seen(heart=60))
    readings = script.run(FADED_S + 3, *after)
    assert presences(readings) == [True] * FADED_S + [False] * 3
    assert not any(reading.heart_rate for reading in readings)


@pytest.mark.parametrize("after", [seen(p=0.2), Evidence(0, None, "hidden")])
def test_no_hold_is_without_bound(after):
    script = Script()
    script.run(5, seen(heart=60), seen(1, y=2, p=0.2))
    readings = script.run(LONGEST_S + 5, after, seen(1, y=2, p=0.2))
    assert presences(readings) == [True] * LONGEST_S + [False] * 5


def test_an_arrival_goes_from_false_to_true_but_a_lasting_doubt_is_owned_up_to():
    script = Script()
    readings = script.run(3) + script.run(7, Evidence(0)) + script.run(8, seen(p=0.7))
    assert presences(readings + script.run(1, seen())) == [False] * 18 + [True]
    script.run(9)
    assert script.run(DOUBT_S + 1, seen(p=0.7))[-1].presence is None


def test_a_rate_beyond_a_limit_is_kept_for_summaries_but_not_published():
    reading = Script(heart_limits=(40, 180)).run(1, seen(heart=35))[-1]
    assert (reading.heart_rate, reading.withheld_heart_rate) == (None, 35)
    assert "35" not in str(reading.to_dict())
    assert Script().run(1, seen(heart=35))[-1].heart_rate == 35
