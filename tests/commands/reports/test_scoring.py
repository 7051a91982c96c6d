import numpy as np
import pytest

from vitald.commands.reports.scoring import References, Score
from vitald.reading import Reading, Status, Subject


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


def test_coverage_error_and_wrong_share_of_the_heart():
    references = References(from_s=7, beats_s=np.arange(20.0))
    given = readings(
        heart_rate=[99] * 6 + [None, 61, 66, 53],
        heart_confidence=[1] * 6 + [None, 1.0, 0.9, 0.6],
    )
    heart = Score().add(given, references).heart
    assert (heart.points, heart.coverage) == (4, 0.75)
    assert (heart.mae, heart.wrong) == pytest.approx((14 / 3, 1 / 3))
    assert {band: one.mae for band, one in heart.bands.items() if one.values} == {
        (0.5, 0.7): 7,
        (0.9, 1.0): 3.5,
    }


def test_respiration_is_wrong_only_beyond_both_tolerances():
    rows = [(0.5, 10), (1.2, 10), (2.9, 10), (3, 40), (4, 40), (9, 40)]
    references = References.from_arrays({"ref_from_s": 1, "ref_respiration": rows})
    score = Score().add(readings(respiration_rate=[11.9, 12.1, 43.9, 44.1]), references)
    assert (score.respiration.points, score.respiration.wrong) == (4, 0.5)
    assert list(score.rates()) == ["respiration"]


def test_any_rate_in_an_empty_recording_is_false_and_scores_add_up():
    given = readings(heart_rate=[70, None, 70, None], respiration_rate=[None, None, None, 12])
    score = Score().add(given, References(from_s=2, empty=True))
    score.merge(Score().add(given, References(empty=True)))
    assert (score.empty["seconds"], score.empty["with_a_rate"]) == (7, 5)


def test_malformed_references_are_refused():
    with pytest.raises(ValueError, match="ref_respiration"):
        References.from_arrays({"ref_respiration": [1, 2, 3]})


def test_presence_is_scored_while_the_person_is_there():
    two = tuple(Subject(id=n, status=Status.MEASURING) for n in (1, 2))
    readings = [
        Reading(t=1, status=Status.STARTING),
        Reading(t=2, status=Status.STARTING),
        Reading(t=3, status=Status.MEASURING, presence=True, subjects=two),
        Reading(t=4, status=Status.BREATHING_PAUSE, presence=True),
        Reading(t=5, status=Status.ABSENT, presence=False),
        Reading(t=6, status=Status.ABSENT, presence=False),
    ]
    references = References.from_arrays({"ref_from_s": 2, "ref_away_s": [[5.5, np.inf]]})
    found = Score().add(readings, references).person
    assert found == {"seconds": 4, "present": 2, "called_absent": 1, "extra_people": 1, "pause": 1}
