"""Beats wait here for the next reading that is published."""

from collections import defaultdict
from dataclasses import replace

from vitald.reading import Beat, Reading

_TOP_LEVEL = 0  # Subjects count from 1.


class HeldBeats:
    def __init__(self) -> None:
        self._beats: defaultdict[int, list[Beat]] = defaultdict(list)
        self._ids: list[int] = []

    def belong_to_others(self, reading: Reading) -> bool:
        """Whether this reading could not carry them, because its people are not the same."""
        return any(self._beats.values()) and self._ids != [one.id for one in reading.subjects]

    def add(self, reading: Reading) -> None:
        self._ids = [subject.id for subject in reading.subjects]
        self._beats[_TOP_LEVEL] += reading.beats
        for subject in reading.subjects:
            self._beats[subject.id] += subject.beats

    def release(self, reading: Reading) -> Reading:
        """The reading that was added last, with all the beats that have waited."""
        beats, self._beats = self._beats, defaultdict(list)
        subjects = tuple(replace(one, beats=tuple(beats[one.id])) for one in reading.subjects)
        return replace(reading, beats=tuple(beats[_TOP_LEVEL]), subjects=subjects)
