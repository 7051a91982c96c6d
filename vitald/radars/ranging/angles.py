"""From which side the motion comes, by the phase between neighbouring receivers.

Take two receivers side by side, and the covariance of their range bins. For one body, each entry
of the cross-covariance is the same entry of the plain one times a point on the unit circle, whose
phase is the body's direction. Two bodies fill the bins differently, so their entries scatter along
the chord between two such points. A line through them meets the circle at both directions. It needs
no calibration, and one body alone gives a chord no longer than it is wide.
"""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from drivers.base import Samples
from drivers.radar import Radar
from vitald.dsp.arrays import Complexes
from vitald.radars.ranging.combine import covariance_of_changes
from vitald.radars.ranging.motion import MotionProfile, Peak

# Half the depth of two trunks that lie side by side.
_DEPTH_M = 0.17
# The bins are whitened down to this share of the strongest, or this many times the noise, so that
# a faint partner has a say. Taking out more than this share of the noise shortens the chord.
_LOADING, _FLOOR, _NOISE_SHARE = 0.003, 1.5, 0.75
# Directions nearer to each other than this, in metres or as a sine, are one body.
_BODY_M, _BODY_SINE = 0.27, 0.18
# One broad body can show as two that far apart, so a new pair needs this many times as much.
_NEW_PAIR = 1.45
# A second direction needs this share of the first one's motion, and this many times the noise.
_SECOND_SHARE, _OVER_NOISE = 0.04, 2.5


def body_width_m(distance_m: float) -> float:
    return max(_BODY_M, _BODY_SINE * distance_m)


class AngleFinder:
    def __init__(self, radar: Radar, motion: MotionProfile, rate_hz: float) -> None:
        self._motion = motion
        self._rate_hz = rate_hz
        self._receivers = radar.frame_shape[0]
        across_m, self._pairs = radar.receiver_pairs(axis=0)
        up_m, self._pairs_up = radar.receiver_pairs(axis=2)
        self._per_sine = [2 * math.pi * step_m / radar.wavelength_m for step_m in (across_m, up_m)]
        self._history: Samples = np.zeros((0, 0))
        self._sign = 1

    def update(self, history: Samples, phase_sign: int) -> None:
        # The receiver that lies further towards a body has the shorter path.
        self._history, self._sign = history, -phase_sign

    def noise_at(self, distance_m: float) -> float:
        """In one cell. A change has twice the noise of a sample."""
        return 2 * float(self._motion.noise[self._motion.bin_at(distance_m)]) / self._receivers

    def null_on(self, distance_m: float, across_m: float) -> Complexes:
        """Weights on the receivers, a row for each pair, in which an echo from there cancels."""
        return self._null(self._sign * self._per_sine[0] * across_m / max(distance_m, _BODY_M))

    def split(self, peaks: list[Peak], pairs_m: Sequence[float] = ()) -> list[Peak]:
        """Give each peak along range its direction, or its two. Strongest first.

        `pairs_m` are the distances at which two are known to lie.
        """
        found = []
        for peak in peaks:
            gaps_m = [abs(one.distance_m - peak.distance_m) / 2 for one in peaks if one is not peak]
            known = any(abs(pair_m - peak.distance_m) < _DEPTH_M for pair_m in pairs_m)
            least_m = body_width_m(peak.distance_m) * (1 if known else _NEW_PAIR)
            found += self._split(peak, min([_DEPTH_M, *gaps_m]), least_m)
        return sorted(found, key=lambda peak: -peak.power)

    def _split(self, peak: Peak, reach_m: float, least_m: float) -> list[Peak]:
        motion, receivers = self._motion, self._receivers
        centre, reach = motion.bin_at(peak.distance_m), max(1, int(reach_m / motion.bin_m))
        bins = slice(max(0, centre - reach), min(centre + reach + 1, len(motion.power)))
        cells = self._history[bins.start * receivers : bins.stop * receivers]
        covariance = covariance_of_changes(cells, self._rate_hz)
        blocks = covariance.reshape(2 * (len(cells) // receivers, receivers)).transpose(1, 3, 0, 2)
        between = np.einsum("abii->ab", blocks)
        noise = self.noise_at(peak.distance_m)
        phases = self._chord(blocks, noise)
        apart_m = (phases[1] - phases[0]) / self._per_sine[0] * peak.distance_m
        if not apart_m > least_m:
            return [self._located(peak, between)]
        powers, shapes = zip(*(self._beside(blocks, phase) for phase in phases[::-1]), strict=True)
        if min(powers) < max(_SECOND_SHARE * max(powers), _OVER_NOISE * noise):
            return [self._located(peak, between, phases[int(powers[1] > powers[0])])]
        both = []
        for phase, power, shape in zip(phases, powers, shapes, strict=True):
            along = (abs(shape) ** 2).sum(axis=0)
            distance_m = float(along @ motion.distances_m[bins] / along.sum())
            own = Peak(distance_m, peak.power * power / sum(powers))
            both.append(self._located(own, shape @ shape.conj().T, phase))
        return both

    def _chord(self, blocks: Complexes, noise: float) -> list[float]:
        """The phases at its ends, the lower first."""
        plain = sum(blocks[a, a] + blocks[b, b] for a, b in self._pairs) / (2 * len(self._pairs))
        cross = sum(blocks[b, a] for a, b in self._pairs) / len(self._pairs)
        powers, vectors = np.linalg.eigh(plain)
        if not powers[-1] > noise:
            return [0.0, 0.0]
        floors = powers + _LOADING * powers[-1] + _FLOOR * noise
        whitener, white = vectors / np.sqrt(floors), (powers - _NOISE_SHARE * noise) / floors
        cross = whitener.conj().T @ cross @ whitener
        middle = complex(cross.diagonal() @ white / (white @ white))
        scatter = cross - np.diag(middle * white)
        # The mean square of scatter along a line points at twice that line's angle.
        normal = cmath.phase((scatter * scatter.T).sum()) / 2 + math.pi / 2
        half = math.acos(min(max((middle * cmath.exp(-1j * normal)).real, -1), 1))
        return sorted(math.remainder(normal + turn, math.tau) for turn in (-half, half))

    def _beside(self, blocks: Complexes, phase: float) -> tuple[float, Complexes]:
        """The power of the strongest motion outside a null, and its echo by receiver and bin."""
        null = self._null(phase)[0]
        with_beam = np.einsum("abij,b->aij", blocks, null.conj())
        powers, vectors = np.linalg.eigh(np.einsum("a,aij->ij", null, with_beam))
        return float(powers[-1]), with_beam @ vectors[:, -1]

    def _null(self, phase: float) -> Complexes:
        weights = np.zeros((len(self._pairs), self._receivers), complex)
        for row, (first, second) in zip(weights, self._pairs, strict=True):
            row[first], row[second] = cmath.rect(math.sqrt(0.5), phase), -math.sqrt(0.5)
        return weights

    def _located(self, peak: Peak, between: Complexes, phase: float | None = None) -> Peak:
        """`between` is the covariance of the receivers."""
        across, up = (
            cmath.phase(sum(between[b, a] for a, b in pairs))
            for pairs in (self._pairs, self._pairs_up)
        )
        across = across if phase is None else phase
        scale_m = self._sign * peak.distance_m
        return peak._replace(
            across_m=scale_m * across / self._per_sine[0], up_m=scale_m * up / self._per_sine[1]
        )
