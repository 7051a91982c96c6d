"""Known samples, saved in many ways at once, give the same samples or a refusal with its cause."""

import bz2
import gzip
import json
import lzma
import random
from datetime import datetime, timedelta

import numpy as np
import pytest

from drivers.files import RecordingError
from firmware_interfaces.adc_lines import LineDecoder
from tests.drivers.files.reading import CARRIER, read

RATE_HZ, ROWS = 50, 400
START = datetime(2026, 2, 1, 23, 59, 56)


def clock(pattern):
    return lambda t: (START + timedelta(seconds=t)).strftime(pattern).replace("000#", "")


def signal(rng, scale, offset):
    angle = 2 * np.sin(np.arange(ROWS) / 30) + rng.uniform(0, 6)
    noise = np.random.default_rng(rng.getrandbits(32)).normal(0, 0.02, (ROWS, 2))
    return offset + scale * (np.c_[np.cos(angle), np.sin(angle)] + noise)


# What a sketch prints, with the board's milliseconds or without.
PRINTS = [
    "{i},{q}",
    "{i}, {q}",
    "{i} {q}",
    "{i}\t{q}",
    "{i};{q}",
    "{i},{q},",
    "{i},{q};",
    "{ms},{i},{q}",
    "{ms}\t{i}\t{q}",
    "I:{i},Q:{q}",
    "I: {i}\tQ: {q}",
    "I={i} Q={q}",
    ">I:{i},Q:{q}",
    "Raw I: {i} | Raw Q: {q}",
    "t={ms}, I={i}, Q={q}",
    "({i}, {q})",
    "[{i}, {q}]",
    "({ms}, {i}, {q})",
    '{{"i": {i}, "q": {q}}}',
    "{{'t': {ms}, 'i': {i}, 'q': {q}}}",
]
# What terminal programs put before each line.
MONITORS = [
    lambda t: "",
    clock("%H:%M:%S.%f# -> "),
    clock("%H:%M:%S.%f# > "),
    clock("[%H:%M:%S.%f#] "),
    clock("[%Y-%m-%d %H:%M:%S.%f#] "),
    clock("%Y-%m-%d %H:%M:%S.%f#\t"),
    clock("%b %d %H:%M:%S.%f "),
    clock("%H:%M:%S.%f#: "),
    lambda t: f"[{t + 3:10.6f}] ",
    lambda t: f"{1.7e9 + t:.6f} ",
]
TIMES = [
    ("time [s]", "{:.3f}".format),
    ("millis", lambda t: f"{(65000 + round(1000 * t)) % 65536}"),
    ("timestamp", lambda t: f"{1.7e9 + t:.6f}"),
    ("time", lambda t: f"{46027.5 + t / 86400:.11f}"),
    ("time", clock("%H:%M:%S.%f")),
    ("time", clock("%d/%m/%Y %H:%M:%S.%f#")),
    ("time", clock("%Y-%m-%dT%H:%M:%S.%fZ")),
]


def numbers(rng):
    """Samples, and how one is written."""
    scale, offset, decimals = rng.choice(
        [(300, 512, 0), (900, 2048, 0), (2000, 0, 0), (0.3, 1.65, 3), (1, 0, 4), (40, 300, 2)]
    )
    return signal(rng, scale, offset).round(decimals), f"{{:.{decimals}f}}".format


def sketch_lines(form, iq, write):
    return [
        form.format(ms=7000 + 20 * row, i=write(i), q=write(q)) for row, (i, q) in enumerate(iq)
    ]


def log(rng):
    iq, write = numbers(rng)
    lines, monitor = sketch_lines(rng.choice(PRINTS), iq, write), rng.choice(MONITORS)
    stamped = [monitor(row / RATE_HZ) + line for row, line in enumerate(lines)]
    if rng.random() < 0.5:
        stamped.insert(200, monitor(4) + rng.choice(["battery low", "temperature: 21"]))
    return [monitor(0) + "Radar ready, v2"] * rng.randrange(2) + stamped, iq


