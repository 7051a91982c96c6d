"""NumPy, MATLAB, WAV and plain HDF5 files, each written by its own library."""

import io
import pickle
import struct
import wave
import zipfile

import h5py
import numpy as np
import pytest
from scipy.io import savemat, wavfile

from drivers.files import RecordingError
from tests.drivers.files.reading import CARRIER, noise, peak_bytes, read, refusal

CW = {"fs": 100.0, "carrier_hz": 24e9}
FLAGS = {"rate_hz": 100, **CARRIER}
LAYOUTS = {
    "iq": (noise(70_000, 2), {}),
    "profiles": (noise(900, 2, 50, dtype=np.complex64), {"bin_m": 0.05, "first_bin_m": 0.0}),
    "adc": (noise(300, 3, 2, 64, dtype=">i2"), {"start_hz": 58e9, "end_hz": 62e9}),
    "sweeps": (
        noise(50, 2, 3, 4, dtype=np.complex128),
        {"freqs_hz": [1e9, 2e9, 3e9, 4e9], "tx_m": np.eye(2, 3), "rx_m": np.eye(3)},
    ),
}


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize("kind", LAYOUTS)
def test_npz(tmp_path, kind, save, order):
    samples, geometry = LAYOUTS[kind]
    save(tmp_path / "a.npz", **{kind: np.asarray(samples, order=order)}, **CW, **geometry)
    found = read(tmp_path / "a.npz")
    assert (found.radar.kind, found.radar.rate_hz, found.notes) == (kind, 100, "")
    assert found.samples.dtype.isnative
    np.testing.assert_array_equal(found.samples, samples)
    for key, value in geometry.items():
        np.testing.assert_array_equal(getattr(found.radar, key), value)


def save_hdf5(path, arrays, group="", as_attributes=False):
    with h5py.File(path, "w") as file:
        owner = file.require_group(group or "/")
        for name, value in arrays.items():
            (owner.attrs if as_attributes and np.ndim(value) == 0 else owner)[name] = value


