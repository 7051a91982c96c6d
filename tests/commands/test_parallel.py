import multiprocessing
import os
import sys

import pytest

from drivers.files import RecordingError
from vitald.commands.common import parallel

NAMES = [str(number) for number in range(40)]


def work(name):
    print(f"note on {name}", file=sys.stderr)
    for number in range(int(name) % 7):
        yield name, number
    if name == "5":
        raise RecordingError("bad")


def outcome(work, names=NAMES):
    for name, items in parallel.in_order(work, names, lambda _: None):
        try:
            for item in items:
                print(item, file=sys.stderr)
        except RecordingError as error:
            print(name, error, file=sys.stderr)


@pytest.fixture(autouse=True)
def _three_cores(monkeypatch):
    monkeypatch.setattr(parallel, "usable_cores", lambda _: 3)


def test_the_output_is_that_of_one_core(monkeypatch, capsys):
    outcome(work)
    together = capsys.readouterr().err
    monkeypatch.setattr(parallel, "usable_cores", lambda _: 1)
    outcome(work)
    assert together == capsys.readouterr().err
    assert "('5', 4)\n5 bad\nnote on 6\n" in together


def test_the_workers_run_at_the_same_time(capsys):
    barrier = multiprocessing.get_context("fork").Barrier(3)
    outcome(lambda _: iter([barrier.wait(60)]), NAMES[:3])
    assert sorted(capsys.readouterr().err.split()) == ["0", "1", "2"]


def test_a_worker_that_dies_costs_its_own_file_alone(capsys):
    outcome(lambda name: os._exit(3) if name == "1" else iter([name]), NAMES[:3])
    first, second, third = capsys.readouterr().err.splitlines()
    assert (first, "status 3" in second, third) == ("0", True, "2")


def test_closing_ends_the_workers():
    never = multiprocessing.get_context("fork").Event()
    results = parallel.in_order(
        lambda name: iter([name == "0" or never.wait()]), NAMES, lambda _: None
    )
    next(results)
    assert multiprocessing.active_children()
    results.close()
    assert not multiprocessing.active_children()
