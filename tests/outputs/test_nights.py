"""The output that keeps the history, on clocks that the test sets."""

import asyncio
import resource
import signal
import threading
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime

import pytest

from tests.daemon.harness import event_loop_thread
from tests.history.runs import EVENING_S, HOUR_S, Run
from tests.mosquitto import wait_until
from tests.summary.readings import ASLEEP, EMPTY, readings
from vitald.history.database import Database
from vitald.history.file import HistoryError
from vitald.history.journal import Journal
from vitald.history.records import DAY_S, Source
from vitald.history.settings import HistorySettings
from vitald.outputs import nights
from vitald.outputs.base import Update
from vitald.summary.stays import StayRules


class Node:
    def __init__(self, call, path, now_s, origin="radar", **history):
        self.now_s, self.t, self.last_stay = now_s, 0, None
        self._call = call
        history = path and HistorySettings(path=path, **history)
        journals = {"bed": Journal(Source("pi", "bed", origin), StayRules())}
        self.output = nights.Nights(journals, history, self, lambda: (self.now_s, self.t))
        call(self.output.start)
        call(self.output.tried.wait)

    def set_last(self, row, old):
        self.last_stay, self.old = row, old

    def withdraw(self, sensor, before_s):
        if self.last_stay and self.last_stay.end_s < before_s:
            self.last_stay = None

    def live(self, *runs):
        async def feed():
            for reading in readings(*runs, after_t=self.t):
                self.t, self.now_s = reading.t, self.now_s + 1
                self.output.publish(Update("bed", reading, datetime.fromtimestamp(self.now_s, UTC)))
                await asyncio.sleep(0)

        self._call(feed)
        return self

    def stop(self):
        self._call(self.output.stop)
        return self


@pytest.fixture
def path(tmp_path):
    return tmp_path / "history.db"


@pytest.fixture
def start(monkeypatch):
    monkeypatch.setattr(nights, "_LEAST_PAUSE_S", 0)
    with event_loop_thread() as call, ExitStack() as cleanup:

        def start_node(path, now_s=EVENING_S, **keys):
            node = Node(call, path, now_s, **keys)
            cleanup.callback(node.stop)
            return node

        yield start_node


def minutes(path):
    return len(list(Database(path).minutes()))


def commits(path):
    """SQLite counts them in the file's header."""
    return int.from_bytes(path.read_bytes()[24:28])


def test_it_saves_every_three_minutes_and_no_more(start, path):
    node = start(path)
    before = commits(path)
    for count in range(3, 31, 3):
        node.live((180, ASLEEP))
        wait_until(lambda count=count: minutes(path) == count)
    assert commits(path) - before == 10
    assert Database(path).stays()[0].stay.present_s == 1800


def test_a_stop_saves_all_and_the_next_start_goes_on(start, path):
    assert start(path).live((430, ASLEEP)).stop().last_stay is None
    second = start(path, EVENING_S + 500).live((400, ASLEEP), (1860, EMPTY)).stop()
    assert (second.last_stay.start_s, second.last_stay.stay.present_s) == (EVENING_S, 830)
    assert start(path, EVENING_S + HOUR_S).last_stay == second.last_stay


def test_without_history_a_stop_ends_the_stay(start):
    assert start(None).live((700, ASLEEP)).stop().last_stay.stay.present_s == 700


def test_a_damaged_file_is_reported_once_and_replaced_only_when_moved(start, path, caplog):
    path.write_text("rubbish" * 100)
    node = start(path).live((600, ASLEEP), (1800, EMPTY))
    assert "damaged" in node.output.fault
    assert node.last_stay.stay.present_s == 600
    assert path.read_text() == "rubbish" * 100
    path.rename(path.with_suffix(".old"))
    node.live((180, EMPTY))
    wait_until(lambda: node.output.fault is None)
    node.stop()
    assert (Database(path).stays(), minutes(path)) == ([node.last_stay], 40)
    assert caplog.text.count("is damaged") == 1


