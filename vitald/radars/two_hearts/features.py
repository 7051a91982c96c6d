"""Evidence for a heart at each rate, in an echo that two people may share.

A heart reaches the mixer multiplied by a gain that swings, and changes sign, with each breath. So
its plain spectral line may be weaker than its sidebands, or missing. Three things survive:

- the envelope of each MODWT band repeats with the beat;
- every harmonic carries the same gain, so the spectrum around one matches that around the next;
- one heart's sidebands lie in pairs. A second heart is a line without such a mirror image.

The stronger heart hides the weaker, so the features are read again with its beats taken out.
"""

import numpy as np

from vitald.dsp.arrays import Complexes, Floats, Integers
from vitald.dsp.jit import kernel
from vitald.dsp.modwt import mra
from vitald.dsp.running import running_max, running_mean
from vitald.radars.two_hearts.beat_removal import without_beats

# At this rate the MODWT's bands are 10-20, 5-10, 2.5-5, 1.25-2.5 and 0.6-1.25 Hz.
RATE_HZ = 40.0
_SIZE = 4096
_BIN_HZ = RATE_HZ / _SIZE
_KEPT_BINS = 900
# The bands that are added up for each envelope.
_BANDS = np.array([[1, 1, 0, 0, 0], [0, 1, 1, 0, 0], [0, 0, 1, 1, 0], [0, 0, 0, 1, 1]], float)

_CANDIDATES = np.arange(round(38 / 60 / _BIN_HZ), round(185 / 60 / _BIN_HZ))
RATES = 60 * _BIN_HZ * _CANDIDATES
"""The heart rates that are tried, per minute."""

# Which spectrum is read at which multiple of the rate. Half multiples expose a doubled rate.
_PLAIN, _DEMODULATED, _FIRST_ENVELOPE = range(3)
_READS = (
    *((_PLAIN, multiple) for multiple in (0.5, 1, 1.5, 2, 3, 4, 5)),
    *((_DEMODULATED, multiple) for multiple in (1, 2, 3)),
    *((_FIRST_ENVELOPE + n, multiple) for n in range(len(_BANDS)) for multiple in (0.5, 1, 2, 3)),
)
_ROWS = np.array([row for row, _ in _READS])[:, None]
_MULTIPLES = np.array([multiple for _, multiple in _READS])
_BINS = np.minimum(np.rint(_MULTIPLES[:, None] * _CANDIDATES).astype(int), _KEPT_BINS - 1)
_FIRST = _MULTIPLES == 1
_MIRRORED = _FIRST | ((_ROWS[:, 0] <= _DEMODULATED) & (_MULTIPLES == 2))
# Harmonics whose surroundings are compared. A negative one is the positive one's mirror image.
_PAIRS = np.array([(1, -1), (2, -2), (3, -3), (2, -1), (3, -2), (2, 1), (3, 2), (4, 3), (5, 4)])
# Breathing spreads a harmonic over about this many bins to either side.
_SIDEBANDS = np.hanning(2 * round(0.65 / _BIN_HZ) + 1)
# A heart's rate wanders by about this share, which widens its higher harmonics.
_WANDER = 0.008
_BREATH_ORDERS = np.arange(2, 10)[:, None]
_RATIOS = np.array([1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 3])[:, None]
_TINY = 1e-12

_SPECTRA = "plain", "demodulated", *(f"envelope_{band}" for band in range(len(_BANDS)))
_LINES = np.array([f"{_SPECTRA[row]}_at_{multiple}" for row, multiple in _READS])
_MATCHES = np.array([f"match_{one}_with_{other}" for one, other in _PAIRS])
_READ = (
    *_LINES,  # each spectrum's level over its background, at this multiple of the rate
    *_MATCHES,  # the coherence of the surroundings of two harmonics
    *(f"best_near_{name}" for name in (*_LINES[_FIRST], *_MATCHES[[0, 1, 5, 6]])),  # within 0.4 Hz
)
FEATURES = (
    # Of the series of breathing lines that this rate best continues:
    *("breath_line", "breath_two_below", "breath_one_below", "breath_one_above"),  # their levels
    *("over_two_below", "over_one_below", "over_one_above"),  # this rate's power over theirs
    "breath_order",  # its place in the series
    *("background_below", "background_above"),  # the slope of the spectrum to either side
    *("background_at_1", "background_at_2", "background_at_3"),  # over the noise, at each harmonic
    "power",  # at the rate, before whitening
    "log_rate",
    "duration_s",  # of the window
    "has_q",
    *_READ,
    *(f"rest_{name}" for name in _READ),  # the same without the known heart's beats
    # At this rate's mirror image about the known heart, where a sideband has its twin:
    *(f"mirror_{name}" for name in (*_LINES[_MIRRORED], *_MATCHES[[0, 5, 6]])),
    *("over_mirror", "over_known"),  # this rate's power over that there, and the known heart's
    *("breath_at_gap", "breath_at_half_gap", "breath_at_double_gap"),  # the gap between the rates
    *(f"ratio_{ratio:.2f}" for ratio in _RATIOS[:, 0]),  # how near they are to this ratio
    "log_gap",
    *(f"known_{name}" for name in (*_LINES[_FIRST], *_MATCHES[[0, 6]])),  # of the known heart
    "share_left",  # of the power, without its beats
    "has_known",
)


