"""Opening the SQLite file: its modes, its locks, and what is said when it fails."""

import fcntl
import os
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from stat import S_ISREG

from vitald.errors import UserError
from vitald.history.records import Source
from vitald.history.schema import APPLICATION_ID, SCHEMA_VERSION, upgrade

_LOCK_TIMEOUT_S = 10.0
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
            sqlite3.connect(address, timeout=_LOCK_TIMEOUT_S, uri=True, isolation_level=None)
        ) as connection:
            # What is deleted must be gone from the file too. A commit is the deletion of the
            # journal, which outlasts a power cut only if EXTRA has the folder synced.
            connection.executescript("PRAGMA secure_delete = ON; PRAGMA synchronous = EXTRA;")
            if _version(connection, path) == SCHEMA_VERSION:
                yield connection
            elif create or (os.access(path, os.W_OK) and os.access(path.parent, os.W_OK)):
                check_whole(connection, path)
                yield upgrade(connection)
            else:  # A backup that cannot be written is upgraded in a copy.
                with closing(sqlite3.connect(":memory:", isolation_level=None)) as copy:
                    connection.backup(copy)
                    upgrade(copy).execute("PRAGMA query_only = ON")
                    yield copy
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


def _version(connection: sqlite3.Connection, path: Path) -> int:
    """Of a file that is ours, which it makes private. An empty one has 0."""
    owner, version, tables = connection.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master)"
        " FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if (owner or version or tables) and owner != APPLICATION_ID:
        raise HistoryError(path, "is another program's database; choose another history.path")
    if version > SCHEMA_VERSION:
        raise HistoryError(
            path,
            f"has schema version {version}, and this vitald knows {SCHEMA_VERSION}; upgrade vitald",
        )
    if (mode := path.stat().st_mode) & 0o077:
        with suppress(OSError):  # It is another user's, or on a disk without modes.
            path.chmod(mode & 0o700)
    return int(version)


def lock(path: Path, sources: Iterable[Source]) -> int | None:
    """A descriptor that keeps other processes from these sources, or None if one has them."""
    try:
        descriptor = os.open(f"{path.resolve()}-lock", os.O_CREAT | os.O_RDWR, 0o600)
    except OSError as error:
        raise HistoryError(path, f"cannot be locked: {error.strerror}") from error
    try:
        for source in sources:
            byte = zlib.crc32(repr(source).encode()) >> 1
            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, byte)
    except (BlockingIOError, PermissionError):
        os.close(descriptor)
        return None
    return descriptor
