"""What real receivers, converters, firmware and loggers do to an echo. Arrays in, arrays out."""

import numpy as np

from training.vitals.scenes import maybe, spread


def coloured(rng, count, rate_hz, slope, corner_hz=0.01):
    """Noise whose power falls as frequency to the `slope`, and equals unit white noise at 1 Hz."""
    frequencies_hz = np.fft.rfftfreq(2 * count, 1 / rate_hz)
    gain = (frequencies_hz**2 + corner_hz**2) ** (-slope / 4)
    return np.fft.irfft(np.fft.rfft(rng.standard_normal(2 * count)) * gain)[:count]


def jumps(rng, count, rate_hz):
    """A level that steps by about 1: a few times, at random, or every so many frames."""
    steps = np.zeros(count)
    if rng.random() < 0.35:
        at = np.arange(0, count, round(spread(rng, 0.6, 8) * rate_hz))
    else:
        at = rng.integers(count, size=1 + rng.poisson(spread(rng, 0.01, 0.5) * count / rate_hz))
    steps[at] = rng.standard_normal(len(at))
    return steps if rng.random() < 0.2 else np.cumsum(steps)


def switched(rng, channels, rate_hz):
    """A lamp, a thermostat or a radio on the same supply shifts the level while it is on."""
    count, noise = len(channels), np.median(abs(np.diff(channels, axis=0)))
    slip = maybe(rng, 0.35, spread(rng, 0.01, 0.5)) * rng.standard_normal(count) / np.sqrt(rate_hz)
    cycles = rng.random() + np.cumsum(1 / spread(rng, 0.5, 14) / rate_hz + slip)
    level = 1.0 * (cycles % 1 < maybe(rng, 0.3, 0.5, rng.uniform(0.05, 0.95)))
    edge = np.exp(-np.arange(round(rate_hz)) / (spread(rng, 0.002, 0.12) * rate_hz))
    level = np.convolve(level, edge / edge.sum())[:count]
    shift = level * noise * spread(rng, 1, 150)
    return channels + np.outer(shift, rng.standard_normal(channels.shape[1]))


def spoil_mixer(rng, channels, rate_hz, noise, *, occupied):
    """`channels` has the shape (n, 1) or (n, 2), with white noise of this size in it."""
    channels = channels.astype(float)
    count, width = channels.shape
    times_s, size = np.arange(count) / rate_hz, channels.std(axis=0).max()

    def direction():
        return rng.standard_normal(width)

    if rng.random() < (0.35 if occupied else 0.6):  # flicker noise, and the room's own creep
        slope, corner_hz = rng.uniform(0.7, 4), spread(rng, 0.005, 0.15)
        at_breath = spread(rng, 0.5, 100) * noise
        if occupied:
            at_breath = min(at_breath, 0.15 * size * np.sqrt(rate_hz))
        for share in (1, spread(rng, 0.03, 1)):
            flicker = coloured(rng, count, rate_hz, slope, corner_hz) * 0.25 ** (slope / 2)
            channels += np.outer(share * at_breath * flicker, direction())
    if rng.random() < 0.12:  # warming up
        settling = np.exp(-times_s / spread(rng, 5, 200))
        channels += np.outer(settling * size * spread(rng, 0.3, 3 if occupied else 30), direction())
    if rng.random() < 0.08:  # hum, folded anywhere
        hum = np.sin(2 * np.pi * rng.uniform(0.1, 0.5) * rate_hz * times_s)
        channels += np.outer(hum * noise * spread(rng, 0.3, 10), direction())
    if rng.random() < 0.12:
        step = size * spread(rng, 0.05, 1.5 if occupied else 20)
        channels += np.outer(step * jumps(rng, count, rate_hz), direction())
    if width == 2 and rng.random() < (0.04 if occupied else 0.3):  # one axis is far noisier
        turn = np.linalg.qr(rng.standard_normal((2, 2)))[0]
        channels = channels * (1, spread(rng, 0.03, 0.7)) @ turn
    if rng.random() < 0.1:  # an amplifier of little bandwidth
        kernel = np.exp(-np.arange(20) / (spread(rng, 0.01, 0.06) * rate_hz))
        padded = np.pad(channels, ((19, 0), (0, 0)), "edge")
        channels = np.stack([np.convolve(c, kernel / kernel.sum(), "valid") for c in padded.T], 1)
    if rng.random() < 0.07:
        shares = rng.uniform(0, 0.4) * np.array([rng.integers(2), -1]) + (0, 1)
        channels = channels.clip(*np.quantile(channels, shares, axis=0))
    if rng.random() < 0.1:
        step = min(noise * spread(rng, 0.5, 8), 1.5 * size)
        channels = step * np.round(channels / step)
    return _dropped(rng, channels, rate_hz) if rng.random() < 0.06 else channels


