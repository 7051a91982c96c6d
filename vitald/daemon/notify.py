"""Signs of life for whatever runs the daemon: sd_notify(3) for systemd, a file for a container."""

import asyncio
import logging
import os
import socket
from collections.abc import Callable
from pathlib import Path

from vitald.errors import printable

log = logging.getLogger(__name__)

# systemd suggests two. With four, a ping that is late on a busy machine is still in time.
_PINGS_PER_TIMEOUT = 4
_HEARTBEAT_TIMEOUT_S = 40.0


class Notifier:
    """Tells the service manager how the daemon is doing. Never blocks and never raises."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self.address = "\0" + address[1:] if address.startswith("@") else address
        self._heartbeat = os.environ.get("VITALD_HEARTBEAT_FILE")
        self._watchdog_s = _watchdog_s() or (_HEARTBEAT_TIMEOUT_S if self._heartbeat else None)
        self._warned = False

    def send(self, assignment: str) -> None:
        if not self.address:
            return
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.setblocking(False)
                # A line break would start another assignment, and a NUL voids the message.
                channel.sendto(printable(assignment).encode(), self.address)
        except OSError as error:
            if not self._warned:
                log.warning("cannot notify systemd at %r: %s", self.address, error)
            self._warned = True

    async def keep_alive(self, progressing: Callable[[], bool]) -> None:
        """Feed the watchdog whenever `progressing`, if there is one."""
        was_progressing = True
        while self._watchdog_s:
            if is_progressing := progressing():
                self.send("WATCHDOG=1")
                self._beat()
            elif was_progressing:
                log.error("processing is stuck; a watchdog restarts the daemon unless it recovers")
            was_progressing = is_progressing
            await asyncio.sleep(self._watchdog_s / _PINGS_PER_TIMEOUT)

    def _beat(self) -> None:
        try:
            if self._heartbeat:
                Path(self._heartbeat).touch()
        except OSError as error:
            log.warning("cannot touch %s: %s", self._heartbeat, error.strerror)


def _watchdog_s() -> float | None:
    """The watchdog's timeout, if there is one and it is meant for this process."""
    pid = str(os.getpid())
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    if os.environ.get("WATCHDOG_PID", pid) != pid or not microseconds.isdecimal():
        return None
    return int(microseconds) / 1e6 or None
