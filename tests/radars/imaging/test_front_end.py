"""Who the front end finds, and where. Rates are in test_through_wall.py."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest

from drivers.simulator import Simulation
from drivers.simulator.presets import PRESETS
from drivers.simulator.scene import Curtain, Fan, Person, Receiver
from tests.radars.imaging.rooms import (
    LAYOUTS,
    MIMO,
    Room,
    Sitter,
    antennas,
    make_radar,
    random_room,
)
from vitald.errors import UserError
from vitald.options import Options
from vitald.radars.base import Second
from vitald.radars.imaging.aperture import Aperture
from vitald.radars.imaging.front_end import ImagingFrontEnd
from vitald.radars.imaging.search import peaks
from vitald.radars.imaging.voxels import Voxels

PAPER = PRESETS["through_wall"].scene
# The paper's array and band in a third of the steps, which is a third of the work.
QUICK = make_radar(band_ghz=(1.75, 2.25, 42))
SEAT_M = (0.4, 2.2, -0.1)


def follow(source, duration_s, scale=1.0, **options):
    """The evidence of each second."""
    front_end = ImagingFrontEnd(source.radar, Options(**options))
    seconds = (front_end.step(Second(scale * source.read_seconds(1))) for _ in range(duration_s))
    # The samples are a view, which later seconds write over.
    return [deepcopy(found) for found in seconds]


def tracks(seconds):
    return {echo.track for echoes in seconds for echo in echoes}


def assert_found(seconds, places_m):
    assert len(tracks(seconds)) == len(places_m)
    found_m = sorted(echo.position_m for echo in seconds[-1])
    np.testing.assert_allclose(found_m, sorted(places_m), atol=0.12)


def paper_with(**changes):
    """The paper's scene, with changes to the one in the middle."""
    left, middle, right = PAPER.people
    people = (left, middle.model_copy(update=changes), right)
    return Simulation(PAPER.model_copy(update={"people": people}), QUICK)


@pytest.mark.slow
@pytest.mark.accuracy
def test_people_in_harsher_rooms():
    people = placed = extra = 0
    for seed in range(15):
        room = random_room(seed)
        found_m = np.reshape([echo.position_m for echo in follow(room, 22)[-1]], (-1, 1, 3))
        misses_m = abs(found_m - [sitter.position_m for sitter in room.sitters]).max(axis=2)
        people += len(room.sitters)
        placed += np.sum(misses_m.min(axis=0, initial=np.inf) <= 0.12)
        extra += len(found_m) - np.sum(misses_m.min(axis=0, initial=np.inf) <= 0.35)
    print(f"{placed} of {people} people placed within 0.12 m; {extra} false candidates")
    assert placed >= 0.9 * people
    assert extra <= 1


@pytest.mark.parametrize("layout", LAYOUTS)
def test_lobes_and_reflections_of_one_strong_person_are_nobody(layout):
    radar = make_radar(*antennas(layout, np.random.default_rng(0)), (1.75, 2.25, 42))
    room = Room(radar, [Sitter(SEAT_M, breath_mm=12)], noise=0.001, jitter=0)
    assert_found(follow(room, 14), [SEAT_M])


def test_a_person_ten_times_weaker_is_found_and_heard_alone():
    weak = Sitter((0.9, 2.2, 0), respiration_rate=20, heart_rate=85, strength=0.1, points=1)
    room = Room(QUICK, [Sitter(SEAT_M), weak], noise=0.003, mirror=0, jitter=0)
    seconds = follow(room, 20)
    assert_found(seconds, [SEAT_M, weak.position_m])
    echo = seconds[-1][1].echo.samples[0]
    own, other = (room.motion_m(index, np.arange(400) / 20) for index in (1, 0))
    gains = np.linalg.lstsq(np.c_[own, other, np.ones(400)], echo)[0]
    # The neighbour, 20 dB stronger, comes through over 30 dB down, with uncalibrated antennas.
    assert abs(gains[1]) < 0.3 * abs(gains[0])


