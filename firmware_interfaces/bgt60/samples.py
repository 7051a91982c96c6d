"""The samples as they leave the chip's FIFO."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Codes: TypeAlias = NDArray[np.uint16]
Frames: TypeAlias = NDArray[np.float32]
FrameShape: TypeAlias = tuple[int, int, int]
"""Receivers, chirps and samples."""

MAX_CODE = 4095
RX_M = ((0.0025, 0.0, 0.0), (0.0, 0.0, 0.0025), (0.0, 0.0, 0.0))
"""Receivers 1 to 3, which lie in an L: across, away and up. The signs are unverified."""


def packed_size(samples: int) -> int:
    return samples * 3 // 2


def unpack(packed: bytes) -> Codes:
    """The bytes `AB CD EF` are the samples 0xABC and 0xDEF."""
    pairs = len(packed) // 3
    codes = np.empty(2 * pairs, np.uint16)
    if pairs:
        # Each sample lies within a big-endian 16-bit word, and those recur every three bytes.
        codes[0::2] = np.ndarray(pairs, ">u2", packed, 0, (3,)) >> 4
        codes[1::2] = np.ndarray(pairs, ">u2", packed, 1, (3,)) & MAX_CODE
    return codes


def to_frames(values: NDArray[Any], shape: FrameShape) -> Frames:
    """Whole frames, from the chip's order: the receiver changes fastest, then the sample."""
    receivers, chirps, samples = shape
    by_time = values.reshape(-1, chirps, samples, receivers)
    return by_time.transpose(0, 3, 1, 2).astype(np.float32, order="C")


def self_test_errors(codes: Codes) -> int:
    """How many words fail to follow from the one before, in the chip's test sequence."""
    before = codes[:-1]
    feedback = (before ^ before >> 1 ^ before >> 2 ^ before >> 8) & 1
    # Zero would follow from zero, but the sequence never holds it and a dead line does.
    return int(np.count_nonzero((codes[1:] != (before >> 1 | feedback << 11)) | (before == 0)))