@contextmanager
def no_room():
    """The kernel refuses to write to any file of this process."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def test_a_full_disk_loses_nothing_once_there_is_room_again(start, path):
    node = start(path)
    with no_room():
        node.live((600, ASLEEP))
        fault = wait_until(lambda: node.output.fault)
    assert "full" in fault
    node.live((180, ASLEEP))
    wait_until(lambda: node.output.fault is None)
    node.stop()
    assert (Database(path).stays()[0].stay.present_s, minutes(path)) == (780, 13)


@pytest.fixture
def failing_save(monkeypatch):
    """The first save begins, and fails when the test says so. Later ones work."""
    begun, fail, save = threading.Event(), threading.Event(), nights.Writer.save

    def slow_to_fail(writer, *arguments):
        if begun.is_set():
            return save(writer, *arguments)
        begun.set()
        fail.wait()
        raise HistoryError("file", "is full")

    monkeypatch.setattr(nights.Writer, "save", slow_to_fail)
    yield begun, fail
    fail.set()


def test_a_save_that_fails_late_does_not_put_off_the_next(start, path, failing_save, monkeypatch):
    monkeypatch.setattr(nights, "_RETRY_S", 3600)
    (begun, fail), node = failing_save, start(path).live((180, ASLEEP))
    wait_until(begun.is_set)
    node.live((100, ASLEEP))
    fail.set()
    wait_until(lambda: node.output.fault)
    node.live((80, ASLEEP))
    wait_until(lambda: minutes(path) == 6)


def test_a_failed_save_is_tried_again_though_no_reading_follows(
    start, path, failing_save, monkeypatch
):
    monkeypatch.setattr(nights, "_RETRY_S", 0.01)
    failing_save[1].set()
    start(path).live((180, ASLEEP))
    wait_until(lambda: minutes(path) == 3)


def test_a_disk_that_hangs_holds_up_neither_readings_nor_the_stop(start, path, monkeypatch):
    node, thawed = start(path), threading.Event()
    monkeypatch.setattr(nights.Writer, "save", lambda *_: thawed.wait())
    monkeypatch.setattr(nights, "_LAST_SAVE_TIMEOUT_S", 0.01)
    assert node.live((600, ASLEEP), (1800, EMPTY)).stop().last_stay.stay.present_s == 600
    thawed.set()


def test_an_erasure_reaches_the_running_daemon(start, path):
    Run(path, EVENING_S - DAY_S).live((600, ASLEEP)).finish()
    node = start(path).live((180, ASLEEP))
    wait_until(lambda: minutes(path) == 13)
    Database(path).erase()
    node.live((180, ASLEEP))
    wait_until(lambda: node.last_stay is None)
    node.live((600, ASLEEP)).stop()
    assert Database(path).stays()[0].stay.present_s == minutes(path) * 60 == 600


def test_a_stop_on_a_full_disk_tells_the_whole_stay_and_the_next_start_knows_its_own_is_old(
    start, path
):
    node = start(path)
    for saved in (3, 6, 9, 12):
        node.live((180, ASLEEP))
        wait_until(lambda saved=saved: minutes(path) == saved)
    with no_room():
        node.live((100, ASLEEP)).stop()
    assert (node.last_stay.stay.present_s, node.old) == (820, False)
    later = start(path, EVENING_S + DAY_S).live((60, EMPTY))
    assert (later.last_stay.stay.present_s, later.old) == (720, True)


@pytest.mark.parametrize("asked", [False, True])
def test_a_replay_is_kept_only_when_asked_for(start, path, asked):
    node = start(path, origin="replay", replays=asked).live((600, ASLEEP), (1800, EMPTY)).stop()
    assert (node.last_stay.payload()["origin"], path.exists()) == ("replay", asked)


def test_a_reading_from_before_a_step_of_the_clock_may_arrive_after_it(start, path):
    node = start(path, EVENING_S - DAY_S).live((300, ASLEEP))
    (reading,) = readings((1, ASLEEP), after_t=300)
    stamp = datetime.fromtimestamp(node.now_s + 1, UTC)
    node.t, node.now_s = 301, EVENING_S + 301
    node._call(node.output.publish, Update("bed", reading, stamp))
    node.live((299, ASLEEP)).stop()
    assert [(row.start_s, row.end_s) for row in Database(path).stays()] == [
        (EVENING_S, EVENING_S + 600)
    ]