def test_people_who_breathe_at_the_same_rate_are_two():
    assert_found(follow(paper_with(respiration_rate=13), 20), [p.place_m for p in PAPER.people])


def test_an_echo_is_one_motion_throughout_though_its_beam_is_aimed_anew():
    room = Room(QUICK, [Sitter(SEAT_M, points=1)], noise=0.003, mirror=0, jitter=0)
    (echo,) = (one.echo for one in follow(room, 55)[-1])
    assert echo.duration_s == 40
    # The harmonics of 15 breaths a minute, which leave only the pulse and the noise.
    terms = np.exp(2j * np.pi * np.outer(np.arange(800) / 20, np.arange(-4, 5) / 4))
    left = echo.samples[0] - terms @ np.linalg.lstsq(terms, echo.samples[0])[0]
    assert left.std() < 0.06 * echo.samples[0].std()


def test_a_new_track_brings_its_past():
    seconds = follow(Room(QUICK, [Sitter(SEAT_M)]), 10)
    born_s = next(t for t, echoes in enumerate(seconds, 1) if echoes)
    assert seconds[born_s - 1][0].echo.samples.shape == (1, 20 * born_s)


@pytest.mark.slow
def test_one_track_through_arrival_movement_a_long_hold_and_departure():
    visit = paper_with(arrives_s=10, moves=((24, 4),), holds=((36, 55),), leaves_s=100)
    seconds = follow(visit, 136)
    assert len(tracks(seconds)) == 3
    assert {len(echoes) for echoes in seconds[8:10]} == {2}
    assert {len(echoes) for echoes in seconds[12:130]} == {3}
    assert len(seconds[-1]) == 2
    (visitor,) = tracks(seconds) - tracks(seconds[:10])
    echoes = {t: e for t, found in enumerate(seconds, 1) for e in found if e.track == visitor}
    for t in range(22, 100):
        np.testing.assert_allclose(echoes[t].position_m, PAPER.people[1].place_m, atol=0.12)
    breathing, holding = (echoes[t].echo.samples[0, -100:].std() for t in (35, 85))
    assert holding < 0.15 * breathing


@pytest.mark.parametrize(
    "source",
    [
        Simulation(PAPER.model_copy(update={"people": ()}), QUICK),
        Simulation(PAPER.model_copy(update={"people": (), "receiver": Receiver()}), QUICK),
        Room(QUICK, [], jitter=0.02),
        Room(QUICK, [], noise=0, jitter=0),
        Room(make_radar(MIMO.tx_m[:2], MIMO.rx_m[:2], (1.75, 2.25, 16)), [], noise=1),
    ],
    ids=["paper", "drifting", "jittery", "noiseless", "small"],
)
def test_an_empty_room_has_no_candidates(source):
    assert not tracks(follow(source, 40))


def test_the_cfar_passes_few_images_of_noise():
    aperture = Aperture(QUICK, None)
    voxels = Voxels(aperture)
    noise = np.random.default_rng(0).standard_normal((100, aperture.size, 2), np.float32)
    images = voxels.images(voxels.sweeps(noise.view(np.complex64)[..., 0]))
    assert sum(len(peaks(voxels.cube(abs(image) ** 4))) > 0 for image in images) <= 3


def test_people_outside_the_zone_are_left_out():
    places_m = [(0, 1.0, 0), SEAT_M, (-0.5, 3.3, 0), (0.5, 5, 0)]
    sitters = [Sitter(at_m, 11 + 4 * n, points=1) for n, at_m in enumerate(places_m)]
    assert_found(follow(Room(QUICK, sitters, noise=0.01), 20, zone_m=(1.5, 3)), [SEAT_M])


@pytest.mark.parametrize("rate_hz", [5, 13, 80])
def test_other_frame_rates(rate_hz):
    seconds = follow(Room(replace(QUICK, rate_hz=rate_hz), [Sitter(SEAT_M)]), 10)
    assert_found(seconds, [SEAT_M])
    assert seconds[-1][0].echo.rate_hz == (40 if rate_hz == 80 else rate_hz)


