from vitald import Beat, Reading, Status, Subject

HEART = {
    "status": Status.MEASURING,
    "beats": (Beat(29.412, 834),),
    "hrv_rmssd_ms": 41.0,
    "hrv_sdnn_ms": 52.5,
}
READING = Reading(t=31, subjects=(Subject(id=1, **HEART),), **HEART)


def of_everyone(reading, key):
    fields = reading.to_dict()
    return [one[key] for one in (fields, *fields["subjects"])]


def test_beats_keep_their_place_when_the_count_of_seconds_moves():
    later = READING.delayed(100)
    assert later.t == 131
    assert of_everyone(later, "beats") == [[{"t": 129.412, "interval_ms": 834}]] * 2
