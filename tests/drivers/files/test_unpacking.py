"""Compressed files, standard input and workbooks."""

import gzip
import io
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat, wavfile

from tests.drivers.files.reading import CARRIER, noise, read, refusal

IQ = noise(600, 2, dtype=np.float64).round(3)
FLAGS = {"rate_hz": 100, **CARRIER}


def write_hdf5(path):
    with h5py.File(path, "w") as file:
        file["iq"] = IQ


def write_workbook(path, times=None, notes=False):
    book = openpyxl.Workbook()
    if notes:
        book.active.append(["Bedroom", 2026])
    sheet = book.create_sheet("night") if notes else book.active
    sheet.append(["time [s]", "I", "Q"])
    for time, row in zip(times or np.arange(600) / 100, IQ.tolist(), strict=True):
        sheet.append([time, *row])
    book.save(path)


WRITERS = {
    "a.csv": lambda path: np.savetxt(path, IQ, delimiter=","),
    "a.npy": lambda path: np.save(path, IQ),
    "a.npz": lambda path: np.savez(path, iq=IQ),
    "a.mat": lambda path: savemat(path, {"iq": IQ}),
    "a.wav": lambda path: wavfile.write(path, 100, IQ),
    "a.h5": write_hdf5,
    "a.xlsx": write_workbook,
}


@pytest.mark.parametrize("name", WRITERS)
def test_any_format_may_be_packed_or_piped(tmp_path, monkeypatch, name):
    WRITERS[name](path := tmp_path / name)
    (tmp_path / f"{name}.gz").write_bytes(gzip.compress(path.read_bytes()))
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(path, f"logs/{name}")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(path.read_bytes())))
    for form in (path, tmp_path / f"{name}.gz", tmp_path / "a.zip", Path("-")):
        np.testing.assert_array_equal(read(form, **FLAGS).samples, IQ)


def test_a_killed_loggers_gzip_gives_what_is_there(tmp_path):
    np.savetxt(path := tmp_path / "a.csv.gz", IQ)
    path.write_bytes(path.read_bytes()[:-500])
    found = read(path, **FLAGS)
    assert "cut short" in found.notes
    np.testing.assert_array_equal(found.samples[:500], IQ[:500])


def test_what_unpacks_beyond_reason_is_refused(tmp_path):
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(bytes(1 << 20)) * 70)
    assert "over 64 MiB" in refusal(tmp_path / "a.csv.gz")
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(65 << 20))
    assert "unpacks to 65 MiB" in refusal(tmp_path / "a.xlsx")


def test_a_workbook_of_several_sheets_with_dates(tmp_path):
    times = [datetime(2026, 1, 5, 23, 59, 58) + timedelta(seconds=n / 100) for n in range(600)]
    write_workbook(path := tmp_path / "a.xlsx", times, notes=True)
    found = read(path, **CARRIER)
    assert (found.radar.rate_hz, "sheet night" in found.notes) == (100, True)
    np.testing.assert_array_equal(found.samples, IQ)
    assert "Sheet, night" in refusal(path, dataset="day")


@pytest.mark.parametrize("name", ["a.xlsx", "a.csv.gz"])
def test_damage_is_refused_in_one_line(tmp_path, name):
    WRITERS[name.removesuffix(".gz")](path := tmp_path / name)
    whole = path.read_bytes()
    path.write_bytes(whole[:3000] + bytes(500) + whole[3500:])
    assert "damaged" in refusal(path, **FLAGS)
