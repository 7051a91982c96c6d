"""Decodes what the sketch sent in uno.c. Usage: check.py FILE SECONDS."""

import sys
from pathlib import Path

import numpy as np

from firmware_interfaces.adc_frames import AdcFrameDecoder

RATE_HZ = 200
FRAME_BYTES = 8 + 4 * 2 * 2 + 2

data = Path(sys.argv[1]).read_bytes()
frames = AdcFrameDecoder().feed(data)
codes = np.concatenate([frame.samples for frame in frames])
assert len(frames) == len(data) // FRAME_BYTES, "a frame is damaged"
assert [frame.counter for frame in frames] == list(range(0, len(codes), 4)), "samples were missed"
assert abs(len(codes) - RATE_HZ * float(sys.argv[2])) <= 8, f"{len(codes)} samples"
rise_v = 0.4 * np.arange(len(codes)) / RATE_HZ
error = abs(codes - 1023 / 5 * np.c_[0.5 + rise_v, 4.5 - rise_v]).max()
assert error < 2, f"a value is {error:.1f} codes from the input at its time"
print(f"{len(codes)} samples of I and Q, none missed, each within {error:.1f} codes of its input")
