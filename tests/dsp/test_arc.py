import numpy as np
import pytest

from vitald.dsp.arc import fit_circle, travel, unwrapped_phase
from vitald.dsp.ellipse import balanced


def taubin_by_svd(points):
    about = points - points.mean()
    squares = abs(about) ** 2
    scale = 2 * np.sqrt(squares.mean())
    terms = np.c_[(squares - squares.mean()) / scale, about.real, about.imag]
    bend, x, y = np.linalg.svd(terms, full_matrices=False)[2][-1]
    return points.mean() - complex(x, y) * scale / (2 * bend)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("arc_deg", [45, 120, 360])
def test_circle_fit(arc_deg, seed):
    rng = np.random.default_rng(seed)
    centre = complex(*rng.uniform(-5, 5, 2))
    angles = rng.uniform(0, 7) + np.radians(np.linspace(0, arc_deg, 2000))
    points = centre + np.exp(1j * angles) + 0.01 * rng.standard_normal((2000, 2)) @ [1, 1j]
    found, _ = fit_circle(points)
    assert abs(found - centre) < 0.04
    assert abs(found - taubin_by_svd(points)) < 1e-6


def test_a_straight_stroke_has_a_far_centre_and_keeps_its_length():
    points = (3 + 4j) / 5 * np.linspace(0, 2, 100) + 7
    assert abs(travel(points, fit_circle(points)[0], True)[-1]) == pytest.approx(2, rel=1e-3)


def test_unwrapping_matches_numpy():
    points = np.exp(1j * np.cumsum(np.random.default_rng(0).uniform(-3, 3, 500)))
    expected = np.unwrap(np.angle(points))
    np.testing.assert_allclose(unwrapped_phase(points), expected - expected[0], atol=1e-4)


@pytest.mark.parametrize(("gain", "skew"), [(1, 0), (1.3, 0.2), (0.75, -0.3)])
def test_balancing_restores_the_phase(gain, skew):
    phase = 1.6 * np.sin(np.linspace(0, 20, 900))
    points = 2 + np.cos(phase) + 1j * (gain * np.sin(phase + skew) - 5)
    np.testing.assert_allclose(unwrapped_phase(balanced(points)), phase, atol=1e-4)


def test_many_turns_are_followed_whatever_the_amplitude():
    times = np.linspace(0, 10, 200)
    phase = 25 * np.sin(times)
    echo = (2 + np.cos(3 * times)) * np.exp(1j * (phase + 2))
    np.testing.assert_allclose(unwrapped_phase(echo), phase, atol=1e-8)


def test_small_steps_agree_with_the_textbook_dacm():
    echo = np.exp(0.3j * np.sin(np.linspace(0, 10, 400)))
    i, q = echo.real, echo.imag
    steps = (i[1:] * np.diff(q) - q[1:] * np.diff(i)) / (i[1:] ** 2 + q[1:] ** 2)
    np.testing.assert_allclose(unwrapped_phase(echo)[1:], np.cumsum(steps), atol=1e-5)


def test_an_echo_of_nothing_has_no_phase():
    assert not unwrapped_phase(np.zeros(5, complex)).any()
    assert unwrapped_phase(np.zeros(0, complex)).shape == (0,)