def table(rng):
    iq, write = numbers(rng)
    (name, time), delimiter = rng.choice(TIMES), rng.choice([",", ";", "\t", ", ", "|"])
    extra = rng.choice([None, "", "nan", "n/a"])
    rows = [[time(row / RATE_HZ), write(i), write(q)] for row, (i, q) in enumerate(iq)]
    rows = [[name, "I", "Q"], *rows]
    if extra is not None:
        rates = ["HR", *[extra] * 150, *["71"] * (ROWS - 150)]
        rows = [[*row, rate] for row, rate in zip(rows, rates, strict=True)]
    lines = [delimiter.join(row) for row in rows]
    if "," not in delimiter and rng.random() < 0.5:
        lines = [line.replace(".", ",") for line in lines]
    return rng.choice([[], ["Radar log", ""], ["# gain 12"]]) + lines, iq


def json_lines(rng):
    iq, _ = numbers(rng)
    time, nested = rng.choice(TIMES)[1], rng.random() < 0.5
    records = [
        {"time": time(row / RATE_HZ), "ok": True, "hr": None if row < 150 else 71}
        | ({"data": {"i": i, "q": q}} if nested else {"q": q, "i": i})
        for row, (i, q) in enumerate(iq.tolist())
    ]
    return [rng.choice(["", "radar/bed "]) + json.dumps(record) for record in records], iq


def saved(path, lines, rng):
    text = rng.choice(["\n", "\r\n", "\r"]).join([*lines, ""])
    data = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
    path.write_bytes(rng.choice([gzip.compress, bz2.compress, lzma.compress, *[bytes] * 9])(data))
    return path


