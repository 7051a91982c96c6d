"""A log that stays small, and that cannot hold up the daemon."""

import logging
import os
import re
import sys
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass
from logging.handlers import QueueHandler
from queue import Full, Queue
from typing import TextIO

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
class _Allowance:
    burst: int
    pause_s: float = _FIRST_PAUSE_S
    passed_s: float = 0.0
    seen_s: float = 0.0
    left_out: int = 0


class Throttle(logging.Filter):
    """Passes the first few lines of a kind, then one at doubling intervals of up to an hour.

    Lines are of a kind if only their numbers differ. A looser limit covers all lines from one
    place in the code, for messages that quote ever new garbage. An hour's quiet resets both.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__()
        self._clock = clock
        self._allowances: OrderedDict[Hashable, _Allowance] = OrderedDict()
        self._lock = threading.Lock()

    def filter(self, record: logging.LogRecord) -> bool:
        message = record.getMessage()
        place = (record.name, record.pathname, record.lineno)
        text = (place, hash(re.sub(r"\d+", "", message)))
        with self._lock:
            left_out = self._ask(text, _SAME_TEXT_BURST)
            if left_out is None or (also_left_out := self._ask(place, _SAME_PLACE_BURST)) is None:
                return False
        if left_out := left_out + also_left_out:
            record.msg, record.args = f"{message} ({left_out} such lines were left out)", None
        return True

    def _ask(self, key: Hashable, burst: int) -> int | None:
        """None to leave this line out, or else how many were left out before it."""
        now_s = self._clock()
        allowance = self._allowances.pop(key, None)
        if allowance is None or now_s - allowance.seen_s > _LONGEST_PAUSE_S:
            allowance = _Allowance(burst)
        self._allowances[key] = allowance
        if len(self._allowances) > _MOST_KEYS:
            self._allowances.popitem(last=False)
        allowance.seen_s = now_s
        if allowance.burst:
            allowance.burst -= 1
        elif now_s - allowance.passed_s >= allowance.pause_s:
            allowance.pause_s = min(2 * allowance.pause_s, _LONGEST_PAUSE_S)
        else:
            allowance.left_out += 1
            return None
        left_out, allowance.left_out, allowance.passed_s = allowance.left_out, 0, now_s
        return left_out


class _Formatter(logging.Formatter):
    def __init__(self) -> None:
        super().__init__(datefmt="%Y-%m-%d %H:%M:%S")
        self._to_journal = _stderr_is_journal()

    def formatMessage(self, record: logging.LogRecord) -> str:
        sensor = record.name.removeprefix("vitald.sensor.")
        text = record.message if sensor == record.name else f"{sensor}: {record.message}"
        # Devices and brokers supply parts of messages. They get no say over lines or the terminal.
        text = "".join(char if char.isprintable() else " " for char in text)
        if self._to_journal:
            return f"<{_SYSLOG_PRIORITIES.get(record.levelno, _SYSLOG_ERROR)}>{text}"
        return f"{self.formatTime(record, self.datefmt)} {record.levelname} {text}"


def _stderr_is_journal() -> bool:
    try:
        stream = os.fstat(2)
    except OSError:
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"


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
