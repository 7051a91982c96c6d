"""`history/` holds a file of schema 1 from commit 14470b7, and that commit's own exports of it.

Its readings were made up. Never write it again.
"""

import csv
import io
import json
import shutil
from pathlib import Path

import pytest

from tests.history.runs import EVENING_S, Run
from tests.summary.readings import ASLEEP
from vitald.cli import main
from vitald.history import file
from vitald.history.database import Database

SAVED = Path(__file__).parent / "history"


@pytest.fixture
def path(tmp_path):
    return Path(shutil.copy(SAVED / "history.db", tmp_path))


@pytest.mark.parametrize("writable", [True, False])
def test_it_opens_whole(path, capsys, monkeypatch, writable):
    def export(*flags):
        assert main(["history", "--database", str(path), *flags]) == 0
        return capsys.readouterr().out

    monkeypatch.setattr(file.os, "access", lambda *_: writable)  # Root may write to anything.
    stays = export("--format", "jsonl").splitlines()
    for old, new in zip((SAVED / "stays.jsonl").read_text().splitlines(), stays, strict=True):
        assert (json.loads(old) | {"finished": True}).items() <= json.loads(new).items()
    old = list(csv.reader(io.StringIO((SAVED / "minutes.csv").read_text())))
    new = list(csv.reader(io.StringIO(export("--minutes"))))
    assert [row[: len(old[0])] for row in new] == old
    assert {(row[0], row[-2]) for row in new[1:]} == {("bed", "radar"), ("Guest Bed", "simulation")}
    (night,) = json.loads(export("--nights", "--format", "json"))
    assert (night["present_s"], night["asleep_s"], night["date"][:7]) == (11144, None, "2026-03")
    assert (path.read_bytes() != (SAVED / "history.db").read_bytes()) == writable


def test_a_daemon_goes_on_with_it(path):
    run = Run(path, EVENING_S + 3 * 86400).live((600, ASLEEP)).finish()
    assert [row.stay.present_s for row in run.remembered.rows] == [11144, 720, 11144]
    assert len({row.place for row in Database(path).stays("bed")}) == 1
