"""A scene seen by a radar, as a stream of samples."""

from typing import Any

import numpy as np

from drivers.base import Samples
from drivers.radar import Radar
from drivers.simulator.body import WALK_S, Body
from drivers.simulator.physiology import Recorded
from drivers.simulator.propagation import Complexes, Propagation
from drivers.simulator.scene import Scene, Stirrer, Thing
from drivers.simulator.sources import Cloth, Plate, Rotor, Swing
from drivers.simulator.wander import Floats, Wander

# References describe this much of the past, as a rate must.
_BREATH_WINDOW_S = 30.0
_SETTLING_S = 25.0
# Rendering this many values at a time keeps the temporaries small.
_VALUES_PER_PASS = 60_000


class Simulation:
    """The same scene gives the same samples, however they are cut into reads."""

    def __init__(self, scene: Scene, radar: Radar, recorded: Recorded | None = None) -> None:
        """`recorded` gives the first person their breaths and beats."""
        self.scene = scene
        self.radar = radar
        self.phase_deg = 0.0
        """Added to the phase of a CW echo, as a phase shifter would."""
        self.position = 0
        """Index of the next sample."""
        rng = np.random.default_rng(scene.seed)
        self._noise_rng, channel_rng = rng.spawn(2)
        self._drifts = [Wander.pink(rng, 0.001, 0.05) for _ in range(2)]
        self.bodies: list[Body] = []
        for person in scene.people:
            lungs = self.bodies[0].lungs if self.bodies and person.in_step else None
            own = None if self.bodies else recorded
            self.bodies.append(Body(person, rng.spawn(1)[0], own, lungs))
        self._swings = [Swing(shaker, rng.spawn(1)[0]) for shaker in scene.shakers]
        self._sources: list[tuple[Thing, Body | Plate | Rotor | Cloth | Swing]] = [
            *((body.person, body) for body in self.bodies),
            *((thing, Plate(thing, rng)) for thing in scene.movers + scene.clutter),
            *((fan, Rotor(fan, rng)) for fan in scene.fans),
            *((curtain, Cloth(curtain, rng)) for curtain in scene.curtains),
            *((swing.shaker, swing) for swing in self._swings),
        ]
        positions_m = np.vstack([np.empty((0, 3)), *(s.positions_m for _, s in self._sources)])
        self._propagation = Propagation(radar, positions_m, channel_rng, scene.receiver.mismatch)
        self._capacitors: Floats | None = None

    def read(self, count: int) -> Samples:
        """The next `count` samples: float32 for `iq` and `adc`, complex64 for the others."""
        real = self.radar.kind in ("iq", "adc")
        samples = np.empty((count, *self.radar.frame_shape), np.float32 if real else np.complex64)
        step = max(1, _VALUES_PER_PASS // (int(np.prod(self.radar.frame_shape)) + 8))
        for first in range(0, count, step):
            part = samples[first : first + step]
            part[:] = self._render(len(part))
        return samples

    def read_seconds(self, duration_s: float) -> Samples:
        return self.read(int(np.ceil(duration_s * self.radar.rate_hz)))

    def _render(self, count: int) -> Samples:
        radar, receiver = self.radar, self.scene.receiver
        times_s = (self.position + np.arange(count)) / radar.rate_hz
        self.position += count
        states = [source.at(_own_times(thing, times_s)) for thing, source in self._sources]
        states.append((np.empty((count, 0)),) * 2)  # A room may hold nothing at all.
        amplitudes, shifts_m = (np.hstack(column) for column in zip(*states, strict=True))
        in_bed = sum(person.scatterers for person in self.scene.people)
        for swing in self._swings:
            travel_m = swing.travel_m(_own_times(swing.shaker, times_s))
            shifts_m[:, :in_bed] += swing.shaker.bed_share * travel_m[:, None]
        asides_m, first = np.zeros_like(shifts_m), 0
        for body, (_, own_m) in zip(self.bodies, states, strict=False):
            points = slice(first, first := first + own_m.shape[1])
            asides_m[:, points] = body.aside_m(times_s)[:, None]
            if self.scene.mattress_share:
                others = np.delete(np.arange(in_bed), points)
                shifts_m[:, others] += self.scene.mattress_share * own_m[:, :1]
        signal = self._propagation.signal(amplitudes, shifts_m, asides_m)
        wander = np.stack([drift.at(times_s) for drift in self._drifts], axis=1)
        drift = receiver.drift * wander.view(np.complex128)[:, 0]
        shape = (count, *radar.frame_shape)
        if radar.kind == "iq":
            samples: Samples = self._mix(signal, drift) + self._noise(shape)
        elif radar.kind == "adc":
            offset = receiver.offset[0] + drift.real
            samples = signal.real + offset.reshape(-1, 1, 1, 1) + self._noise(shape)
        else:
            noise = self._noise((*shape, 2)).view(np.complex64)[..., 0]
            samples = signal * (1 + drift.reshape(-1, *[1] * len(radar.frame_shape))) + noise
        return samples if radar.rails is None else np.clip(samples, *radar.rails)

    def _noise(self, shape: tuple[int, ...]) -> Samples:
        return self.scene.receiver.noise * self._noise_rng.standard_normal(shape, np.float32)

    def _mix(self, echo: Complexes, drift: Complexes) -> Floats:
        receiver = self.scene.receiver
        echo = echo * np.exp(1j * np.radians(self.phase_deg))
        skewed = echo * np.exp(1j * np.radians(receiver.phase_imbalance_deg))
        both = [echo.real + drift.real, receiver.gain_imbalance * skewed.imag + drift.imag]
        count = self.radar.frame_shape[0]
        channels: Floats = (np.stack(both, axis=1) + receiver.offset)[:, :count]
        if receiver.highpass_hz is None:
            return channels
        if self._capacitors is None:
            self._capacitors = channels[0].copy()
        leak = float(1 - np.exp(-2 * np.pi * receiver.highpass_hz / self.radar.rate_hz))
        for index, channel in enumerate(channels.T):
            charges = [float(self._capacitors[index])]
            for value in channel.tolist():
                charges.append(charges[-1] + leak * (value - charges[-1]))
            self._capacitors[index] = charges[-1]
            channel -= charges[:-1]
        return channels

    def references(self, duration_s: float, person: int = 0) -> dict[str, Any]:
        """The truth about one person, or the first mover, as the `ref_` arrays of a recording.

        Nothing is given for the time when the person is away, nor a respiration rate while its
        window holds a pause.
        """
        seconds = np.arange(1, int(duration_s) + 1, dtype=float)
        if not self.bodies:
            if not self.scene.movers:
                return {"ref_from_s": 0.0, "ref_empty": True}
            rates = np.full_like(seconds, 60 * self.scene.movers[person].frequency_hz)
            return {"ref_from_s": _SETTLING_S, "ref_respiration": np.c_[seconds, rates]}
        body = self.bodies[person]
        seated_s = 0.0 if body.person.arrives_s is None else body.person.arrives_s + WALK_S
        until_s = duration_s if body.person.leaves_s is None else body.person.leaves_s
        body.heart.draw_until(duration_s)
        body.lungs.draw_until(duration_s)
        beats_s = np.array(body.heart.beats_s)
        seconds = seconds[(seconds > seated_s) & (seconds <= until_s)]
        from_s = np.maximum(seconds - _BREATH_WINDOW_S, seated_s)
        breaths, spent_s = body.lungs.taken(from_s, seconds)
        unbroken = np.isclose(spent_s, seconds - from_s)
        away_s = [(start_s, start_s + span_s + WALK_S) for start_s, span_s in body.person.trips]
        away_s += [(until_s, np.inf)] * (until_s < duration_s)
        for start_s, length_s in body.person.trips:
            unbroken &= (seconds <= start_s) | (from_s >= start_s + length_s)
            beats_s = beats_s[(beats_s <= start_s) | (beats_s >= start_s + length_s)]
        return {
            "ref_from_s": seated_s + _SETTLING_S,
            "ref_beats_s": beats_s[(beats_s >= seated_s) & (beats_s <= min(until_s, duration_s))],
            "ref_respiration": np.c_[seconds[unbroken], 60 * breaths[unbroken] / spent_s[unbroken]],
        } | ({"ref_away_s": np.array(away_s)} if away_s else {})


def _own_times(thing: Thing, times_s: Floats) -> Floats:
    """Time stands still for what has not started or has stopped."""
    return times_s.clip(thing.starts_s, thing.stops_s) if isinstance(thing, Stirrer) else times_s
