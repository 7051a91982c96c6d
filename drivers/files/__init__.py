"""Recordings in the formats that people have, each streamed as blocks."""

from drivers.files.base import RecordingError
from drivers.files.hints import Hints
from drivers.files.recording import Recording

__all__ = ["Hints", "Recording", "RecordingError"]