def only_phase(rng, echo, rate_hz):
    """The cosine and sine of the phase, as a module's firmware and its logger would leave it."""
    count = len(echo)
    if rng.random() < 0.3 and np.std(echo) > 0.5 * abs(echo.mean()):
        echo = echo - echo.mean()
    steps = np.angle(echo[1:] * echo[:-1].conj())
    if rng.random() < 0.25:  # a logger that misses some of the steps
        steps *= rng.random(len(steps)) > rng.uniform(0.05, 0.45)
    if rng.random() < 0.15:
        limit = np.quantile(abs(steps), rng.uniform(0.8, 0.99))
        steps = steps.clip(-limit, limit)
    phase = np.r_[0, np.cumsum(steps)] * maybe(rng, 0.3, spread(rng, 0.4, 1.5), 1)
    if rng.random() < 0.35:  # a change of range bin
        phase += jumps(rng, count, rate_hz) * min(1.8, np.std(phase) * spread(rng, 0.3, 10))
    if rng.random() < 0.1:
        phase = phase.clip(*np.quantile(phase, rng.uniform(0, 0.2, 2) + np.array([0, 0.8])))
    if rng.random() < 0.25:
        phase = np.round(phase, 2)
    if rng.random() < 0.25:
        phase = _dropped(rng, phase[:, None], rate_hz)[:, 0]
    return np.c_[np.cos(phase), np.sin(phase)]


def logged(rng, channels, rate_hz):
    """A phase whose reports were timed as they arrived, so that even beats seem uneven."""
    count = len(channels)
    at, phase = np.arange(count), np.unwrap(np.angle(channels @ (1, 1j)))
    wander = coloured(rng, count, rate_hz, 4, spread(rng, 0.3, 1.2))
    late = spread(rng, 0.02, 0.09) * rate_hz * wander / wander.std()
    phase = _dropped(rng, np.interp(np.sort(at + late), at, phase)[:, None], rate_hz)[:, 0]
    return np.c_[np.cos(phase), np.sin(phase)]


def faded(rng, channels, rate_hz, at_s):
    """A phase that its module goes on reporting, as noise, once the body has gone."""
    phase, first = np.angle(channels @ (1, 1j)), round(at_s * rate_hz)
    slope, corner_hz = maybe(rng, 0.5, 2, rng.uniform(0, 3)), spread(rng, 0.002, 0.05)
    noise = coloured(rng, len(phase) - first, rate_hz, slope, corner_hz)
    walk = (noise - noise[0]) * spread(rng, 0.003, 0.1) / np.diff(noise).std()
    phase[first:] = phase[first] + walk
    return np.c_[np.cos(phase), np.sin(phase)]


def stirred(rng, bins, rate_hz):
    """The echoes of a body that also stirs in fits, up to some times as much as it did."""
    count, moving = len(bins), bins - bins.mean(axis=0)
    fits = coloured(rng, count, rate_hz, 4, spread(rng, 0.05, 0.5))
    speed = coloured(rng, count, rate_hz, rng.uniform(0.5, 3), spread(rng, 0.3, 2))
    speed *= np.exp(rng.uniform(0.3, 1.2) * fits / fits.std())
    own_speed = np.angle((moving[1:] * moving[:-1].conj()).sum(axis=1))
    jerk, own_jerk = (np.median(abs(np.diff(one))) for one in (speed, own_speed))
    speed *= spread(rng, 0.4, 3) * own_jerk / jerk
    return bins + moving * (np.exp(1j * np.cumsum(speed)) - 1)[:, None]


def _dropped(rng, channels, rate_hz):
    """Runs of samples are lost, and bridged by straight lines."""
    count = len(channels)
    kept = np.ones(count, bool)
    run = max(1, round(spread(rng, 0.02, 0.4) * rate_hz))
    for first in rng.integers(count, size=round(spread(rng, 0.01, 0.6) * count / run)):
        kept[first : first + rng.integers(1, run + 1)] = False
    at = np.arange(count)
    return np.stack([np.interp(at, at[kept], channel[kept]) for channel in channels.T], axis=1)
