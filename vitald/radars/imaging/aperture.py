"""The antennas, the band and the wall: what the echo of a point looks like."""

import numpy as np

from drivers.radar import LIGHT_M_PER_S, Radar
from vitald.dsp.arrays import Floats, SingleComplexes
from vitald.dsp.backprojection import phasors
from vitald.errors import UserError

# Nearer than this are the antennas' own coupling and the wall; farther is beyond most rooms.
_USUAL_ZONE_M = (0.4, 8.0)
# What moves just outside the zone must be seen where it is, or its sidelobes would count as inside.
_ZONE_MARGIN_M = 0.6
_FEWEST_FREQUENCIES = 4
# Positions whose origin lies this close to the antennas are taken to be from the array's centre.
_CENTRE_SLACK_M = 0.2
# The weakest pattern over frequency that is kept, in power, of those that the room can return.
_WEAKEST_PATTERN = 1e-3


class Aperture:
    """A frame is kept *gated*: as one vector, without the echoes from beyond `reach_m`."""

    def __init__(self, radar: Radar, zone_m: tuple[float, float] | None) -> None:
        self.freqs_hz = np.array(radar.freqs_hz)
        steps_hz = np.diff(np.unique(self.freqs_hz))
        if len(steps_hz) + 1 < _FEWEST_FREQUENCIES:
            raise UserError(
                f"imaging needs at least {_FEWEST_FREQUENCIES} different frequencies to measure "
                f"range, but freqs_hz has {len(steps_hz) + 1}"
            )
        self.wavelength_m = float(LIGHT_M_PER_S / self.freqs_hz.mean())
        antennas_m = np.vstack((np.array(radar.tx_m, float), np.array(radar.rx_m, float)))
        centre_m = (antennas_m.min(axis=0) + antennas_m.max(axis=0)) / 2
        centre_m *= abs(centre_m) > np.ptp(antennas_m, axis=0) / 2 + _CENTRE_SLACK_M
        self.tx_m, self.rx_m = np.split(antennas_m - centre_m, radar.frame_shape[:1])
        self._wall_m = radar.wall_thickness_m or 0.0
        self._permittivity = radar.wall_permittivity or 1.0

        self.zone_m = zone_m or _USUAL_ZONE_M
        wall_delay_m = self._wall_m * (self._permittivity**0.5 - 1)
        unambiguous_m = LIGHT_M_PER_S / (2 * float(np.median(steps_hz))) - wall_delay_m
        if unambiguous_m <= self.zone_m[0]:
            raise UserError(
                f"frequencies {np.median(steps_hz) / 1e6:g} MHz apart tell ranges apart up to "
                f"{max(unambiguous_m, 0):.2f} m, short of the {self.zone_m[0]:g} m where zone_m "
                "begins: use smaller steps or a nearer zone_m"
            )
        self.reach_m = min(self.zone_m[1] + _ZONE_MARGIN_M, unambiguous_m)
        self.longest_path_m = float(
            self.reach_m
            + np.linalg.norm(antennas_m - centre_m, axis=1).max()
            + self._wall_m * self._permittivity**0.5
        )
        self._patterns = _patterns(self.freqs_hz, 2 * self.longest_path_m)
        self.size = len(self.tx_m) * len(self.rx_m) * self._patterns.shape[1]
        """The length of a gated frame."""

    def gate(self, sweeps: SingleComplexes) -> SingleComplexes:
        """From `(n, tx, rx, frequencies)` to `(n, size)`. White noise stays white."""
        return (sweeps.reshape(-1, len(self.freqs_hz)) @ self._patterns).reshape(-1, self.size)

    def ungate(self, gated: SingleComplexes) -> SingleComplexes:
        sweeps = gated.reshape(-1, self._patterns.shape[1]) @ self._patterns.conj().T
        return sweeps.reshape(-1, len(self.tx_m), len(self.rx_m), len(self.freqs_hz))

    def path_lengths_m(self, points_m: Floats) -> tuple[Floats, Floats]:
        """Electrical lengths out and back, each `(antennas, points)`: Li's equation 10."""
        lengths_m = np.empty((len(self.tx_m) + len(self.rx_m), len(points_m)))
        for length_m, antenna_m in zip(lengths_m, (*self.tx_m, *self.rx_m), strict=True):
            x_m, y_m, z_m = (points_m - antenna_m).T
            length_m[:] = np.sqrt(x_m**2 + y_m**2 + z_m**2)
            cos = abs(y_m) / np.maximum(length_m, 1e-9)
            length_m += self._wall_m * (np.sqrt(self._permittivity - 1 + cos**2) - cos)
        return lengths_m[: len(self.tx_m)], lengths_m[len(self.tx_m) :]

    def echoes(self, points_m: Floats) -> SingleComplexes:
        """The gated frame that each point returns, `(points, size)`, of length 1."""
        out, back = (
            phasors(leg_m.T[..., None] * (-self.freqs_hz / LIGHT_M_PER_S))
            for leg_m in self.path_lengths_m(points_m)
        )
        out /= (out.shape[1] * back.shape[1] * len(self.freqs_hz)) ** 0.5
        return self.gate(out[:, :, None] * back[:, None])


def _patterns(freqs_hz: Floats, longest_path_m: float) -> SingleComplexes:
    """Orthonormal columns that span the echoes of all paths up to this length (Slepian's)."""
    turns = freqs_hz * longest_path_m / LIGHT_M_PER_S
    powers, patterns = np.linalg.eigh(np.sinc(turns[:, None] - turns))
    kept = patterns[:, powers > _WEAKEST_PATTERN * powers[-1]]
    return np.asarray(kept * np.exp(1j * np.pi * turns)[:, None], np.complex64)
