from dataclasses import replace

import numpy as np
import pytest

from drivers.simulator.presets import RADARS


@pytest.mark.parametrize("radar", RADARS.values(), ids=RADARS)
def test_numpys_types_become_plain_ones(radar):
    numbers = {key: value for key, value in vars(radar).items() if value and key != "kind"}
    assert repr(replace(radar, **{key: np.array(v) for key, v in numbers.items()})) == repr(radar)


@pytest.mark.parametrize(
    ("name", "changes", "complaint"),
    [
        ("iq", {"kind": "cw"}, "kind is cw: .*'iq', 'profiles'"),
        ("iq", {"rate_hz": np.nan}, "the sample rate in Hz is nan"),
        ("iq", {"carrier_hz": 24}, "the carrier in Hz is 24: .* 100000000"),
        ("iq", {"carrier_hz": None}, "the carrier in Hz is None: .* number"),
        ("iq", {"frame_shape": (1.5,)}, r"frame_shape\[0\] is 1.5"),
        ("iq", {"frame_shape": (3,)}, "1 or 2 channels"),
        ("iq", {"frame_shape": (2, 2)}, r"is \(channels\), not \(2, 2\)"),
        ("iq", {"rails": (1, 0)}, "lowest and highest"),
        ("iq", {"rx_m": ((0, 0, 0),) * 2}, "no receivers"),
        ("pulsed", {"bin_m": None}, "bin_m is missing"),
        ("pulsed", {"frame_shape": (1, 10**6)}, "values a second"),
        ("fmcw", {"end_hz": 58.5e9}, "measures no range"),
        ("fmcw", {"frame_shape": (3, 1, 4)}, "between 8 and 8192"),
        ("bgt60", {"rx_m": ((0, 0, 0),)}, "1 entries, but the frames have 3"),
        ("bgt60", {"rx_m": np.zeros((3, 2))}, r"rx_m\[0\]\[2\] .* required"),
        ("mimo", {"tx_m": None}, "tx_m is missing"),
        ("mimo", {"freqs_hz": np.full(126, 2.0)}, r"freqs_hz\[0\] is 2.0"),
        ("mimo", {"freqs_hz": (2e9,)}, "1 entries, but the frames have 126"),
        ("mimo", {"wall_permittivity": 0.5}, "wall_permittivity is 0.5"),
    ],
)
def test_what_is_impossible_is_named_in_one_line(name, changes, complaint):
    with pytest.raises(ValueError, match=complaint) as refusal:
        replace(RADARS[name], **changes)
    assert "\n" not in str(refusal.value)
