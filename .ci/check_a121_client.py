"""Acconeer's client must read the emulated board, and send it the very commands that vitald does.

Usage: check_a121_client.py PYTHON, where PYTHON has acconeer-exptool.
"""

import json
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np

from drivers.devices.a121 import A121Driver, A121Settings
from tests.emulators.a121 import A121Board
from tests.emulators.bridges import SerialServer
from tests.mosquitto import wait_until

# The sensor is set up as in their breathing application.
CLIENT = """
import json, sys
from acconeer.exptool import a121

config = a121.SensorConfig(
    start_point=119, num_points=21, step_length=24, profile=a121.Profile.PROFILE_3, hwaas=32,
    sweeps_per_frame=16, frame_rate=20,
)
with a121.Client.open(**json.loads(sys.argv[1])) as client:
    client.setup_session(a121.SessionConfig({client.server_info.connected_sensors[0]: config}))
    client.start_session()
    results = [client.get_next() for _ in range(60)]
    client.stop_session()
rows = [(result.tick_time, result.frame.mean(axis=0)) for result in results]
print(json.dumps([[time_s, *profile.real, *profile.imag] for time_s, profile in rows]))
"""


def check(python: str, link: Path, version: str, over_tcp: bool) -> None:
    board = A121Board(link, version=version)
    with SerialServer(board) if over_tcp else board as device:
        where = {"serial_port": board.port}
        if over_tcp:
            where = {"ip_address": "127.0.0.1", "tcp_port": int(device.port.rsplit(":", 1)[1])}
        printed = subprocess.check_output([python, "-c", CLIENT, json.dumps(where)], timeout=120)
        rows = np.array(json.loads(printed))
        np.testing.assert_allclose(np.diff(rows[:, 0]), 0.05)
        np.testing.assert_allclose(
            rows[:, 1:22] + 1j * rows[:, 22:], np.vstack(board.profiles[:60])
        )

        wait_until(lambda: not board.connected)
        theirs, board.commands = board.commands, []
        with closing(A121Driver(A121Settings(port=device.port))) as driver:
            driver.open()
        wait_until(lambda: not board.connected)
    assert board.commands == theirs, f"{board.commands}\n{theirs}"
    print(f"{version} over {'TCP' if over_tcp else 'serial'}: the same {len(theirs)} commands")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check(sys.argv[1], Path(scratch, "tty"), "a121-v1.10.0", over_tcp=False)
        check(sys.argv[1], Path(scratch, "tty"), "a121-v1.0.0", over_tcp=True)
