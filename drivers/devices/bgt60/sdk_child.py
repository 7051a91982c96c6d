"""The process that holds Infineon's `ifxradarsdk`. Its one argument is the request, in JSON.

It runs under the user's interpreter, which may be older than ours and lack vitald, so it needs only
the library and what that brings. It ends when its standard input closes, as it does even if the
daemon is killed. The lines that it prints are our own, and not the board's USB protocol:

    ready                      the board is configured
    frame <base64>             little-endian float32, by receiver, then chirp, then sample
    gap <error>                frames were lost, and the child carries on
    failed <error>: <text>     the child gives up
"""

from __future__ import annotations

import base64
import json
import os
import sys
import threading
import time
from typing import Any, BinaryIO

_FRAME_TIMEOUT_MS = 1000
_CLOSING_S = 0.5
_LOSSES = ("ErrorFifoOverflow", "ErrorFrameAcquisitionFailed")


def _say(pipe: BinaryIO, text: str) -> None:
    pipe.write(" ".join(text.split()).encode(errors="replace")[:1000] + b"\n")
    pipe.flush()


def _watch_parent(ending: threading.Event) -> None:
    while os.read(0, 1024):
        pass
    ending.set()
    time.sleep(_CLOSING_S)
    os._exit(1)  # the library is stuck in native code


def _stream(device: Any, request: dict[str, Any], pipe: BinaryIO, ending: threading.Event) -> None:
    """Pass frames on until told to end, or until the board must be opened afresh."""
    count = 0
    while not ending.is_set():
        try:
            frame = device.get_next_frame(_FRAME_TIMEOUT_MS)[0]
        except Exception as error:
            name = type(error).__name__
            if name not in (*_LOSSES, "ErrorTimeout"):
                raise
            _say(pipe, f"gap {name}")
            if name in _LOSSES:
                return
            continue
        if list(frame.shape) != request["shape"]:
            raise ValueError(f"a frame has the shape {list(frame.shape)}, not {request['shape']}")
        pipe.write(b"frame " + base64.b64encode(frame.astype("<f4").tobytes()) + b"\n")
        count += 1
        if count % request["frames_per_flush"] == 0:
            pipe.flush()


def _serve(request: dict[str, Any], pipe: BinaryIO, ending: threading.Event) -> None:
    try:
        from ifxradarsdk.fmcw import DeviceFmcw
        from ifxradarsdk.fmcw.types import FmcwSequenceChirp, FmcwSimpleSequenceConfig
    except Exception as error:  # loading the native part can fail in any way
        raise ImportError(error) from error

    chirp = FmcwSequenceChirp(**request["chirp"])
    config = FmcwSimpleSequenceConfig(chirp=chirp, **request["sequence"])
    while not ending.is_set():
        # Without a port the library would probe every serial port and broadcast on the network.
        with DeviceFmcw(port=request["port"]) as device:
            device.set_acquisition_sequence(device.create_simple_sequence(config))
            _say(pipe, "ready")
            _stream(device, request, pipe, ending)


def main() -> None:
    # Whatever the library prints goes to standard error, and cannot get among the frames.
    pipe = os.fdopen(os.dup(1), "wb", buffering=1 << 16)
    os.dup2(2, 1)
    ending = threading.Event()
    threading.Thread(target=_watch_parent, args=(ending,), daemon=True).start()
    try:
        _serve(json.loads(sys.argv[1]), pipe, ending)
    except Exception as error:
        _say(pipe, f"failed {type(error).__name__}: {error}")


if __name__ == "__main__":
    main()
