"""Small files in the layouts of Infineon's, Acconeer's and TI's tools."""

import json
import struct

import h5py
import numpy as np
import pytest

from drivers.files.formats import is_recording
from tests.drivers.files.reading import noise, read, refusal

CHIRP = {
    "start_frequency_Hz": 60.5e9,
    "end_frequency_Hz": 61.5e9,
    "num_chirps_per_frame": 2,
    "num_samples_per_chirp": 16,
    "frame_repetition_time_s": 0.1,
    "sample_rate_Hz": 2e6,
    "rx_antennas": [1, 2, 3],
}
FRAMES = (noise(200, 3, 2, 16) % 4096).astype(np.uint16)


def infineon(root, stamps_s=None, **changes):
    folder = root / "RadarIfxAvian_00"
    folder.mkdir()
    np.save(folder / "radar.npy", FRAMES)
    config = {"device_config": {"fmcw_single_shape": CHIRP | changes}}
    (folder / "config.json").write_text(json.dumps(config))
    (folder / "meta.json").write_text('{"adc_resolution": 12, "description": "BGT60TR13C FMCW"}')
    if stamps_s is not None:
        np.savetxt(folder / "radar_timestamp.csv", 1.65e9 + stamps_s, "%.7f")
    return folder


def test_an_infineon_recording_opens_by_any_of_its_names(tmp_path):
    folder = infineon(tmp_path)
    for path in (tmp_path, folder, folder / "radar.npy"):
        found = read(path)
        radar = found.radar
        assert (radar.rate_hz, radar.carrier_hz, radar.rails) == (10, 61e9, (0, 4095))
        assert radar.rx_m == ((0.0025, 0, 0), (0, 0, 0.0025), (0, 0, 0))
        np.testing.assert_array_equal(found.samples, FRAMES)


def test_host_stamps_tell_lost_frames_from_a_stall(tmp_path):
    taken_s = np.delete(np.arange(207), np.r_[120:127]) / 10
    stamps_s = taken_s + np.random.default_rng(0).uniform(0, 0.03, 200)
    stamps_s[50:56] = stamps_s[55]
    assert read(infineon(tmp_path, stamps_s)).gaps == [(127, 7)]


@pytest.mark.parametrize("wrong", ["16500", "9e9", "x"])
def test_a_wrong_host_stamp_costs_no_frame(tmp_path, wrong):
    stamps = infineon(tmp_path, np.arange(200) / 10) / "radar_timestamp.csv"
    stamps.write_text(stamps.read_text().replace("1650000005.0000000", wrong))
    found = read(tmp_path)
    assert (found.gaps, len(found.samples), "line 51" in found.notes) == ([], 200, True)


def test_an_infineon_recording_without_its_samples_is_named(tmp_path):
    (infineon(tmp_path) / "radar.npy").unlink()
    assert is_recording(tmp_path)
    assert "radar.npy: No such file" in refusal(tmp_path)


def test_host_stamps_that_contradict_the_frame_rate_are_refused(tmp_path):
    assert "shows 8: give the true one with --rate" in refusal(
        infineon(tmp_path, np.arange(200) / 8)
    )
    assert read(tmp_path, rate_hz=8).gaps == []


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"num_samples_per_chirp": 10**12}, "1000000000000 samples"),
        ({"frame_repetition_time_s": 1e-12}, "sample rate"),
        ({"frame_repetition_time_s": 0}, "damaged"),
        ({"start_frequency_Hz": None}, "damaged"),
    ],
)
def test_an_absurd_infineon_configuration_is_refused(tmp_path, changes, words):
    assert words in refusal(infineon(tmp_path, **changes))


SWEEPS = noise(100, 4, 10, dtype=np.complex64).round()


def acconeer(path, subsweeps=((100, 10, 24),), frame_rate=20.0, ticks=None):
    keys = ("start_point", "num_points", "step_length")
    sensor = {
        "frame_rate": frame_rate,
        "subsweeps": [dict(zip(keys, one, strict=True)) for one in subsweeps],
    }
    with h5py.File(path, "w") as file:
        file["server_info"] = json.dumps({"ticks_per_second": 1_000_000})
        file["sessions/session_0/session_config"] = json.dumps({"groups": [{"1": sensor}]})
        entry = file.create_group("sessions/session_0/group_0/entry_0")
        entry["sensor_id"] = 1
        entry["metadata"] = json.dumps({"base_step_length_m": 0.0025})
        entry["result/tick"] = 50_000 * np.arange(100) if ticks is None else ticks
        frames = np.rec.fromarrays([SWEEPS.real, SWEEPS.imag], [("real", "<i2"), ("imag", "<i2")])
        entry.create_dataset("result/frame", data=frames, chunks=(32, 2, 5), compression="gzip")
    return path


