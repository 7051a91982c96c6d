"""The daemon's short time limits, past which it drops work that a test would then miss."""

from pkgutil import resolve_name

LONG_S = 100
LIMITS = (
    "vitald.daemon.core._HEAD_START_S",
    "vitald.daemon.core._LAST_READINGS_TIMEOUT_S",
    "vitald.outputs.mqtt.connection._LEAVE_TIMEOUT_S",
    "vitald.outputs.nights._LAST_SAVE_TIMEOUT_S",
    "vitald.outputs.recorder._CLOSE_TIMEOUT_S",
)
# A test stalls only a daemon that is a process of its own.
OF_A_STALL = ("vitald.daemon.blame.STALL_S", "vitald.outputs.mqtt.connection._STALE_S")


def lengthen(*more):
    """For the rest of this process."""
    for limit in (*LIMITS, *more):
        module, _, name = limit.rpartition(".")
        assert hasattr(resolve_name(module), name), limit
        setattr(resolve_name(module), name, LONG_S)
