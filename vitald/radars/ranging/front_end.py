"""From frames to the echo of each thing that moves."""

import math
from functools import cache

import numpy as np

from drivers.radar import Position, Radar
from vitald.dsp.arrays import Complexes
from vitald.dsp.decimate import Decimator
from vitald.dsp.history import History
from vitald.options import Options
from vitald.radars.base import Evidence, Second, check_reach, in_zone
from vitald.radars.ranging.angles import AngleFinder
from vitald.radars.ranging.combine import REFIT_EVERY_S, Combiner, Nulls
from vitald.radars.ranging.ghosts import GhostFilter
from vitald.radars.ranging.likeness import Signature
from vitald.radars.ranging.motion import MotionProfile, Peak
from vitald.radars.ranging.profiles import Profiler
from vitald.radars.ranging.shin import CANDIDATES, BinSelector
from vitald.radars.ranging.tracks import FixedTracker, Track, Tracker
from vitald.radars.view import RangeView
from vitald.vitals.echo import HISTORY_S, Echo, decimation

# With fewer bins, or less range, one body fills the profile and CFAR finds no noise to measure.
_FEWEST_CFAR_BINS = 7
_SHORTEST_CFAR_SPAN_M = 0.6
# Half the depth of a chest, with room to sway.
_CHEST_M = 0.13
# A null costs 5 dB, so a neighbour gets one only with these shares of a track's own motion.
_FAINT_NEIGHBOUR, _STRONG_NEIGHBOUR = 0.01, 0.1
# Fans and curtains are candidates too, and must not take the places of the people.
_SPARE_CANDIDATES = 4
# Someone at the edge of the zone stays in it until this far out, rather than come and go.
_ZONE_HYSTERESIS_M = 0.05
# Once nothing has stirred for this long, tracks are followed only as often as weights are refitted.
# A stir is a new peak, a faded one, or rapid motion of this many times its recent top.
_STEADY_S, _STIR, _TOP_FADE = 10, 2.0, 0.95


