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
from vitald.history.file import HistoryError, opened
from vitald.history.records import DAY_S, Source
from vitald.history.settings import HistorySettings
from vitald.history.writer import Writer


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
    assert {one.stat().st_mode & 0o777 for one in path.parent.iterdir()} == {0o600}
    assert execute(path, "PRAGMA user_version") == [(2,)]


def test_a_file_that_is_restored_open_to_all_is_made_private(path):
    Run(path)
    path.chmod(0o644)
    Run(path)
    assert path.stat().st_mode & 0o777 == 0o600


def test_a_commit_syncs_the_folder_too(path):
    with opened(path, create=True) as connection:
        assert connection.execute("PRAGMA synchronous").fetchone() == (3,)


def test_a_second_process_cannot_keep_the_same_sensor(path):
    script = "import sys, pathlib, tests.history.runs as r; r.Run(pathlib.Path(sys.argv[1]))"
    writer = Writer(HistorySettings(path=path), [Source("pi", "bed", "radar")])
    writer.load()
    second = subprocess.run([sys.executable, "-c", script, path], capture_output=True, check=False)
    writer.close()
    assert b"in use by another daemon" in second.stderr


def days_kept(path):
    return [round((stay.start_s - EVENING_S) / DAY_S) for stay in Database(path).stays()]


def run_for(path, day, days, **keys):
    run = Run(path, EVENING_S + day * DAY_S, **keys).live((600, ASLEEP)).finish()
    run.true_s += days * DAY_S
    run.save()


def test_nothing_expires_by_default(path):
    run_for(path, 0, 4000)
    run_for(path, 4000, 1)
    assert days_kept(path) == [0, 4000]


def test_old_rows_expire_with_a_word_in_the_log(path, caplog):
    caplog.set_level("INFO")
    for day in (0, 5):
        run_for(path, day, 5, max_age_days=7)
    assert (days_kept(path), len(list(Database(path).minutes()))) == ([5], 10)
    assert "deleting 1 stays and 10 minutes" in caplog.text


@pytest.mark.parametrize("errors_s", [(0, 365 * DAY_S, 365 * DAY_S), (-EVENING_S, 0, 0)])
def test_no_wrong_clock_causes_a_deletion(path, errors_s):
    for day, error_s in enumerate(errors_s):
        run_for(path, 2 * day, 2, error_s=error_s, max_age_days=7)
    assert len(days_kept(path)) == 3


def overwrite(path, offset, data):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(data)


HARMS = {
    "no database": (lambda path: path.write_text("my notes\n" * 100), "damaged"),
    "cut short": (lambda path: os.truncate(path, 5000), "damaged"),
    "a bad index": (lambda path: overwrite(path, 2 * 4096, b"\xa5" * 4096), "damaged"),
    "a bad row": (lambda path: execute(path, "UPDATE stays SET summary = '{'"), "damaged"),
    "newer": (lambda path: execute(path, "PRAGMA user_version = 3"), "version 3.*upgrade"),
    "foreign": (lambda path: execute(path, "PRAGMA application_id = 0"), "another program's"),
}


@pytest.mark.parametrize(("harm", "words"), HARMS.values(), ids=HARMS)
def test_a_file_that_cannot_be_used_is_named_and_left_untouched(path, harm, words):
    Run(path).live((600, ASLEEP)).finish()
    harm(path)
    before = path.read_bytes()
    with pytest.raises(HistoryError, match=words):
        Run(path)
    assert path.read_bytes() == before


def test_reading_makes_no_file(path):
    with pytest.raises(HistoryError, match="No such file"):
        Database(path).stays()
    assert not path.parent.exists()


def test_what_is_no_file_is_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for path in (tmp_path, tmp_path / "pipe"):
        with pytest.raises(HistoryError, match="name a file"):
            Run(path)


def test_a_checkpoint_that_cannot_be_read_ends_its_stay(path):
    Run(path).live((700, ASLEEP)).save()
    execute(path, "UPDATE checkpoints SET state = '{}'")
    checkpoint, (row,) = Run(path).save().remembered
    assert (checkpoint, row.stay.present_s, Database(path).stays()) == (None, 700, [row])


def test_a_kill_in_the_middle_of_a_save_leaves_the_one_before(path):
    Run(path).live((600, ASLEEP)).save()
    script = (
        "import os, sqlite3, sys; c = sqlite3.connect(sys.argv[1]);"
        "c.execute('PRAGMA cache_size = 1'); c.execute('DELETE FROM stays');"
        "c.execute('CREATE TABLE big AS SELECT zeroblob(999999)'); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", script, path], check=True)
    assert path.with_name("history.db-journal").stat().st_mode & 0o777 == 0o600
    assert Database(path).stays()[0].stay.present_s == 600
    assert len(list(Database(path).minutes())) == 10


def test_minutes_come_whole_across_pages(path, monkeypatch):
    monkeypatch.setattr(database, "_PAGE_ROWS", 3)
    for sensor in ("bed", "sofa"):
        Run(path, sensor=sensor).live((600, ASLEEP)).save()
    found = [(one.start_s - EVENING_S, one.place.sensor) for one in Database(path).minutes()]
    assert found == [(s, sensor) for s in range(0, 600, 60) for sensor in ("bed", "sofa")]


def test_what_is_erased_is_gone_from_the_bytes(path):
    name = "x'; DROP TABLE stays; --"
    Run(path).live((600, ASLEEP | {"heart_rate": 77.7})).finish()
    Run(path, EVENING_S + DAY_S, sensor=name).live((600, ASLEEP)).finish()
    assert b"77.7" in path.read_bytes()
    assert Database(path).erase("bed") == (1, 10)
    assert b"77.7" not in path.read_bytes()
    assert [stay.place.sensor for stay in Database(path).stays(name)] == [name]


def test_a_backup_put_back_under_a_running_daemon_is_not_erased_again(path, tmp_path):
    backup = tmp_path / "backup.db"
    Run(backup).live((600, ASLEEP)).finish()
    Database(backup).erase()
    Run(backup, EVENING_S + DAY_S).live((660, ASLEEP)).finish()
    running = Run(path, EVENING_S + 2 * DAY_S).live((60, ASLEEP)).save()
    backup.replace(path)
    running.live((60, ASLEEP)).save()
    assert [row.stay.present_s for row in Database(path).stays()] == [660]
