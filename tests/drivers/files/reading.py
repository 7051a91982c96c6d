"""Helpers for the tests of the readers."""

import tracemalloc
from dataclasses import dataclass

import numpy as np
import pytest

from drivers.files import Hints, Recording, RecordingError
from drivers.radar import Radar

CARRIER = {"carrier_hz": 24e9}


@dataclass
class Read:
    radar: Radar
    samples: np.ndarray
    indices: np.ndarray
    """Of each sample, lost ones counted."""
    gaps: list[tuple[int, int]]
    """The index after each gap, and its length."""
    notes: str


def read(path, **hints) -> Read:
    with Recording(path, Hints(**hints)) as recording:
        blocks = list(recording.blocks())
        return Read(
            recording.radar,
            np.concatenate([block.samples for block in blocks]),
            np.concatenate([np.arange(block.start, block.end) for block in blocks]),
            [(block.start, block.lost_before) for block in blocks if block.lost_before],
            "\n".join(recording.take_notes()),
        )


def refusal(path, **hints) -> str:
    with pytest.raises(RecordingError) as caught:
        read(path, **hints)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def peak_bytes(path, **hints) -> int:
    tracemalloc.start()
    try:
        with Recording(path, Hints(**hints)) as recording:
            assert sum(len(block.samples) for block in recording.blocks())
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def noise(*shape, dtype=np.float32):
    rng = np.random.default_rng(0)
    values = 1000 * rng.standard_normal((2, *shape))
    is_complex = np.dtype(dtype).kind == "c"
    return (values[0] + 1j * values[1] if is_complex else values[0]).astype(dtype)
