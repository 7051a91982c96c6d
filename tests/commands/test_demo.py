import json
import re
import signal
import socket
import subprocess
import sys
import urllib.request
from contextlib import closing

import pytest
from rich.console import Console
from rich.live import Live

from tests.mosquitto import Subscriber, free_port
from vitald.cli import main
from vitald.commands.demo.display import Display
from vitald.reading import Reading, Status, Subject

DEMO = [sys.executable, "-m", "vitald", "demo", "--scene", "sitting"]
RATES = r"measuring +heart +\d+\.\d +\d+% +respiration 1\d\.\d"


@pytest.mark.slow
def test_the_demo_serves_a_broker_and_a_page_and_prints_rates_until_ctrl_c():
    with subprocess.Popen(DEMO, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as demo:

        def wait_for(pattern):
            return next(filter(None, (re.search(pattern, line) for line in demo.stdout)))

        try:
            port = int(wait_for(r"-p (\d+)")[1])
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with opener.open(wait_for(r"http://127\.0\.0\.1\S+")[0]) as page:
                assert page.status == 200
            with opener.open(f"{page.url}nights?sensor=sitting") as nights:
                (night,) = json.load(nights)["nights"]
            assert night["simulated"] and night["finished"] and night["present_s"] > 7 * 3600
            assert wait_for(r"Last stay of sitting \(simulated\): present 7 h")
            assert "\x1b" not in wait_for(RATES).string
            with closing(Subscriber(port, "vitald/#")) as subscriber:
                subscriber.wait_for("vitald/demo/sitting/state")
            demo.send_signal(signal.SIGINT)
            _, errors = demo.communicate(timeout=120)
        finally:
            demo.kill()
    assert (demo.returncode, errors) == (0, "")


@pytest.mark.slow
def test_the_demo_takes_the_chosen_ports_and_ends_after_its_duration():
    broker, page = str(free_port()), str(free_port())
    flags = ["--duration", "0.1", "--broker-port", broker, "--page-port", page]
    done = subprocess.run([*DEMO, *flags], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert f"-p {broker} " in done.stdout and f"http://127.0.0.1:{page}/" in done.stdout


def listening():
    return socket.create_server(("127.0.0.1", 0))


@pytest.mark.parametrize("flag", ["--broker-port", "--page-port"])
def test_a_port_in_use_is_refused(flag):
    with listening() as server:
        port = str(server.getsockname()[1])
        done = subprocess.run([*DEMO, flag, port], capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.startswith(f"vitald: {flag} {port}: Address already in use;")


@pytest.mark.parametrize("flags", ["--page-port 65536", "--page-port 8750 --broker-port 8750"])
def test_impossible_ports_are_refused(flags, capsys):
    assert main(["demo", *flags.split()]) == 2
    assert "--page-port" in capsys.readouterr().err


def test_the_table_has_a_row_for_each_person():
    people = tuple(Subject(id=n, status=Status.MEASURING, heart_rate=60.0 + n) for n in (1, 2))
    console = Console(width=80, color_system=None)
    display = Display(live := Live(console=console))
    display.state("two_ranges", Reading(t=9, status=Status.MEASURING, subjects=people).to_dict())
    display.state("empty", Reading(t=9, status=Status.ABSENT).to_dict())
    with console.capture() as screen:
        console.print(live.renderable)
    assert re.search(r"two_ranges #2 +9 s +measuring +62\.0", screen.get())
    assert re.search(r"empty +9 s +absent", screen.get())


@pytest.mark.slow
def test_a_closed_pipe_ends_the_demo_quietly():
    with subprocess.Popen(DEMO, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as demo:
        try:
            assert any("Last night" in line for line in demo.stdout)
            demo.stdout.close()
            demo.wait(timeout=120)
        finally:
            demo.kill()
        assert demo.stderr.read() == ""
