"""A log that stays small, and that cannot hold up the daemon."""

import logging
import math
import os
import re
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from logging.handlers import QueueHandler
from queue import Full, Queue
from typing import TextIO

from vitald.errors import printable

_SAME_TEXT_BURST, _SAME_PLACE_BURST = 3, 12
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 120.0, 3600.0
_MOST_KEYS = 4096
_MOST_QUEUED_LINES = 1000
_DRAIN_TIMEOUT_S = 0.1
_SYSLOG_PRIORITIES = {logging.INFO: 6, logging.WARNING: 4}
_SYSLOG_ERROR = 3


def describe_bug(log: logging.Logger, part: str, error: BaseException) -> str:
    """Log an unexpected exception with its traceback, and return it in words."""
    text = f"{part} failed unexpectedly ({type(error).__name__}: {error})"
    log.error("%s", text, exc_info=error)
    return text


@dataclass
class _Kind:
    passed: int = 0
    left_out: int = 0
    pause_s: float = 0.0
    passed_s: float = -math.inf
    seen_s: float = -math.inf

    def ask(self, now_s: float, burst: int) -> int | None:
        """None to leave this line out, or else how many were left out before it."""
        if now_s - self.seen_s > _LONGEST_PAUSE_S:
            self.passed = self.left_out = self.pause_s = 0
        self.seen_s = now_s
        if now_s - self.passed_s < self.pause_s:
            self.left_out += 1
            return None
        left_out, self.left_out, self.passed_s = self.left_out, 0, now_s
        self.passed += 1
        if self.passed >= burst:
            self.pause_s = min(2 * self.pause_s or _FIRST_PAUSE_S, _LONGEST_PAUSE_S)
        return left_out


class Throttle(logging.Filter):
    """Passes the first few lines of a kind, then one at doubling intervals of up to an hour.

    Lines are of a kind if only their numbers differ. A looser limit covers all lines from one
    place in the code, for messages that quote ever new garbage. An hour's quiet resets both.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__()
        self._clock = clock
        self._kind = lru_cache(_MOST_KEYS)(lambda _key: _Kind())
        self._lock = threading.Lock()

    def filter(self, record: logging.LogRecord) -> bool:
        message = record.getMessage()
        place = (record.name, record.pathname, record.lineno)
        text = (place, hash(re.sub(r"\d+", "", message)))
        with self._lock:
            now_s = self._clock()
            if (left_out := self._kind(text).ask(now_s, _SAME_TEXT_BURST)) is None:
                return False
            if (also_left_out := self._kind(place).ask(now_s, _SAME_PLACE_BURST)) is None:
                return False
        if left_out := left_out + also_left_out:
            record.msg, record.args = f"{message} ({left_out} such lines were left out)", None
        return True


class _Formatter(logging.Formatter):
    def __init__(self) -> None:
        super().__init__(datefmt="%Y-%m-%d %H:%M:%S")
        self._to_journal = False
        with suppress(OSError):
            stderr = os.fstat(2)
            self._to_journal = os.getenv("JOURNAL_STREAM") == f"{stderr.st_dev}:{stderr.st_ino}"

    def formatMessage(self, record: logging.LogRecord) -> str:
        sensor = record.name.removeprefix("vitald.sensor.")
        text = record.message if sensor == record.name else f"{sensor}: {record.message}"
        # Devices and brokers supply parts of messages. They get no say over lines or the terminal.
        text = printable(text)
        if self._to_journal:
            return f"<{_SYSLOG_PRIORITIES.get(record.levelno, _SYSLOG_ERROR)}>{text}"
        return f"{self.formatTime(record, self.datefmt)} {record.levelname} {text}"


class BackgroundLog(QueueHandler):
    """While entered, writes the log to stderr from its own thread. A full pipe loses lines."""

    def __init__(self, level: int) -> None:
        self._records: Queue[logging.LogRecord | None] = Queue(_MOST_QUEUED_LINES)
        super().__init__(self._records)
        self.setLevel(level)
        self.setFormatter(_Formatter())
        self.addFilter(Throttle())
        self._stderr: TextIO | None = None
        self._writer = threading.Thread(target=self._write, name="log", daemon=True)

    def __enter__(self) -> None:
        for package in ("vitald", "drivers"):
            logging.getLogger(package).setLevel(self.level)
        logging.getLogger().addHandler(self)
        logging.captureWarnings(True)
        # PortAudio's wrapper points descriptor 2 at /dev/null whenever it looks for cards.
        with suppress(OSError):
            self._stderr = os.fdopen(os.dup(2), "w", errors="backslashreplace")
        self._writer.start()

    def __exit__(self, *_: object) -> None:
        logging.captureWarnings(False)
        logging.getLogger().removeHandler(self)
        self.enqueue(None)
        self._writer.join(_DRAIN_TIMEOUT_S)

    def enqueue(self, record: logging.LogRecord | None) -> None:
        with suppress(Full):
            self._records.put_nowait(record)

    def _write(self) -> None:
        while record := self._records.get():
            # The demo's terminal view puts its own object in sys.stderr.
            if stream := self._stderr if sys.stderr is sys.__stderr__ else sys.stderr:
                with suppress(OSError, ValueError):
                    stream.write(f"{record.msg}\n")
                    stream.flush()
        if self._stderr:
            with suppress(OSError):
                self._stderr.close()
