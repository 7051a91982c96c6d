"""Opening the SQLite file: its schema, its modes, and what is said when it fails."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from stat import S_ISREG

from vitald.errors import UserError

SCHEMA_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"vtld")
_LOCK_TIMEOUT_S = 10.0
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS minutes (
    sensor TEXT NOT NULL, start INTEGER NOT NULL, run INTEGER NOT NULL,
    present_s INTEGER NOT NULL, away_s INTEGER NOT NULL, moving_s INTEGER NOT NULL,
    pause_s INTEGER NOT NULL, heart_rate REAL, respiration_rate REAL, hrv_rmssd_ms REAL
);
CREATE INDEX IF NOT EXISTS minutes_by_time ON minutes (start);
CREATE TABLE IF NOT EXISTS stays (
    sensor TEXT NOT NULL, start INTEGER NOT NULL, end INTEGER NOT NULL, run INTEGER,
    simulated INTEGER NOT NULL,
    summary TEXT,   -- JSON; null while the stay is too short to report
    checkpoint TEXT -- JSON; null once the stay is over
);
-- For a running daemon to see. Null is every sensor.
CREATE TABLE IF NOT EXISTS erasures (sensor TEXT);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {SCHEMA_VERSION};
COMMIT;
"""
_DAMAGED = "is damaged or is no database. It is left as it is: move it aside to begin a new one"
_PROBLEMS = {
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_NOTADB: _DAMAGED,
    sqlite3.SQLITE_FULL: "cannot grow, because its disk is full",
    sqlite3.SQLITE_IOERR: "cannot be read or written: its disk is full or failing",
    sqlite3.SQLITE_BUSY: "is locked by another program",
    sqlite3.SQLITE_READONLY: "is read-only; check the owner of the file and its folder",
    sqlite3.SQLITE_CANTOPEN: "cannot be opened; it is private to the user who runs the daemon",
}


class HistoryError(UserError):
    def __init__(self, path: Path, problem: str) -> None:
        super().__init__(f"the history {path} {problem}")


@contextmanager
def opened(path: Path, *, create: bool = False) -> Iterator[sqlite3.Connection]:
    """A connection for one job, so that a file that was moved or replaced is noticed.

    What is not committed is rolled back, and every failure becomes a `HistoryError`.
    """
    try:
        if create:
            _create_privately(path)
        if not S_ISREG(path.stat().st_mode):
            raise HistoryError(path, "is a folder or a device; name a file, such as history.db")
        address = f"{path.absolute().as_uri()}?mode=rw"
        with closing(
            sqlite3.connect(address, _LOCK_TIMEOUT_S, uri=True, isolation_level=None)
        ) as connection:
            # What is deleted must be gone from the file too.
            connection.executescript("PRAGMA secure_delete = ON; PRAGMA synchronous = FULL;")
            _prepare(connection, path)
            yield connection
    except OSError as error:
        raise HistoryError(path, f"cannot be opened: {error.strerror}") from error
    except sqlite3.Error as error:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        raise HistoryError(path, _PROBLEMS.get(code, f"{_DAMAGED} ({error})")) from error
    except ValueError as error:  # A row that does not hold what its column should.
        raise HistoryError(path, _DAMAGED) from error


def check_whole(connection: sqlite3.Connection, path: Path) -> None:
    """Writing to a damaged file could destroy what can still be rescued from it."""
    if connection.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
        raise HistoryError(path, _DAMAGED)


def _create_privately(path: Path) -> None:
    """SQLite gives its journal the mode of the file."""
    with suppress(FileExistsError):
        path.parent.mkdir(mode=0o700, parents=True)
    with suppress(FileExistsError):
        os.close(os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600))


def _prepare(connection: sqlite3.Connection, path: Path) -> None:
    owner, version, tables = connection.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master)"
        " FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if not (owner or version or tables):
        path.chmod(0o600)
        connection.executescript(_SCHEMA)
    elif owner != _APPLICATION_ID:
        raise HistoryError(path, "is another program's database; choose another history.path")
    elif version > SCHEMA_VERSION:
        raise HistoryError(
            path,
            f"has schema version {version}, and this vitald knows {SCHEMA_VERSION}; upgrade vitald",
        )
