"""A key that a radar cannot honour is refused."""

from dataclasses import replace

import pytest

from drivers.simulator.presets import RADARS
from vitald import Monitor, Options

LEFT = {"zones": {"a": {"side": "left"}}}


@pytest.mark.parametrize(
    ("radar", "keys", "message"),
    [
        ("iq", {"zone_m": (0, 1)}, "zone_m"),
        ("iq", {"zones": {"a": {"distance_m": (0, 1)}}}, "zones"),
        ("iq", {"bin_selection": "ppd"}, "bin_selection"),
        ("mimo", {"bin_selection": "peak"}, "bin_selection"),
        ("iq", {"people": 2, "method": "modwt"}, "method"),
        ("iq", {"people": 3}, "people"),
        ("iq", {"people": 2, "main_subject": "strongest"}, "main_subject"),
        ("phase_shifted", {"method": "fft"}, "method"),
        ("phase_shifted", {"main_subject": "nearest"}, "main_subject"),
        ("pulsed", LEFT, "rx_m"),
        ("pulsed", {"zone_m": (0, 1), "zones": {"a": {"distance_m": (1, 2)}}}, "outside zone_m"),
    ],
)
def test_the_key_is_named(radar, keys, message):
    with pytest.raises(ValueError, match=message):
        Monitor(RADARS[radar], Options(**keys))


def test_receivers_above_each_other_tell_no_sides():
    radar = replace(RADARS["pulsed"], frame_shape=(2, 32), rx_m=((0, 0, 0), (0, 0, 0.0025)))
    with pytest.raises(ValueError, match="side by side"):
        Monitor(radar, Options(**LEFT))
