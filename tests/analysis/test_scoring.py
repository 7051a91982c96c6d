import numpy as np
import pytest

from vitald import Beat, Reading, References, Status, Subject, ZoneState, score


def readings(**columns):
    rows = zip(*columns.values(), strict=True)
    return [
        Reading(t=t, status=Status.MEASURING, **dict(zip(columns, row, strict=True)))
        for t, row in enumerate(rows, 1)
    ]


def test_the_true_heart_rate_is_the_mean_over_the_last_twenty_seconds():
    references = References(beats_s=np.r_[np.arange(0, 30, 1.0), np.arange(30, 60, 0.5)])
    assert [references.heart_rate_at(t) for t in (4, 5, 29, 55, 90)] == [None, 60, 60, 120, None]
    assert references.heart_rate_at(40) == pytest.approx(60 * 29 / 19)


def test_coverage_error_wrong_share_and_agreement_of_the_heart():
    given = readings(
        heart_rate=[99] * 6 + [None, 61, 66, 53],
        heart_confidence=[1] * 6 + [None, 1.0, 0.9, 0.6],
    )
    heart = score(given, References(from_s=7, beats_s=np.arange(20.0))).figures()["heart"]
    assert (heart["points"], heart["coverage"], heart["bias"]) == (4, 0.75, 0)
    assert (heart["mae"], heart["wrong"]) == pytest.approx((14 / 3, 1 / 3), abs=1e-4)
    assert heart["limits_of_agreement"] == pytest.approx([-12.853, 12.853], abs=1e-3)
    assert [band["mae"] for band in heart["bands"]] == [None, 7, None, None, 3.5]


def test_respiration_is_wrong_only_beyond_both_tolerances():
    rows = [(0.5, 10), (1.2, 10), (2.9, 10), (3, 40), (4, 40), (9, 40)]
    references = References.from_arrays({"ref_from_s": 1, "ref_respiration": rows})
    found = score(readings(respiration_rate=[11.9, 12.1, 43.9, 44.1]), references).figures()
    assert (found["respiration"]["points"], found["respiration"]["wrong"]) == (4, 0.5)
    assert "heart" not in found


def test_intervals_are_matched_across_an_offset_of_the_clocks():
    true_ms = np.random.default_rng(0).integers(900, 1100, 100)
    ends_s = np.cumsum(true_ms) / 1000
    beats = [Beat(t + 2.2, ms + 4) for t, ms in zip(ends_s[::2], true_ms[::2], strict=True)]
    given = readings(beats=[tuple(b for b in beats if int(b.t) == t) for t in range(100)])
    found = score(given, References(from_s=10, beats_s=ends_s, each_beat=True)).figures()
    assert found["intervals"]["coverage"] == pytest.approx(0.5, abs=0.01)
    assert found["intervals"]["median_ms"] == found["intervals"]["mean_ms"] == 4
    assert found["intervals"]["mean_ms_if_steady"] == pytest.approx(50, abs=8)
    assert "intervals" not in score(given, References(beats_s=ends_s)).figures()


def test_the_true_rmssd_leaves_out_an_early_beat():
    intervals_s = np.tile([0.98, 1.02], 40)
    intervals_s[30:32] = 0.6, 1.4
    references = References(beats_s=np.cumsum(intervals_s), each_beat=True)
    found = score(readings(hrv_rmssd_ms=[49] * 64 + [51] * 5), references).figures()["rmssd"]
    assert (found["points"], found["bias"], found["wrong"]) == (10, 10, 0.5)


def test_any_rate_in_an_empty_recording_is_false():
    given = readings(heart_rate=[70, None, 70, None], respiration_rate=[None, None, None, 12])
    found = score(given, References(from_s=2, empty=True)).figures()["empty"]
    assert (found["seconds"], found["with_a_rate"]) == (3, 2)


def test_malformed_references_are_refused():
    with pytest.raises(ValueError, match="ref_respiration"):
        References.from_arrays({"ref_respiration": [1, 2, 3]})


def test_presence_is_scored_while_the_person_is_there():
    two = tuple(Subject(id=n, status=Status.MEASURING) for n in (1, 2))
    given = [
        Reading(t=1, status=Status.STARTING),
        Reading(t=2, status=Status.STARTING),
        Reading(t=3, status=Status.MEASURING, presence=True, subjects=two),
        Reading(t=4, status=Status.BREATHING_PAUSE, presence=True),
        Reading(t=5, status=Status.ABSENT, presence=False),
        Reading(t=6, status=Status.ABSENT, presence=False),
    ]
    references = References.from_arrays({"ref_from_s": 2, "ref_away_s": [[5.5, np.inf]]})
    found = score(given, references).person
    assert found == {"seconds": 4, "present": 2, "called_absent": 1, "extra_people": 1, "pause": 1}


@pytest.mark.parametrize(("swap_t", "wrong"), [(99, 0), (40, 0.25)])
def test_each_person_is_matched_once_so_that_a_swap_is_wrong(swap_t, wrong):
    def couple(t):
        rates = (90, 60) if t <= swap_t else (60, 90)
        return tuple(Subject(id=n, status=Status.MEASURING, heart_rate=rates[n]) for n in (0, 1))

    arrays = {"ref_beats_s": np.arange(60), "ref_person2_beats_s": np.arange(90) / 1.5}
    references = References.from_arrays(arrays | {"ref_from_s": 11})
    given = readings(subjects=map(couple, range(1, 51)), presence=[True] * 50)
    found = score(given, references).figures()
    assert (found["heart"]["points"], found["heart"]["wrong"]) == (80, wrong)
    assert (found["person"]["present"], found["person"]["extra_people"]) == (1, 0)


def test_a_reference_that_names_a_zone_is_scored_against_that_zone():
    def side(number, rate):
        return ZoneState(id=number, presence=True, status=Status.MEASURING, heart_rate=rate)

    given = readings(zones=[{"left": side(1, 90), "right": side(2, 60)}] * 30)
    arrays = {"ref_beats_s_left": np.arange(60), "ref_beats_s_right": np.arange(90) / 1.5}
    assert score(given, References.from_arrays(arrays)).figures()["heart"]["wrong"] == 1
