import multiprocessing
import os
import sys
import time

import pytest

from drivers.files import Hints, RecordingError
from vitald.commands.common import parallel
from vitald.errors import UserError

NAMES = [str(number) for number in range(40)]
BARRIER = multiprocessing.get_context("fork").Barrier(3)


def talk(name):
    print(f"note on {name}", file=sys.stderr)
    print(*range(int(name) % 7), "é")
    if name == "5":
        raise RecordingError("bad")
    return name


def meet(_):
    return BARRIER.wait(60)


def die(_):
    os._exit(3)


def dawdle(name):
    return name == "0" or time.sleep(600)


def in_order(work, names=NAMES):
    return parallel.in_order(work, names, Hints(), [])


@pytest.fixture(autouse=True)
def _three_cores(monkeypatch):
    monkeypatch.setattr(parallel, "usable_cores", lambda: 3)


def test_the_output_is_that_of_one_core(monkeypatch, capsys):
    results, together = list(in_order(talk)), capsys.readouterr()
    monkeypatch.setattr(parallel, "usable_cores", lambda: 1)
    assert (results, together) == (list(in_order(talk)), capsys.readouterr())
    assert results[4:7] == ["4", None, "6"]
    assert "note on 5\nvitald: 5: bad\nnote on 6\n" in together.err


def test_the_workers_run_at_the_same_time():
    assert sorted(in_order(meet, NAMES[:3])) == [0, 1, 2]


def test_a_worker_that_dies_is_told():
    with pytest.raises(UserError, match="a worker was ended"):
        list(in_order(die))


def test_closing_ends_the_workers():
    results = in_order(dawdle)
    next(results)
    assert multiprocessing.active_children()
    results.close()
    assert not multiprocessing.active_children()
