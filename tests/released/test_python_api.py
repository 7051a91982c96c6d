import dataclasses
import inspect
import json

import numpy as np
import pytest

import vitald
from tests.released.facts import RECORDINGS, assert_still_true, key_facts, value_facts
from vitald import Monitor, Options, Radar, Reading, Status, Subject

CLASSES = (Monitor, Options, Radar, Reading, Subject)


def argument_facts(name, function):
    arguments = [
        one for one in inspect.signature(function).parameters.values() if one.name != "self"
    ]
    for place, argument in enumerate(arguments, 1):
        if argument.kind != argument.POSITIONAL_ONLY:
            yield f"{name} takes {argument.name} by name"
        if argument.kind != argument.KEYWORD_ONLY:
            yield f"{name} takes {argument.name} in place {place}"
        if argument.default is not argument.empty:
            yield f"{name} needs no {argument.name}"
        if isinstance(argument.default, int | float | str | tuple):
            yield from value_facts(f"{name} default of {argument.name}", argument.default)


def class_facts(kind):
    yield from argument_facts(kind.__name__, kind)
    ours = [base for base in kind.__mro__ if base.__module__.startswith(("vitald", "drivers"))]
    for name in {name for base in ours for name in vars(base)}:
        if not name.startswith(("_", "model_")):
            yield f"{kind.__name__}.{name} exists"
            if inspect.isroutine(member := getattr(kind, name)):
                yield from argument_facts(f"{kind.__name__}.{name}", member)


def test_names_arguments_and_defaults():
    facts = [f"vitald exports {name}" for name in vitald.__all__ if hasattr(vitald, name)]
    facts += [f"Status.{status.name} = {status}" for status in Status]
    assert_still_true("python", [*facts, *(fact for kind in CLASSES for fact in class_facts(kind))])


def test_the_modules_stay_importable():
    from vitald import monitor, options, reading

    assert (monitor.Monitor, options.Options) == (Monitor, Options)
    assert (reading.Reading, reading.Subject, reading.Status) == (Reading, Subject, Status)


def test_no_new_argument_is_required():
    radar = Radar(kind="iq", rate_hz=100, carrier_hz=24e9, frame_shape=(2,))
    assert radar == Radar.cw(rate_hz=100, carrier_hz=24e9)
    assert radar.wavelength_m == pytest.approx(0.01249, abs=1e-5)
    assert Options().most_people(radar) == 1
    subject = Subject(id=1, status=Status.MEASURING, heart_rate=60)
    reading = Reading(t=1, status=Status.MEASURING, subjects=(subject,))
    assert reading.without_rates().to_dict()["subjects"][0]["heart_rate"] is None
    assert dataclasses.replace(reading, t=2).t == 2


def test_a_program_gets_its_readings():
    iq = np.load(RECORDINGS / "iq.npz")["iq"]
    radar = Radar.cw(rate_hz=50, carrier_hz=24.125e9, channels=2, rails=(-10, 10))
    options = Options(method="auto", people=1, heart_limits=(45, 150), respiration_limits=(6, 40))
    monitor = Monitor(radar, options)
    assert (monitor.radar, monitor.options) == (radar, options)
    readings = monitor.feed(iq[:100]) + monitor.feed(iq[102:], lost_before=2)
    assert [reading.t for reading in readings] == list(range(1, 61))
    assert [reading.lost_samples for reading in readings[:4]] == [0, 0, 2, 0]
    last = readings[-1]
    assert (last.status, last.presence) == ("measuring", True)
    assert last.heart_rate == last.subjects[0].heart_rate == pytest.approx(72, abs=3)
    assert last.respiration_rate == pytest.approx(15, abs=1.5)
    assert_still_true("to_dict", key_facts("reading", json.loads(json.dumps(last.to_dict()))))


@pytest.mark.parametrize(("channels", "samples"), [(1, [0.5] * 100), (2, np.full(100, 1j))])
def test_cw_samples_may_be_one_dimensional(channels, samples):
    monitor = Monitor(Radar.cw(rate_hz=50, carrier_hz=24e9, channels=channels))
    assert [reading.t for reading in monitor.feed(samples)] == [1, 2]


def test_mistakes_raise_value_error():
    with pytest.raises(ValueError, match="shape"):
        Monitor(Radar.cw(rate_hz=50, carrier_hz=24e9)).feed(np.zeros((5, 3)))
    with pytest.raises(ValueError, match="rate"):
        Radar.cw(rate_hz=0, carrier_hz=24e9)
    with pytest.raises(ValueError, match="heart_limits"):
        Options(heart_limits=(100, 50))