def save_matlab_73(path, arrays):
    """As MATLAB does it: axes reversed, at least two of them, and complex numbers as pairs."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in arrays.items():
            array = np.atleast_2d(value).T
            is_complex = array.dtype.kind == "c"
            pairs = np.rec.fromarrays([array.real, array.imag], names="real,imag")
            file[name] = pairs if is_complex else array
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


CONTAINERS = {
    "a.h5": save_hdf5,
    "group.h5": lambda path, arrays: save_hdf5(path, arrays, "night/radar"),
    "attributes.h5": lambda path, arrays: save_hdf5(path, arrays, "radar", as_attributes=True),
    "a.mat": savemat,
    "packed.mat": lambda path, arrays: savemat(path, arrays, do_compression=True),
    "struct.mat": lambda path, arrays: savemat(path, {"rec": {"who": "me", "no": [], **arrays}}),
    "nested.mat": lambda path, arrays: savemat(path, {"a": {"b": arrays}}, do_compression=True),
    "7.3.mat": save_matlab_73,
}


@pytest.mark.parametrize("name", CONTAINERS)
@pytest.mark.parametrize("kind", LAYOUTS)
def test_every_kind_of_radar_in_every_container(tmp_path, kind, name):
    samples, geometry = LAYOUTS[kind]
    arrays = {kind: samples[:200], **CW, **geometry}
    np.savez(tmp_path / "a.npz", **arrays)
    CONTAINERS[name](tmp_path / name, arrays)
    found = read(tmp_path / name)
    assert (found.radar, found.notes) == (read(tmp_path / "a.npz").radar, "")
    np.testing.assert_array_equal(found.samples, samples[:200])


@pytest.mark.parametrize("kind", ["iq", "profiles", "adc"])
def test_every_kind_of_radar_that_flags_can_describe_as_npy(tmp_path, kind):
    samples, geometry = LAYOUTS[kind]
    np.save(tmp_path / "a.npy", samples)
    np.testing.assert_array_equal(read(tmp_path / "a.npy", **FLAGS, **geometry).samples, samples)


def test_a_field_of_a_struct_is_chosen_as_matlab_names_it(tmp_path):
    savemat(tmp_path / "a.mat", {"left": {"x": IQ}, "right": {"x": -IQ}, **CW})
    assert "left.x, right.x" in refusal(tmp_path / "a.mat")
    np.testing.assert_array_equal(read(tmp_path / "a.mat", dataset="right.x").samples, -IQ)


@pytest.mark.parametrize("stated", [0, 1600, 4004, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_wav_file_with_an_unfinished_header_is_read_whole(tmp_path, stated):
    wavfile.write(path := tmp_path / "a.wav", 100, counts := IQ.astype(np.int16))
    path.write_bytes(path.read_bytes()[:40] + struct.pack("<I", stated) + counts.tobytes() + b"x")
    found = read(path, **CARRIER)
    assert "reading the 10.0 s that are there" in found.notes
    np.testing.assert_array_equal(found.samples, counts)


@pytest.mark.parametrize("tail", [b"LIST\4\0\0\0INFO", b"TAG" + bytes(125)])
def test_tags_after_a_wav_file_are_no_samples(tmp_path, tail):
    wavfile.write(path := tmp_path / "a.wav", 100, IQ)
    path.write_bytes(path.read_bytes() + tail)
    found = read(path, **CARRIER)
    assert (len(found.samples), found.notes) == (1000, "")


def test_what_follows_a_numpy_array_is_read_or_told(tmp_path):
    np.save(path := tmp_path / "a.npy", IQ[:100])
    first = path.read_bytes()
    path.write_bytes(first + IQ[100:].tobytes())
    found = read(path, **FLAGS)
    assert "all 1,000 rows, not the 100" in found.notes
    np.testing.assert_array_equal(found.samples, IQ)
    path.write_bytes(first + first)
    assert "after its first array" in read(path, **FLAGS).notes


def test_references_are_never_touched(tmp_path):
    np.savez(tmp_path / "a.npz", signal=noise(100), ref_beats_s=np.array([{}, {}]), **CW)
    assert len(read(tmp_path / "a.npz").samples) == 100
    assert "among signal, fs, carrier_hz" in refusal(tmp_path / "a.npz", dataset="ref_beats_s")


def test_a_flag_overrides_the_file_with_a_note(tmp_path):
    np.savez(tmp_path / "a.npz", iq=noise(100, 2), **CW)
    found = read(tmp_path / "a.npz", rate_hz=50)
    assert (found.radar.rate_hz, found.notes) == (50, "--rate 50 replaces the file's own 100")


IQ = noise(1000, 2)


@pytest.mark.parametrize(
    ("array", "hints", "expected"),
    [
        (IQ, {}, IQ),
        (IQ.T.copy(), {}, IQ),
        (IQ[:, 0], {}, IQ[:, :1]),
        (IQ[:, 0] + 1j * IQ[:, 1], {}, IQ),
        (np.c_[IQ, IQ], {"columns": "4,1"}, IQ[:, ::-1]),
    ],
)
def test_npy(tmp_path, array, hints, expected):
    np.save(tmp_path / "a.npy", array)
    np.testing.assert_array_equal(read(tmp_path / "a.npy", **FLAGS, **hints).samples, expected)


@pytest.mark.parametrize(
    ("array", "flags"),
    [
        (IQ, ["--rate", "--carrier"]),
        (noise(100, 3), ["--columns"]),
        (noise(100, 20, dtype=complex), ["--rate", "--carrier", "--bin-m", "--first-bin-m"]),
        (noise(100, 1, 1, 16), ["--rate", "--start-hz", "--end-hz"]),
    ],
)
def test_the_error_names_every_missing_flag(tmp_path, array, flags):
    np.save(tmp_path / "a.npy", array)
    assert [word for word in refusal(tmp_path / "a.npy").split() if word[:2] == "--"] == flags


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("oned_as", ["row", "column"])
@pytest.mark.parametrize(
    "names", [("radar_i", "radar_q", "fs_radar"), ("radar_I", "radar_Q", "Fs")]
)
def test_mat_with_the_erlangen_names(tmp_path, names, oned_as, packed):
    iq = noise(70_000, 2, dtype=float)
    others = {"tfm_ecg1": noise(500), "fs_ecg": 500, "measurement_info": ["a", "b"], "s": {"x": 1}}
    variables = others | dict(zip(names, (*iq.T, 2000), strict=True))
    savemat(tmp_path / "a.mat", variables, do_compression=packed, oned_as=oned_as)
    found = read(tmp_path / "a.mat")
    assert (found.radar.rate_hz, found.radar.carrier_hz) == (2000, 24e9)
    assert "--carrier" in found.notes
    np.testing.assert_array_equal(found.samples, iq)


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("kind", ["iq", "profiles"])
def test_mat_with_matrices(tmp_path, kind, packed):
    samples, geometry = LAYOUTS[kind]
    savemat(tmp_path / "a.mat", {kind: samples, **CW, **geometry}, do_compression=packed)
    np.testing.assert_array_equal(read(tmp_path / "a.mat").samples, samples)


def test_mat_of_version_7_3(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file.update({"radar_i": IQ.T[:1], "radar_q": IQ.T[1:], "fs_radar": [[2000.0]]})
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    found = read(tmp_path / "a.mat")
    assert found.radar.rate_hz == 2000
    np.testing.assert_array_equal(found.samples, IQ)


@pytest.mark.parametrize("dtype", ["u1", "i2", "i4", "f4", "f8"])
def test_wav(tmp_path, dtype):
    samples = abs(IQ / 20).astype(dtype)
    wavfile.write(tmp_path / "a.wav", 8000, samples)
    found = read(tmp_path / "a.wav", **CARRIER)
    rails = None if dtype[0] == "f" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    assert (found.radar.rate_hz, found.radar.rails) == (8000, rails)
    np.testing.assert_array_equal(found.samples, samples)


def test_wav_of_24_bits(tmp_path):
    samples = (1000 * IQ).astype(int)
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((2, 3, 44100, 0, "NONE", ""))
        file.writeframes(b"".join(int(v).to_bytes(3, "little", signed=True) for v in samples.flat))
    np.testing.assert_array_equal(read(tmp_path / "a.wav", **CARRIER).samples, samples)


def test_hdf5_of_emrad(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["Radar/rad1"] = np.c_[IQ, np.zeros((1000, 2))].astype(np.int32)
        file["Radar/rad2"] = np.empty(0)
    np.testing.assert_array_equal(read(tmp_path / "a.h5", **FLAGS).samples, IQ.astype(np.int32))


def test_hdf5_with_several_arrays_needs_a_choice(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({"run/left": IQ[:, 0], "run/right": IQ[:, 1]})
        file.attrs.update(CW)
    assert "run/left, run/right: choose with --dataset" in refusal(tmp_path / "a.h5")
    np.testing.assert_array_equal(read(tmp_path / "a.h5", dataset="left,run/right").samples, IQ)


def write_hdf5(path, iq):
    with h5py.File(path, "w") as file:
        file.create_dataset("iq", data=iq, chunks=(min(len(iq), 4096), 2), compression="gzip")


WRITERS = {
    "a.npy": np.save,
    "a.npz": lambda path, iq: np.savez(path, iq=iq),
    "packed.npz": lambda path, iq: np.savez_compressed(path, iq=np.asfortranarray(iq)),
    "a.mat": lambda path, iq: savemat(path, {"I": iq[:, 0], "Q": iq[:, 1]}, do_compression=True),
    "a.wav": lambda path, iq: wavfile.write(path, 10_000, iq),
    "a.h5": write_hdf5,
}


@pytest.mark.parametrize("name", sorted(WRITERS.keys() - {"a.mat"}))  # SciPy loads that whole.
def test_memory_does_not_follow_length(tmp_path, name):
    iq = np.tile(IQ, (2000, 1))
    WRITERS[name](tmp_path / name, iq)
    assert peak_bytes(tmp_path / name, rate_hz=10_000, **CARRIER) < iq.nbytes / 4


def test_memory_does_not_follow_the_length_of_a_table(tmp_path):
    peaks = []
    for rows in (70_000, 140_000):
        (tmp_path / "a.csv").write_text(
            "".join(f"{n / 1e3},{n % 7},{n % 5}\n" for n in range(rows))
        )
        peaks.append(peak_bytes(tmp_path / "a.csv", **CARRIER))
    assert peaks[1] < 1.1 * peaks[0]


@pytest.mark.parametrize("name", sorted(WRITERS.keys() - {"a.wav"}))
def test_a_truncated_file_is_refused_wherever_it_ends(tmp_path, name):
    WRITERS[name](tmp_path / name, IQ)
    whole = (tmp_path / name).read_bytes()
    for size in (0, 3, 9, 30, 100, 140, len(whole) // 2 + 40, len(whole) - 1):
        (tmp_path / name).write_bytes(whole[:size])
        assert refusal(tmp_path / name, **FLAGS)


@pytest.mark.parametrize("name", sorted(WRITERS.keys() - {"a.h5"}))
def test_damage_gives_samples_or_a_refusal_and_nothing_else(tmp_path, name):
    WRITERS[name](tmp_path / name, IQ[:100])
    whole, rng = (tmp_path / name).read_bytes(), np.random.default_rng(0)
    refused = 0
    for _ in range(150):
        damaged = np.frombuffer(whole, np.uint8).copy()
        damaged[rng.integers(-100, 200, 3)] = rng.integers(0, 256, 3)
        (tmp_path / name).write_bytes(damaged.tobytes())
        try:
            read(tmp_path / name, **FLAGS)
        except RecordingError:
            refused += 1
    assert refused > 10


def npy_claiming(shape):
    file = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        file, {"descr": "<f4", "fortran_order": False, "shape": shape}
    )
    return file.getvalue() + bytes(64)


def zipped(member):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("iq.npy", member)
    return file.getvalue()


def npz(**arrays):
    file = io.BytesIO()
    np.savez(file, **arrays)
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.npy", npy_claiming((10**15, 2)), "promises 8,000,000,000,000,000 bytes"),
        ("a.npz", zipped(npy_claiming((10**15, 2))), "promises"),
        ("a.npy", b"\x93NUMPY\2\0" + struct.pack("<I", 2**31), "header"),
        ("a.npz", npz(iq=np.array([{}, {}]), **CW), "pickled"),
        ("a.npz", pickle.dumps(IQ), "pickle"),
        ("a.pkl", pickle.dumps(IQ), "pickle"),
        ("a.npz", npz(iq=IQ[:0], **CW), "no samples"),
        ("a.npz", npz(iq=np.array(["a", "b"]), **CW), "not numbers"),
        ("a.npz", npz(iq=IQ, fs=1e12, carrier_hz=24e9), "sample rate"),
        ("a.npz", npz(iq=IQ, fs=np.nan, carrier_hz=24e9), "sample rate"),
        ("a.npz", npz(iq=IQ, fs=[1, 2], carrier_hz=24e9), "one number"),
        ("a.npz", npz(profiles=noise(9, 1, 4), **CW), "must be complex"),
        ("a.npz", npz(sweeps=LAYOUTS["sweeps"][0], **CW), "tx_m is missing"),
    ],
    ids=range(13),
)
def test_a_bad_file_is_refused_with_the_cause(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    assert words in refusal(tmp_path / name)


def test_the_content_tells_the_format_whatever_the_name(tmp_path):
    (tmp_path / "a.csv").write_bytes(npz(iq=IQ, notes=np.array([{}]), **CW))
    np.savetxt(tmp_path / "a.npz", IQ)
    for name in ("a.csv", "a.npz"):
        np.testing.assert_array_equal(read(tmp_path / name, **FLAGS).samples, IQ)


def test_hdf5_that_claims_what_it_does_not_hold(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("iq", (10**13, 2), "f4", chunks=(1000, 2))
    assert "not all of it was written" in refusal(tmp_path / "a.h5", **FLAGS)


def test_paths_that_are_no_recordings(tmp_path):
    assert "No such file" in refusal(tmp_path / "missing.npz")
    assert "folder" in refusal(tmp_path)


def test_a_first_column_that_rises_like_time_is_not_taken_for_i(tmp_path):
    times_s = np.arange(600) / 50
    np.save(path := tmp_path / "pair.npy", np.c_[times_s, np.sin(times_s)])
    assert "give --time-column 1" in refusal(path, rate_hz=50, **CARRIER)
    assert read(path, time_column="1", **CARRIER).samples.shape == (600, 1)
    assert read(path, columns="1,2", rate_hz=50, **CARRIER).samples.shape == (600, 2)
    np.save(path, np.c_[np.cos(times_s), np.sin(times_s)])
    assert read(path, rate_hz=50, **CARRIER).notes == ""


@pytest.mark.parametrize("channels", [(), (3,)])
def test_profiles_with_their_axes_swapped_are_refused_or_transposed(tmp_path, channels):
    room = 20 * noise(32, dtype=complex) + noise(600, *channels, 32, dtype=complex)
    np.savez(path := tmp_path / "a.npz", buff=room.T, **CW, bin_m=0.1, first_bin_m=0)
    assert "--transpose" in refusal(path)
    np.testing.assert_array_equal(read(path, transpose=True).samples.squeeze(), room)
    assert len(read(path, transpose=False).samples) == 32
    np.savez(path, buff=room[:20], **CW, bin_m=0.1, first_bin_m=0)
    assert len(read(path).samples) == 20


@pytest.mark.parametrize("name", ["a.h5", "a.mat", "7.3.mat"])
@pytest.mark.parametrize("kind", ["profiles", "adc"])
def test_the_receivers_places_are_read(tmp_path, kind, name):
    samples, geometry = LAYOUTS[kind]
    rx_m = np.eye(samples.shape[1], 3) / 400
    CONTAINERS[name](tmp_path / name, {kind: samples[:200], **CW, **geometry, "rx_m": rx_m})
    np.testing.assert_array_equal(read(tmp_path / name).radar.rx_m, rx_m)


TIMES_MS = np.delete(np.arange(1100), np.s_[500:600]) * 20.0


@pytest.mark.parametrize(
    ("arrays", "time_column"),
    [({"data": np.c_[TIMES_MS, IQ]}, 1), ({"t": TIMES_MS, "data": IQ[:, 0] + 1j * IQ[:, 1]}, "t")],
)
def test_an_arrays_times_give_its_rate_and_gaps(tmp_path, arrays, time_column):
    savemat(path := tmp_path / "a.mat", arrays | CARRIER)
    found = read(path, time_column=time_column)
    assert (found.radar.rate_hz, found.gaps) == (50, [(600, 100)])
    np.testing.assert_array_equal(found.samples, IQ)
    assert "no such column" in refusal(path, time_column="time", dataset="data")
