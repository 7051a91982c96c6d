"""A board that speaks version 2 of the AI kit's protocol, through Google's protobuf library.

The protocol does not say what the kit offers. Its devices and their shapes are the test's choice.
"""

import io
import time

import numpy as np
from google.protobuf import descriptor_pb2, message_factory, proto
from google.protobuf.message import DecodeError

from tests.emulators.bgt60_room import Room
from tests.emulators.bgt60_stream import END_HZ, START_HZ
from tests.emulators.pty import PtyDevice

# The fields in use, as name:type in the order of their numbers. A star repeats; a dash is unused.
MESSAGES = {
    "Request": "capabilities:Ask config:Configure start:Start stop:Ask watchdog:Start",
    "Ask": "device:sint32 tag:int32",
    "Configure": "device:int32 - tag:int32",
    "Start": "device:int32",
    "Response": "capabilities:Capabilities config:Configured error:Error data:Chunk",
    "Capabilities": "board:Board tag:int32",
    "Board": "- name:string - - watchdog_ms:int32 devices:*Device",
    "Device": "id:int32 name:string description:string type:int32 - streams:*Stream",
    "Stream": "name:string direction:int32 datatype:int32 shape:*Axis hz:float most:int32",
    "Axis": "name:string size:int32",
    "Configured": "device:int32 - streams:*Stream status:int32 message:string tag:int32",
    "Error": "message:string code:int32",
    "Chunk": "device:int32 stream:int32 count:int32 number:int32 payload:bytes",
}
MICROPHONE = {"name": "Audio", "direction": 2, "datatype": 4, "shape": [{"size": 2}], "hz": 16000}
CHIP_ORDER = ("Chirp", "Sample", "RX")


def _classes():
    file = descriptor_pb2.FileDescriptorProto(name="kit", syntax="proto3")
    for name, fields in MESSAGES.items():
        described = file.message_type.add(name=name)
        for number, field in enumerate(fields.split(), 1):
            if field != "-":
                field, kind = field.replace("*", "").split(":")
                typed = (
                    {"type_name": kind} if kind in MESSAGES else {"type": f"TYPE_{kind.upper()}"}
                )
                label = "LABEL_REPEATED" if f"{field}:*" in fields else "LABEL_OPTIONAL"
                described.field.add(name=field, number=number, label=label, **typed)
    return message_factory.GetMessages([file])


CLASSES = _classes()


def response(**fields):
    proto.serialize_length_prefixed(CLASSES["Response"](**fields), wire := io.BytesIO())
    return wire.getvalue()


class Psoc6KitV2(PtyDevice):
    """`shape` is receivers, chirps and samples. `axes` orders them on the wire; none is flat."""

    def __init__(self, link, speed=1.0, rate_hz=16.0, shape=(1, 16, 128), axes=(), per_chunk=1):
        super().__init__(link, baud=1_000_000)
        places = {"RX": 0, "Chirp": 1, "Sample": 2}
        self._order = [places[name] for name in dict.fromkeys((*axes, *CHIP_ORDER))]
        sizes = [{"name": name, "size": shape[places[name]]} for name in axes]
        flat = [{"size": int(np.prod(shape))}]
        self.stream = {"direction": 2, "datatype": 3, "shape": sizes or flat, "hz": rate_hz}
        self.radar = {"id": 1, "name": "Radar", "type": 1}
        self.watchdog_ms = self.first_number = 0
        self.failure = self.refusal = None
        self.streaming = False
        self.skips = self.cuts = 0
        """So many chunks will never be sent, or will lose their middle."""
        self.frames, self.requests = [], []
        self._chunks_per_s, self._per_chunk = rate_hz * speed / per_chunk, per_chunk
        self._room = Room(START_HZ, END_HZ, rate_hz, shape)
        self.simulation = self._room.simulation
        self._heard = b""
        self._fed_s = time.monotonic()

    def receive(self, data):
        self._heard += data
        while self._heard and len(self._heard) > (size := self._heard[0]):
            body, self._heard = self._heard[1 : size + 1], self._heard[size + 1 :]
            try:
                ((field, request),) = CLASSES["Request"].FromString(body).ListFields()
            except (DecodeError, ValueError):
                continue
            self.requests.append(field.name)
            self.send(self.obey(field.name, request))

    def obey(self, kind, request):
        if kind == "capabilities" and request.device < 0:
            microphone = {"id": 0, "name": "Microphone", "type": 1, "streams": [MICROPHONE]}
            devices = [microphone, self.radar | {"streams": [self.stream]}]
            board = {"name": "PSoC 6 AI", "watchdog_ms": self.watchdog_ms, "devices": devices}
            return response(capabilities={"board": board, "tag": request.tag})
        if kind == "config" and request.device == 1:
            state = {"status": 3, "message": self.failure} if self.failure else {}
            found = {"device": 1, "streams": [self.stream], "tag": request.tag}
            return response(config=found | state)
        if kind == "start" and request.device == 1 and not (self.streaming or self.refusal):
            self._started_s = self._fed_s = time.monotonic()
            self.streaming, self._taken = True, 0
        elif kind == "stop" and request.device in (-1, 1):
            self.streaming = False
        elif kind == "watchdog":
            self._fed_s = time.monotonic()
        else:
            return response(error={"message": self.refusal or "Bad request.", "code": -1})
        return b""

    def tick(self, elapsed_s):
        now_s = time.monotonic()
        if 0 < self.watchdog_ms < 1000 * (now_s - self._fed_s):
            self.streaming = False
        if self.streaming:
            due = int((now_s - self._started_s) * self._chunks_per_s) - self._taken
            self.send(b"".join(self.next_chunk() for _ in range(min(due, 4))))

    def next_chunk(self):
        frames = self._room.codes(self._per_chunk)
        self.frames.extend(frames)
        payload = frames.transpose(0, *np.add(self._order, 1)).astype("<u2").tobytes()
        number = self.first_number + self._taken * len(frames)
        place = {"device": 1, "count": len(frames), "number": number}
        self._taken += 1
        data = response(data=place | {"payload": payload})
        if self.skips:
            self.skips -= 1
            return b""
        if self.cuts:
            self.cuts -= 1
            return data[:100] + data[177:]
        return data
