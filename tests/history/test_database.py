import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from tests.history.runs import EVENING_S, Run
from tests.summary.readings import ASLEEP
from vitald.history import database
from vitald.history.database import Database
from vitald.history.file import HistoryError
from vitald.history.records import DAY_S


def execute(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


def test_the_file_is_private_and_has_a_version(path):
    before = os.umask(0)
    try:
        Run(path).live((600, ASLEEP)).finish()
    finally:
        os.umask(before)
    assert [one.stat().st_mode & 0o777 for one in (path.parent, path)] == [0o700, 0o600]
    assert list(path.parent.iterdir()) == [path]
    assert execute(path, "PRAGMA user_version") == [(1,)]


def overwrite(path, offset, data):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(data)


HARMS = {
    "no database": (lambda path: path.write_text("my notes\n" * 100), "damaged"),
    "cut short": (lambda path: os.truncate(path, 5000), "damaged"),
    "a bad index": (lambda path: overwrite(path, 2 * 4096, b"\xa5" * 4096), "damaged"),
    "a bad row": (lambda path: execute(path, "UPDATE stays SET summary = '{'"), "damaged"),
    "newer": (lambda path: execute(path, "PRAGMA user_version = 2"), "version 2.*upgrade"),
    "foreign": (lambda path: execute(path, "PRAGMA application_id = 0"), "another program's"),
}


@pytest.mark.parametrize(("harm", "words"), HARMS.values(), ids=HARMS)
def test_a_file_that_cannot_be_used_is_named_and_left_untouched(path, harm, words):
    entry = Run(path).live((600, ASLEEP)).finish().live((60, ASLEEP)).journal.take_entry()
    harm(path)
    before = path.read_bytes()
    for use in (Database(path).load, lambda: Database(path).save({"bed": entry})):
        with pytest.raises(HistoryError, match=words):
            use()
    assert path.read_bytes() == before


def test_reading_makes_no_file(path):
    with pytest.raises(HistoryError, match="No such file"):
        Database(path).stays()
    assert not path.parent.exists()


def test_what_is_no_file_is_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for path in (tmp_path, tmp_path / "pipe"):
        with pytest.raises(HistoryError, match="name a file"):
            Database(path).load()


def test_a_checkpoint_that_cannot_be_read_ends_its_stay(path):
    Run(path).live((700, ASLEEP)).save()
    execute(path, "UPDATE stays SET checkpoint = '{}'")
    remembered = Database(path).load()
    assert (remembered.checkpoints, remembered.last_stays["bed"].stay.present_s) == ({}, 700)


def test_a_kill_in_the_middle_of_a_save_leaves_the_one_before(path):
    Run(path).live((600, ASLEEP)).save()
    script = (
        "import os, sqlite3, sys; c = sqlite3.connect(sys.argv[1]);"
        "c.execute('PRAGMA cache_size = 1'); c.execute('DELETE FROM stays');"
        "[c.execute('INSERT INTO minutes SELECT * FROM minutes') for _ in range(9)]; os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", script, path], check=True)
    assert path.with_name("history.db-journal").stat().st_mode & 0o777 == 0o600
    assert Database(path).load().checkpoints["bed"].tally.present_s == 600
    assert len(list(Database(path).minutes())) == 10


def test_minutes_come_whole_across_pages(path, monkeypatch):
    monkeypatch.setattr(database, "_PAGE_ROWS", 3)
    for sensor in ("bed", "sofa"):
        Run(path, sensor=sensor).live((600, ASLEEP)).save()
    found = [(one.start_s - EVENING_S, one.sensor) for one in Database(path).minutes()]
    assert found == [(s, sensor) for s in range(0, 600, 60) for sensor in ("bed", "sofa")]


def test_what_is_erased_is_gone_from_the_bytes(path):
    name = "x'; DROP TABLE stays; --"
    Run(path).live((600, ASLEEP | {"heart_rate": 77.7})).finish()
    Run(path, EVENING_S + DAY_S, sensor=name).live((600, ASLEEP)).finish()
    assert b"77.7" in path.read_bytes()
    assert Database(path).erase("bed") == (1, 10)
    assert b"77.7" not in path.read_bytes()
    assert [stay.sensor for stay in Database(path).stays(name)] == [name]
