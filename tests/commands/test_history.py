import csv
import io
import json
import re
import time

import pytest

from tests.history.runs import EVENING_S, Run
from tests.summary.readings import ASLEEP, EMPTY
from vitald.cli import main
from vitald.commands import history
from vitald.history.records import DAY_S

SENSORS = "sensors: {bed: {driver: {type: simulator}}}\n"


@pytest.fixture(autouse=True)
def _two_nights(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(history, "SERVICE_CONFIG", tmp_path / "etc/vitald.yaml")
    (tmp_path / "c.yaml").write_text(SENSORS + "history: {path: h.db}")
    Run(tmp_path / "h.db").live((600, ASLEEP), (120, EMPTY), (300, ASLEEP)).finish()
    Run(tmp_path / "h.db", EVENING_S + DAY_S, sensor="=1+1").live((660, ASLEEP)).save()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "CET-1")
        time.tzset()
        yield
    time.tzset()


@pytest.fixture
def says(capsys):
    def run(line="", status=0):
        assert main(["history", "--config", "c.yaml", *line.split()]) == status
        out, err = capsys.readouterr()
        return err if status else out

    return run


def test_stays_are_listed_in_local_time(says):
    _, first, second = says().splitlines()
    assert re.fullmatch(
        r"2026-03-02 00:00 +00:17 +15 min +15 min +1 +0.0 % +0 +60.0 +60.0 +13.0 +- +bed", first
    )
    assert second.endswith("=1+1 (unfinished)")


def test_the_exports_agree_and_names_stay_text(says):
    stays = json.loads(says("--format json"))
    assert stays == [json.loads(line) for line in says("--format jsonl").splitlines()]
    assert stays[0]["heart_rate"] == {"median": 60, "lowest": 60, "coverage": 1}
    first, second = csv.DictReader(io.StringIO(says("--format csv")))
    assert first["start"] == stays[0]["start"] == "2026-03-01T23:00:00+00:00"
    assert (first["heart_rate_median"], first["hrv_rmssd_ms_median"]) == ("60.0", "")
    assert (second["sensor"], second["finished"]) == ("'=1+1", "false")


def test_minutes_are_exported_and_narrowed(says):
    rows = list(csv.DictReader(io.StringIO(says("--minutes --sensor bed"))))
    assert [row["away_s"] for row in rows] == ["0"] * 10 + ["60"] * 2 + ["0"] * 5
    narrow = "--minutes --format json --since 2026-03-02T00:15 --before 2026-03-02T23:01Z"
    assert [row["sensor"] for row in json.loads(says(narrow))] == ["bed", "bed", "=1+1"]
    assert json.loads(says("--format json --sensor sofa")) == []


def test_nights_are_listed_by_the_day_on_which_they_end(says, tmp_path):
    Run(tmp_path / "h.db", EVENING_S + 5 * DAY_S - 3600, node="=pi").live((10_800, ASLEEP)).finish()
    assert says("--nights").splitlines()[1].startswith("2026-03-07 23:00  02:00          3 h ")
    (night,) = csv.DictReader(io.StringIO(says("--nights --format csv")))
    assert (night["date"], night["asleep_s"], night["node"]) == ("2026-03-07", "10800", "'=pi")


@pytest.fixture
def broker(tmp_path, mosquitto):
    with (tmp_path / "c.yaml").open("a") as config:
        config.write(f"\nnode: pi\nmqtt: {{port: {mosquitto.port}}}")
    return mosquitto


def test_erasing_clears_the_brokers_copies_without_a_daemon(says, tmp_path, broker):
    client = broker.subscribe()
    ends = {"pi/bed/summary": 9, "pi/bed/night": 2, "pi/bed/left/night": 2, "pi/cot/night": 2}
    for topic, day in (ends | {"attic/bed/night": 2}).items():
        client.publish(f"vitald/{topic}", json.dumps({"end": f"2026-03-0{day}T06:00"}), retain=True)
    says("--erase --yes --sensor bed --before 2026-03-05")
    assert len(broker.retained()) == 3
    says("--erase --yes")
    assert list(broker.retained()) == ["vitald/attic/bed/night"]
    broker.stop()
    assert says("--erase --yes").startswith("Erased")  # The file tells the next daemon.
    (tmp_path / "h.db").unlink()
    assert "copies are not cleared" in says("--erase --yes", status=1)


def test_erasing_with_the_history_off_says_that_an_earlier_file_stays(tmp_path, broker, capsys):
    config = tmp_path / "c.yaml"
    config.write_text(config.read_text().replace("{path: h.db}", "false"))
    assert main(["history", "--config", "c.yaml", "--erase", "--yes"]) == 0
    assert re.match("No file is erased.*--database", capsys.readouterr().err)


def test_erasing_takes_consent_and_only_what_was_chosen(says, broker):
    assert "--yes" in says("--erase", status=2)
    assert "--before" in says("--erase --yes --since 2026-03-03", status=2)
    assert says("--erase --yes --sensor sofa") == "Erased 0 stays and 0 minutes\n"
    assert says("--erase --yes --before 2026-03-03") == "Erased 1 stay and 17 minutes\n"
    assert says("--erase --yes") == "Erased 1 stay and 11 minutes\n"
    assert says() == ""


@pytest.mark.parametrize(("answer", "status", "left"), [("y\n", 0, 0), ("\n", 1, 2), ("", 1, 2)])
def test_a_terminal_is_asked(says, broker, monkeypatch, answer, status, left):
    monkeypatch.setattr("sys.stdin", keys := io.StringIO(answer))
    keys.isatty = lambda: True
    says("--erase", status)
    assert len(json.loads(says("--format json"))) == left


def test_the_file_is_found_or_the_cure_is_named(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    assert main(["history"]) == 1
    assert "--config or --database" in capsys.readouterr().err
    assert main(["history", "--database", "c.yaml", "--minutes"]) == 1
    out, err = capsys.readouterr()
    assert not out and "no database" in err
    history.SERVICE_CONFIG.parent.mkdir()
    history.SERVICE_CONFIG.write_text(SENSORS + "history: false")
    assert main(["history"]) == 1
    assert "history is off" in capsys.readouterr().err
    history.SERVICE_CONFIG.write_text(SENSORS + "history: {path: ../h.db}")
    assert main(["history"]) == 0
    assert "bed" in capsys.readouterr().out