class HeartFeatures:
    """Of one window of a CW echo, 16 to 30 s long. No feature depends on the echo's units."""

    def __init__(self, echo: Complexes, rate_hz: float) -> None:
        self._has_q = bool(echo.imag.any())
        echo = (echo - echo.mean()) / (echo.std() or 1.0)
        self._slow = _resampled(echo, rate_hz)
        # The second difference takes out most of the breathing's lead over the heart.
        fast = _resampled(np.pad(np.diff(echo, 2), 1), rate_hz) * (rate_hz / RATE_HZ) ** 2
        self._taper = np.minimum(1, 1.6 * np.sqrt(np.hanning(len(fast))))
        spectrum = np.fft.fft(fast * self._taper**2, _SIZE)
        power = _folded(spectrum) / len(fast) + _TINY
        level = np.exp(running_mean(np.log(running_mean(power, 8) + _TINY), 10, 0.35))
        frequencies_hz = np.arange(len(level)) * _BIN_HZ
        heard = frequencies_hz < max(rate_hz / 2, 1)
        noise = level[heard][_CANDIDATES[0] :].min()
        weights = heard * (1 - 0.8 * np.minimum(noise / level, 1)) / np.sqrt(level)
        weights *= np.clip(frequencies_hz / 0.3 - 1, 0, 1)
        white = np.fft.ifft(spectrum * np.r_[weights, weights[-2:0:-1]])[: len(fast)]
        self._white: Complexes = white if self._has_q else white.real.astype(complex)

        self._breathing = np.log1p(power / level)
        self._power = np.log(running_max(power[:_KEPT_BINS], 1))
        self._lines, self._matches, self._features = self._read(self._white)
        self._setting = np.vstack(
            (
                self._breath_harmonics(),
                np.log(level[_CANDIDATES + np.array([[-35], [35]])] / level[_CANDIDATES]),
                np.log(level[np.array([[1], [2], [3]]) * _CANDIDATES] / noise),
                self._power[_CANDIDATES],
                np.log(RATES),
                np.tile([[len(fast) / RATE_HZ], [self._has_q]], len(RATES)),
            )
        )

    def table(self, known: int | None) -> Floats:
        """Shape `(rates, features)`, given that there is a heart at `RATES[known]`."""
        if known is None:
            return np.vstack(
                (self._setting, self._features, self._features, 0 * self._beside(0, 0))
            ).T
        rest = without_beats(self._white, 60 * RATE_HZ / RATES[known])
        beside = self._beside(known, float(rest.var() / (self._white.var() + _TINY)))
        return np.vstack((self._setting, self._features, self._read(rest)[2], beside)).T

    def _read(self, white: Complexes) -> tuple[Floats, Floats, Floats]:
        """Spectra over their background, the matches between harmonics, and features of both."""
        # Quick breaths flood the heart's band in bursts, and so does a twitch.
        even = self._taper * white / np.sqrt(_loudness(white.real**2 + white.imag**2))
        spectrum = np.fft.fft(even, _SIZE)
        parts = (white.real, white.imag) if self._has_q else (white.real,)
        envelopes = np.sum([(_BANDS @ mra(part, 5)[:5]) ** 2 for part in parts], axis=0)
        # On a log scale the breath's gain only adds, and a weak beat counts like a strong one.
        envelopes = np.log(running_mean(envelopes / _loudness(envelopes), 1) + 0.15)
        envelopes = self._taper * (envelopes - running_mean(envelopes, 40))
        spectra: Floats = np.vstack(
            (
                _folded(spectrum)[:_KEPT_BINS],
                _folded(np.fft.fft(even * self._slow.conj(), _SIZE))[:_KEPT_BINS],
                abs(np.fft.rfft(envelopes, _SIZE)[:, :_KEPT_BINS]) ** 2,
            )
        )
        background = running_mean(np.sqrt(spectra), 70) ** 2 + _TINY
        lines = np.log1p(abs(running_mean(spectra, 0, _WANDER)) / background)
        matches = np.log1p(20 * _matches(spectrum, _CANDIDATES, _PAIRS, _SIDEBANDS))
        firsts = np.vstack((lines[_ROWS[_FIRST], _CANDIDATES], matches[[0, 1, 5, 6]]))
        features = np.vstack((lines[_ROWS, _BINS], matches, running_max(firsts, 40)))
        return lines, matches, features

    def _beside(self, known: int, share_left: float) -> Floats:
        """What the known heart accounts for."""
        centre = _CANDIDATES[known]
        bins = _BINS[_MIRRORED]
        nearest = centre * np.maximum(1, np.rint(bins / centre)).astype(int)
        mirrors = np.clip(2 * nearest - bins, 0, _KEPT_BINS - 1)
        mirrored = np.clip(2 * centre - _CANDIDATES, 0, None)
        apart = abs(_CANDIDATES - centre)
        own = (self._lines[_ROWS[_FIRST, 0], centre], self._matches[[0, 6], known], [share_left, 1])
        others = self._power[np.array([mirrored, np.full_like(apart, centre)])]
        return np.vstack(
            (
                running_max(self._lines, 1)[_ROWS[_MIRRORED], mirrors],
                self._matches[[0, 5, 6]].take(mirrored - _CANDIDATES[0], 1, mode="clip"),
                np.tanh((self._power[_CANDIDATES] - others) / 3),
                self._breathing[np.array([apart, apart // 2, 2 * apart])],
                np.exp(-((np.log(_CANDIDATES / centre / _RATIOS) / 0.025) ** 2)),
                np.log1p(apart),
                np.tile(np.concatenate(own)[:, None], len(RATES)),
            )
        )

    def _breath_harmonics(self) -> Floats:
        """How well a rate continues a series of breathing lines, and how it compares with them."""
        steps = _CANDIDATES / _BREATH_ORDERS
        orders = (1, np.maximum(_BREATH_ORDERS - 2, 1), _BREATH_ORDERS - 1, _BREATH_ORDERS + 1)
        bins = np.rint([order * steps for order in orders]).astype(int)
        series = self._breathing[bins] * ((steps * _BIN_HZ > 0.1) & (steps * _BIN_HZ < 0.7))
        best, each = series[:3].sum(axis=0).argmax(axis=0), np.arange(len(RATES))
        drops = self._power[_CANDIDATES] - self._power[bins[1:, best, each]]
        return np.vstack((series[:, best, each], np.tanh(drops / 4), best))


def _resampled(signal: Complexes, rate_hz: float) -> Complexes:
    places = np.arange(len(signal) - 1, 0, -rate_hz / RATE_HZ)[::-1]
    resampled: Complexes = np.interp(places, np.arange(len(signal)), signal)
    return resampled


def _folded(spectrum: Complexes) -> Floats:
    """The power at each frequency and at its negative."""
    power = spectrum.real**2 + spectrum.imag**2
    power[1 : _SIZE // 2] += power[: _SIZE // 2 : -1]
    return power[: _SIZE // 2 + 1]


def _loudness(power: Floats) -> Floats:
    """The mean over a beat or two, kept from vanishing where the gain passes through zero."""
    floor = 0.2 * power.mean(axis=-1, keepdims=True) + _TINY
    loudness: Floats = running_mean(running_mean(power, 20), 12) + floor
    return loudness


@kernel("f8[:, ::1](c16[::1], i8[::1], i8[:, ::1], f8[::1])")
def _matches(spectrum: Complexes, bins: Integers, pairs: Integers, window: Floats) -> Floats:
    """The coherence between the surroundings of two multiples of each bin."""
    coherence = np.empty((len(pairs), len(bins)))
    for pair in range(len(pairs)):
        for index in range(len(bins)):
            first = pairs[pair, 0] * bins[index] - len(window) // 2
            second = pairs[pair, 1] * bins[index] - len(window) // 2
            shared, first_power, second_power = 0j, 1e-15, 1e-15
            # The spectrum is padded more than threefold, so every third bin holds all there is.
            for offset in range(0, len(window), 3):
                one, other = spectrum[first + offset], spectrum[second + offset]
                shared += window[offset] * (one * other.conjugate())
                first_power += window[offset] * (one.real**2 + one.imag**2)
                second_power += window[offset] * (other.real**2 + other.imag**2)
            coherence[pair, index] = (shared.real**2 + shared.imag**2) / first_power / second_power
    return coherence