@pytest.mark.parametrize("dialect", [log, table, json_lines])
@pytest.mark.parametrize(
    "seeds", [range(25), pytest.param(range(25, 200), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_any_dialect_gives_the_samples_or_names_the_cause(tmp_path, dialect, seeds):
    refused = 0
    for seed in seeds:
        lines, iq = dialect(rng := random.Random(seed))
        case = f"seed {seed}: {lines[-1]}"
        try:
            found = read(saved(tmp_path / "a.txt", lines, rng), rate_hz=RATE_HZ, **CARRIER)
        except RecordingError as error:
            assert "--decimal" in str(error), f"{case}: {error}"
            refused += 1
            continue
        assert (found.gaps, found.samples.shape) == ([], iq.shape), f"{case}: {found.notes}"
        assert np.allclose(found.samples, iq, rtol=0, atol=1e-9), f"{case}: {found.notes}"
    assert refused <= len(seeds) / 20


@pytest.mark.parametrize("form", PRINTS)
def test_a_line_means_the_same_as_on_a_serial_port(tmp_path, form):
    lines = sketch_lines(form, signal(random.Random(0), 900, 2048).round(), "{:.0f}".format)
    data = "\r\n".join([*lines, ""]).encode()
    (tmp_path / "a.txt").write_bytes(data)
    on_the_port = [values[-2:] for _, values in LineDecoder().feed(data)]
    found = read(tmp_path / "a.txt", rate_hz=RATE_HZ, **CARRIER)
    np.testing.assert_array_equal(found.samples, on_the_port)


@pytest.mark.parametrize("form", ["{i},{q}", "I:{i} Q:{q}", "({i}, {q})"])
@pytest.mark.parametrize(
    "spoil", [lambda s: s[:4], lambda s: s + s, lambda s: s[:3] + "\xff" + s[4:], lambda s: "ovf"]
)
def test_a_damaged_line_is_a_lost_sample(tmp_path, form, spoil):
    iq = signal(random.Random(0), 900, 2048).round()
    lines = sketch_lines(form, iq, "{:.0f}".format)
    lines[100] = spoil(lines[100])
    (tmp_path / "a.txt").write_text("\n".join([*lines, ""]))
    found = read(tmp_path / "a.txt", rate_hz=RATE_HZ, **CARRIER)
    assert (found.gaps, "line 101" in found.notes) == ([(101, 1)], True)
    np.testing.assert_array_equal(found.samples, np.delete(iq, 100, axis=0))


def test_values_on_lines_of_their_own_are_joined(tmp_path):
    iq = signal(random.Random(0), 900, 2048).round()
    (tmp_path / "a.txt").write_text("".join(f">I:{i}\n>Q:{q}\n" for i, q in iq))
    found = read(tmp_path / "a.txt", rate_hz=RATE_HZ, **CARRIER)
    assert "I, Q together as one sample" in found.notes
    np.testing.assert_array_equal(found.samples, iq)


def test_lines_of_their_own_are_joined_across_batches_and_a_lost_one_is_a_gap(tmp_path):
    iq = np.tile(signal(random.Random(0), 900, 2048).round(), (60, 1))
    lines = ["Radar ready\n", *(f">I:{i}\n>Q:{q}\n" for i, q in iq)]
    lines[101] = lines[101].partition(">Q")[0]
    (tmp_path / "a.txt").write_text("".join(lines))
    found = read(tmp_path / "a.txt", rate_hz=RATE_HZ, **CARRIER)
    assert found.gaps == [(101, 1)]
    np.testing.assert_array_equal(found.samples, np.delete(iq, 100, axis=0))


def test_a_modules_other_reports_are_remarks(tmp_path):
    phases = signal(random.Random(0), 1, 0)[:, 0].round(2)
    report = "total_phase: {}\theart_phase: 0.01\nheart_rate: 70.00\ndistance: 80.36\n"
    (tmp_path / "a.txt").write_text("".join(map(report.format, phases)))
    found = read(tmp_path / "a.txt", columns="total_phase", rate_hz=RATE_HZ, **CARRIER)
    assert "remarks: 800 in all" in found.notes
    assert "line 2: remarks" in found.notes
    np.testing.assert_array_equal(found.samples[:, 0], phases)


@pytest.mark.parametrize(
    "form",
    [
        '"{i},{q}"',
        '{ms},"{i},{q}"',
        "{ms};{i},{q}",
        "radar/bed {i},{q}",
        "{ms} INFO {i},{q}",
        "\x1b[0;36m[D][radar]: I={i} Q={q}\x1b[0m",
    ],
)
def test_a_pair_that_a_logger_kept_in_one_cell_is_i_and_q(tmp_path, form):
    iq = signal(random.Random(0), 900, 2048).round()
    (tmp_path / "a.txt").write_text("\n".join([*sketch_lines(form, iq, "{:.0f}".format), ""]))
    np.testing.assert_array_equal(read(tmp_path / "a.txt", rate_hz=RATE_HZ, **CARRIER).samples, iq)


@pytest.mark.parametrize("marks", [".,", ",.", ",", " ,"])
@pytest.mark.parametrize("form", ['"{i}"', '{ms},"{i}"', "{ms};{i}"])
def test_one_number_with_commas_in_it_stays_one(tmp_path, form, marks):
    iq = signal(random.Random(0), 900, 2048).round(2)
    swap = str.maketrans({",": marks[:-1], ".": marks[-1]})
    lines = sketch_lines(form, iq, lambda value: f"{value:,.2f}".translate(swap))
    (tmp_path / "a.txt").write_text("\n".join([*lines, ""]))
    found = read(tmp_path / "a.txt", rate_hz=RATE_HZ, **CARRIER)
    np.testing.assert_array_equal(found.samples, iq[:, :1])


@pytest.mark.parametrize("monitor", MONITORS[:2])
@pytest.mark.parametrize("offset", [1000, 2048, 25_000])
@pytest.mark.parametrize(("decimals", "hints"), [(2, {}), (0, {"decimal": "point"})])
@pytest.mark.parametrize(
    "form", ["{i}", "I: {i}", "{i}, {q}", "I:{i},Q:{q}", "t={ms}, I={i}, Q={q}", "({i}, {q})"]
)
def test_thousands_marks_in_a_log_part_no_values(tmp_path, form, decimals, hints, offset, monitor):
    iq = signal(random.Random(0), 900, offset).round(decimals)
    lines = sketch_lines(form, iq, f"{{:,.{decimals}f}}".format)
    stamped = [monitor(row / RATE_HZ) + line for row, line in enumerate(lines)]
    (tmp_path / "a.txt").write_text("\n".join([*stamped, ""]))
    found = read(tmp_path / "a.txt", rate_hz=RATE_HZ, **hints, **CARRIER)
    np.testing.assert_array_equal(found.samples, iq[:, : 1 + ("{q}" in form)])


def test_commas_that_part_both_values_and_thousands_are_refused(tmp_path):
    values = signal(random.Random(0), 300, 512)[:, 0]
    lines = (f"{7000 + 20 * row:,},{value:.0f}\n" for row, value in enumerate(values))
    (tmp_path / "a.txt").write_text("".join(lines))
    with pytest.raises(RecordingError, match="without thousands marks"):
        read(tmp_path / "a.txt", rate_hz=RATE_HZ, **CARRIER)


@pytest.mark.parametrize("monitor", MONITORS[:3])
@pytest.mark.parametrize(
    "form",
    ["{i},{q}", "{i},{q};", "{i},{q},", "({i},{q})", "{ms},{i}", "{ms},{i},{q};", "iq={i},{q}"],
)
@pytest.mark.parametrize(
    ("scale", "offset", "decimals"),
    [(0.3, 1.65, 3), (0.5, 1.5, 3), (0.3, 12.5, 3), (1, 0, 4), (40, 300, 2), (40, 300, 1)],
)
def test_decimal_commas_between_commas_are_refused(
    tmp_path, form, scale, offset, decimals, monitor
):
    iq = signal(random.Random(0), scale, offset)
    lines = sketch_lines(form, iq, lambda value: f"{value:.{decimals}f}".replace(".", ","))
    stamped = [monitor(row / RATE_HZ) + line for row, line in enumerate(lines)]
    (tmp_path / "a.txt").write_text("\n".join([*stamped, ""]))
    for hints in ({}, {"decimal": "comma"}):
        with pytest.raises(RecordingError, match="both between numbers and within them"):
            read(tmp_path / "a.txt", rate_hz=RATE_HZ, **hints, **CARRIER)


@pytest.mark.parametrize("form", ["{i}, {q};", "I:{i},Q:{q};", "{i};{q};", "{i} {q}"])
def test_decimal_commas_are_read_where_something_else_parts_the_values(tmp_path, form):
    iq = signal(random.Random(0), 0.5, 1.5).round(3)
    lines = sketch_lines(form, iq, lambda value: f"{value:.3f}".replace(".", ","))
    (tmp_path / "a.txt").write_text("\n".join([*lines, ""]))
    np.testing.assert_array_equal(read(tmp_path / "a.txt", rate_hz=RATE_HZ, **CARRIER).samples, iq)


@pytest.mark.parametrize("form", ["{:.0f},{:.0f}", "{:.0f},{:.2f}", "iq={:.0f},{:.2f}"])
def test_two_values_of_three_digits_are_not_taken_for_thousands(tmp_path, form):
    lines = [form.format(*pair) + "\n" for pair in signal(random.Random(0), 300, 512)]
    (tmp_path / "a.txt").write_text("".join(lines))
    found = read(tmp_path / "a.txt", rate_hz=RATE_HZ, decimal="point", **CARRIER)
    assert found.samples.shape == (ROWS, 2)


def test_a_rare_thousands_mark_is_a_lost_sample_and_no_wrong_one(tmp_path):
    iq = signal(random.Random(0), 300, 512).round()
    iq[100, 1] = 1002
    lines = sketch_lines("I: {i} Q: {q}", iq, "{:,.0f}".format)
    (tmp_path / "a.txt").write_text("\n".join([*lines, ""]))
    found = read(tmp_path / "a.txt", rate_hz=RATE_HZ, **CARRIER)
    assert found.gaps == [(101, 1)]
    np.testing.assert_array_equal(found.samples, np.delete(iq, 100, axis=0))