def test_acconeer(tmp_path):
    found = read(acconeer(tmp_path / "a.h5"))
    radar = found.radar
    assert (radar.rate_hz, radar.bin_m, radar.first_bin_m) == pytest.approx((20, 0.06, 0.25))
    np.testing.assert_allclose(found.samples[:, 0], SWEEPS.mean(axis=1))


def test_acconeer_ticks_give_the_rate_and_the_gaps(tmp_path):
    ticks = 40_000 * np.delete(np.arange(103), [60, 61, 62])
    found = read(acconeer(tmp_path / "a.h5", frame_rate=None, ticks=ticks))
    assert (found.radar.rate_hz, found.gaps) == (pytest.approx(25), [(63, 3)])


def test_acconeer_subsweeps_are_joined_where_they_are_evenly_spaced(tmp_path):
    found = read(acconeer(tmp_path / "a.h5", [(40, 2, 4), (100, 3, 24), (172, 5, 24)]))
    assert found.radar.first_bin_m == pytest.approx(0.25)
    assert "8 of 10" in found.notes
    np.testing.assert_allclose(found.samples[:, 0], SWEEPS.mean(axis=1)[:, 2:])


TI = {"rate_hz": 20, "receivers": 4, "chirps": 2, "samples": 8, "start_hz": 60e9, "end_hz": 62e9}


def test_dca1000(tmp_path):
    frames = noise(5, 4, 2, 8, dtype=np.complex64).round()
    values = [
        part
        for frame in frames
        for chirp in range(2)
        for receiver in frame
        for first, second in receiver[chirp].reshape(-1, 2)
        for part in (first.real, second.real, first.imag, second.imag)
    ]
    np.array(values, "<i2").tofile(tmp_path / "a.bin")
    np.testing.assert_array_equal(read(tmp_path / "a.bin", **TI).samples, frames)
    assert "whole number of frames" in refusal(tmp_path / "a.bin", **TI | {"chirps": 3})
    assert "enough: give --chirps (" in refusal(tmp_path / "a.bin", **TI | {"chirps": None})


ROOM = TI | {"chirps": 1, "samples": 64}
LAYOUTS = [(lanes, sampling) for lanes in (2, 4) for sampling in ("complex", "real")]


def capture(path, lanes=2, sampling="complex", receivers=4, seed=0):
    """A few echoes in noise, written value by value as TI's report lays them out."""
    rng = np.random.default_rng(seed)
    turns = rng.uniform(0.03, 0.4, (3, 1, 1)) * np.arange(64) + rng.random((3, receivers, 1))
    echoes = (rng.uniform(300, 2000, (3, 1, 1)) * np.exp(2j * np.pi * turns)).sum(axis=0)
    frames = (echoes + noise(60, receivers, 64, dtype=complex) / 10).round()
    frames = frames if sampling == "complex" else frames.real
    values = []
    for frame in frames:
        on_lanes = np.pad(frame, ((0, 4 - receivers), (0, 0))).T
        for group in on_lanes if lanes == 4 else frame.reshape(-1, 2):
            values += [*group.real, *group.imag] if sampling == "complex" else [*group]
    np.array(values, "<i2").tofile(path)
    return frames[:, :, None]


@pytest.mark.parametrize("receivers", [1, 2, 4])
@pytest.mark.parametrize(("lanes", "sampling"), LAYOUTS)
def test_each_layout_is_read_by_its_flags_and_refused_without(tmp_path, lanes, sampling, receivers):
    path, flags = tmp_path / "a.bin", ROOM | {"receivers": receivers}
    for seed in range(5):
        frames = capture(path, lanes, sampling, receivers, seed)
        found = read(path, **flags, lanes=lanes, sampling=sampling)
        np.testing.assert_array_equal(found.samples, frames)
        assert found.notes == ""
        if (lanes, sampling) != LAYOUTS[0]:
            assert f"give --lanes {lanes} --sampling {sampling}" in refusal(path, **flags)


def test_a_capture_stopped_within_a_frame_gives_its_whole_frames(tmp_path):
    frames = capture(path := tmp_path / "a.bin")
    path.write_bytes(path.read_bytes()[:-300])
    found = read(path, **ROOM)
    np.testing.assert_array_equal(found.samples, frames[:-1])
    assert "reading 59" in found.notes
    assert "--samples" in refusal(path, **ROOM | {"samples": 56})


def test_packet_headers_and_uart_output_are_named_before_any_flag(tmp_path):
    capture(path := tmp_path / "a.bin")
    data = path.read_bytes()
    packets = [
        struct.pack("<IIIH", n + 1, 1456, 1456 * n, 0) + data[1456 * n :][:1456] for n in range(9)
    ]
    path.write_bytes(b"".join(packets))
    assert "packet headers" in refusal(path)
    for name in ("a.bin", "a.dat"):
        (tmp_path / name).write_bytes((data[:184] + struct.pack("<4H", 258, 772, 1286, 1800)) * 9)
        assert "UART output" in refusal(tmp_path / name)