class RangingFrontEnd:
    def __init__(self, radar: Radar, options: Options) -> None:
        self._radar = radar
        self._options = options
        self._start(is_complex=True)

    def _start(self, is_complex: bool) -> None:
        radar, options = self._radar, self._options
        self._wavelength_m = radar.wavelength_m
        self._most_echoes = options.most_people(radar) + _SPARE_CANDIDATES
        self._profiler = profiler = Profiler(radar, options.zone_m, is_complex)
        check_reach(options, profiler.distances_m[-1])
        self._decimator = Decimator(decimation(radar.rate_hz))
        self._rate_hz = radar.rate_hz / self._decimator.factor
        cells = len(profiler.distances_m) * profiler.receivers
        self._history = History(int(HISTORY_S * self._rate_hz), (cells,), np.complex64)
        self._cells = self._history.latest()
        self._motion = MotionProfile(profiler.distances_m, profiler.bin_m)
        bins = profiler.radar_bins
        self._is_fixed = bins < _FEWEST_CFAR_BINS or bins * profiler.bin_m < _SHORTEST_CFAR_SPAN_M
        self._angles = None
        if radar.has_angle and options.bin_selection == "combined":
            self._angles = AngleFinder(radar, self._motion, self._rate_hz)
        self._tracker = (FixedTracker if self._is_fixed else Tracker)(self._motion, self._angles)
        self._signatures = cache(self._signature)
        self._ghosts = GhostFilter(self._signatures)
        self._combiners: dict[Track, Combiner] = {}
        self._selectors: dict[int, BinSelector] = {}
        self._tracks: list[Track] = []
        self._candidates: list[Track] = []
        self._seconds = self._searched_s = self._stirred_s = self._peaks = 0
        self._top_rapid = 0.0

    def step(self, second: Second) -> list[Evidence]:
        if not (self._seconds or np.iscomplexobj(second.samples)):
            self._start(is_complex=False)  # Only the samples tell, and it halves a chirp's bins.
        cells = self._decimator.feed(self._profiler.cells(second.samples))
        count = cells.shape[1]
        self._seconds += 1
        self._history.append(cells)
        self._cells = self._history.latest()
        peaks = self._motion.step(self._cells[:, -2 * count :], count)
        if self._must_search(len(peaks)):
            self._search(peaks)
        return [
            Evidence(
                track.id,
                echo=Echo(self._channels(track, count), self._rate_hz, self._wavelength_m),
                distance_m=max(0.0, track.distance_m),
                position_m=_position_m(track) if self._angles else None,
                strength=track.strength or 1.0,
                crowded_by=track.crowded_by,
            )
            for track in self._candidates
        ]

    def _must_search(self, peaks: int) -> bool:
        rapid = sum(self._motion.rapid.tolist())
        if rapid > _STIR * self._top_rapid:
            self._stirred_s = self._seconds
        self._top_rapid = max(rapid, _TOP_FADE * self._top_rapid)
        before, self._peaks = self._peaks, peaks
        return (
            peaks != before
            or self._seconds - self._stirred_s < _STEADY_S
            or self._seconds - self._searched_s >= REFIT_EVERY_S
            or any(track.quiet_s or track.steady_s < HISTORY_S for track in self._tracks)
        )

    def _search(self, peaks: list[Peak]) -> None:
        elapsed_s, self._searched_s = self._seconds - self._searched_s, self._seconds
        stirred = self._seconds - self._stirred_s < HISTORY_S
        if self._angles:
            self._angles.update(self._cells, self._profiler.phase_sign)
        self._tracks = self._tracker.step(peaks, elapsed_s, stirred)
        self._combiners = {t: c for t, c in self._combiners.items() if t in self._tracks}
        self._signatures.cache_clear()
        # Tracks outside the zone are followed too, since their echoes may fall inside it.
        found = [track for track in self._ghosts.step(self._tracks) if self._in_zone(track)]
        if self._options.bin_selection == "combined":
            found = [track for track in found if not self._combiner(track).is_leak]
        if len(found) > self._most_echoes:
            found.sort(key=lambda track: not track.is_active)
        self._candidates = found[: self._most_echoes]
        for track in self._candidates:
            beside = filter(track.is_abreast, self._candidates)
            track.crowded_by = tuple(other.id for other in beside if not other.is_resolved(track))
        ids = [track.id for track in self._candidates]
        self._selectors = {id: one for id, one in self._selectors.items() if id in ids}

    def view(self) -> RangeView | None:
        if not self._seconds:
            return None
        tiny = np.finfo(float).tiny
        power, noise = np.maximum(self._motion.power, tiny), np.maximum(self._motion.noise, tiny)
        return RangeView(self._motion.distances_m, 10 * (np.log10(power) - np.log10(noise)))

    def _in_zone(self, track: Track) -> bool:
        slack_m = _ZONE_HYSTERESIS_M if track in self._candidates else 0.0
        return in_zone(self._options.zone_m, track.distance_m, slack_m)

    def _channels(self, track: Track, count: int) -> Complexes:
        history, rule = self._cells, self._options.bin_selection
        if rule == "combined":
            return self._combiners[track].channels(history)
        if track.id not in self._selectors:
            self._selectors[track.id] = BinSelector(rule, self._rate_hz, self._wavelength_m)
        bins = self._bins(track, least=CANDIDATES // 2)
        return self._selectors[track.id].step(history, count, bins, self._profiler.receivers)

    def _signature(self, track: Track, window_s: int) -> Signature:
        recent = self._cells[:, -round(window_s * self._rate_hz) :]
        echo = self._combiner(track).channels(recent, most=1)[0]
        return Signature(echo, self._rate_hz, self._wavelength_m)

    def _combiner(self, track: Track) -> Combiner:
        if track not in self._combiners:
            self._combiners[track] = Combiner(self._rate_hz, self._profiler.receivers)
        combiner = self._combiners[track]
        nulls = self._nulls(track, self._angles) if self._angles else None
        combiner.update(self._cells, self._seconds, self._bins(track, 1), not track.quiet_s, nulls)
        return combiner

    def _nulls(self, track: Track, angles: AngleFinder) -> Nulls | None:
        def matters(other: Track) -> bool:
            """A track that may yet be a part of this body is nulled only if it is strong."""
            if other.shown_s or (not track.shown_s and other.strength > track.strength):
                return other.strength > _FAINT_NEIGHBOUR * track.strength
            return other.strength > _STRONG_NEIGHBOUR * track.strength and other.is_resolved(track)

        neighbours = [one for one in self._tracks if one.is_abreast(track) and matters(one)]
        if not neighbours:
            return None
        other = max(neighbours, key=lambda one: one.strength * _overlap(one, track))
        on_other, on_own = (angles.null_on(t.distance_m, t.across_m) for t in (other, track))
        return Nulls(on_other, on_own, angles.noise_at(track.distance_m))

    def _bins(self, track: Track, least: int) -> range:
        """The bins of a track's body: `least` or more on each side, but none of another body."""
        motion = self._motion
        if self._is_fixed:
            return range(len(motion.distances_m))
        centre = motion.bin_at(track.distance_m)
        reach = max(least, int(_CHEST_M / motion.bin_m))
        first, last = max(0, centre - reach), min(len(motion.distances_m) - 1, centre + reach)
        for other in self._tracks:
            if (
                other is not track
                and other.shown_s
                and not (other.is_abreast(track) and _overlap(other, track) > 0.1)
            ):
                gap = motion.bin_at(other.distance_m) - centre
                # Stop well short of halfway, where the other's skirt may be the stronger.
                if gap > 0:
                    last = min(last, centre + gap // 3)
                else:
                    first = max(first, centre - abs(gap) // 3)
        return range(first, last + 1)


def _overlap(one: Track, other: Track) -> float:
    """Of their bins, roughly."""
    return math.exp(-(((one.distance_m - other.distance_m) / _CHEST_M) ** 2))


def _position_m(track: Track) -> Position:
    ahead_m = math.sqrt(max(0, track.distance_m**2 - track.across_m**2 - track.up_m**2))
    return track.across_m, ahead_m, track.up_m