@pytest.mark.parametrize("scale", [1e-15, 1e15])
def test_units_do_not_matter(scale):
    assert_found(follow(Room(QUICK, [Sitter(SEAT_M)]), 10, scale), [SEAT_M])


def test_frequencies_may_be_uneven_and_in_any_order():
    freqs_hz = np.random.default_rng(0).permutation(MIMO.freqs_hz)[:42]
    room = Room(replace(QUICK, freqs_hz=tuple(freqs_hz)), [Sitter(SEAT_M)])
    assert_found(follow(room, 10), [SEAT_M])


def test_a_thick_wall_is_compensated():
    radar = replace(QUICK, wall_thickness_m=0.4, wall_permittivity=8)
    scene = PAPER.model_copy(update={"people": (Person(position_m=(1.2, 2, 0.4)),)})
    assert_found(follow(Simulation(scene, radar), 10), [(1.2, 2, 0.4)])


def test_positions_count_from_the_centre_of_an_array_given_above_the_floor():
    tx_m, rx_m = (tuple((x, y, z + 1.2) for x, y, z in side) for side in (MIMO.tx_m, MIMO.rx_m))
    room = Room(replace(QUICK, tx_m=tx_m, rx_m=rx_m), [Sitter((0.4, 2.2, 1.1))])
    assert_found(follow(room, 10), [SEAT_M])


def test_a_row_of_antennas_gives_no_height():
    row_m = tuple((x, 0.0, 0.0) for x in np.linspace(-0.3, 0.3, 8))
    room = Room(make_radar(row_m[::7], row_m), [Sitter(SEAT_M, points=1)], noise=0.01)
    assert_found(follow(room, 10), [(0.4, 2.2, 0)])


def test_one_pair_of_antennas_gives_a_distance_only():
    radar = make_radar(((0, 0, 0),), ((0.1, 0, 0),))
    room = Room(radar, [Sitter(SEAT_M, points=1)], noise=0.01, jitter=0)
    (echo,) = follow(room, 10)[-1]
    assert echo.position_m is None
    assert echo.distance_m == pytest.approx(np.linalg.norm(SEAT_M), abs=0.1)


def test_the_map_shows_everybody_and_no_lobes():
    simulation, front_end = paper_with(), ImagingFrontEnd(QUICK, Options())
    assert not front_end.view().motion.any()
    for _ in range(10):
        front_end.step(Second(simulation.read_seconds(1)))
    view = front_end.view()
    aways_m = np.array(
        [np.hypot(view.x_m - p.place_m[0], view.y_m[:, None] - p.place_m[1]) for p in PAPER.people]
    )
    assert all(0.7 < view.motion[away_m < 0.15].max() <= 1 for away_m in aways_m)
    assert not view.motion[aways_m.min(axis=0) > 0.6].any()


@pytest.mark.slow
def test_a_fan_and_a_curtain_leave_the_person_in_place():
    things = {
        "people": (Person(position_m=SEAT_M),),
        "fans": (Fan(position_m=(-0.6, 2, 0)),),
        "curtains": (Curtain(position_m=(1.2, 2.6, 0)),),
    }
    echoes = follow(Simulation(PAPER.model_copy(update=things), QUICK), 20)[-1]
    assert sum(np.allclose(echo.position_m, SEAT_M, atol=0.12) for echo in echoes) == 1


@pytest.mark.parametrize(
    ("radar", "zone_m", "cure"),
    [
        (make_radar(band_ghz=(2, 2, 8)), None, "at least 4 different frequencies"),
        (make_radar(band_ghz=(1, 3, 21)), (2, 4), "smaller steps or a nearer zone_m"),
        (make_radar(MIMO.tx_m * 6, MIMO.rx_m * 6), (1, 30), "end zone_m nearer"),
    ],
)
def test_a_radar_that_cannot_image_is_refused_with_the_cure(radar, zone_m, cure):
    with pytest.raises(UserError, match=cure):
        ImagingFrontEnd(radar, Options(zone_m=zone_m))
