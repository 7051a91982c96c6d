"""A BGT60TR13C on a DreamHAT+, behind stand-ins for the packages spidev and gpiod.

It works out its chirp and its frame period from the registers that it was given. Time passes only
as the host asks for samples, or through `take_frames`.
"""

import errno
import random
import sys
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np

from drivers.devices.bgt60 import spi_bus
from tests.emulators.bgt60_room import Room, in_fifo_order

MAIN, ADC0, CHIP_ID, SFCTL, CS1_U_1, CCR1, CCR2, FSTAT = 0, 1, 2, 6, 0x11, 0x2D, 0x2E, 0x5F
FSU, RSU, RTU, APU, PLL1_7 = 0x30, 0x31, 0x32, 0x33, 0x37
NEEDED = {
    *(0x00, 0x01, *range(0x04, 0x13), 0x16, 0x1D, 0x24, *range(0x2B, 0x38)),
    *(0x3F, 0x47, 0x4F, 0x56, 0x5B),
}
CLOCK_ERROR, BURST_ERROR, UNDERFLOW, OVERFLOW = 1 << 17, 1 << 18, 1 << 19, 1 << 23
FIFO_SAMPLES = 16384
HZ_PER_UNIT = 610.3515625


def pause_cycles(register):
    shift, count, mode = register >> 19, register >> 11 & 255, register >> 9 & 3
    return (8 * count * 2**shift + shift + 3 if count else 1) + (0, 4167, 84050)[mode]


def pattern_words():
    word = 1
    while True:
        yield word
        word = word >> 1 | sum(word >> bit & 1 for bit in (0, 1, 2, 8)) % 2 << 11


def pack(codes):
    first, second = np.reshape(codes, (-1, 2)).T
    triples = np.c_[first >> 4, first << 4 & 0xF0 | second >> 8, second & 0xFF]
    return triples.astype(np.uint8).tobytes()


class Chip:
    def __init__(self):
        self.chip_id = 0x000303
        self.stalled = False
        """Answers, but takes no frames."""
        self.garbled_bursts = 0
        """So many bursts will come out as noise, with the clock error set."""
        self.fastest_clean_hz = 50e6
        """Above this the wires flip bits in bursts, and no flag says so."""
        self.misread = 0
        """Registers that were read in the mode for another clock."""
        self.frames = []
        self.room = None
        self._random = random.Random(0)
        self.reset()

    def reset(self):
        self.registers = {SFCTL: 1 << 16}  # high-speed reading
        self._reset_polls = 0
        self._reset_fifo()

    def _reset_fifo(self):
        self.running = False
        self._fifo = np.empty(0, int)
        self._errors = 0

    def transfer(self, sent, clock_hz):
        """One spell of chip select low."""
        high_speed = self.registers.get(SFCTL, 0) >> 16 & 1
        # The upper bits mean nothing, and the FIFO's bit can show while it is merely empty.
        status = 0xF0 | high_speed << 2 | bool(self._errors & CLOCK_ERROR)
        status |= bool(self._errors & BURST_ERROR) << 1
        status |= bool(self._errors & (UNDERFLOW | OVERFLOW) or not len(self._fifo)) << 3
        word = int.from_bytes(sent[:4])
        if sent[0] == 0xFF:
            body = bytes(3) + self._burst(word, len(sent) - 4, clock_hz)
        elif len(sent) != 4:
            self._errors |= CLOCK_ERROR
            body = bytes(len(sent) - 1)
        elif word >> 24 & 1:
            self._write(word >> 25, word & 0xFFFFFF)
            body = bytes(3)
        else:
            body = self._read(word >> 25).to_bytes(3)
        reply = bytes([status]) + body
        if (clock_hz > 20e6) != high_speed:
            self.misread += not word >> 24 & 1
            return (int.from_bytes(reply) >> 1).to_bytes(len(reply))
        return reply

    def take_frames(self, count):
        for frame in self.room.codes(count):
            codes = in_fifo_order(frame)
            if self.registers[SFCTL] >> 17 & 1:
                assert len(frame) == 1, "the test sequence is defined for one receiver only"
                codes = [next(self._pattern) for _ in codes]
            else:
                self.frames.append(frame)
            if len(self._fifo) + len(codes) > FIFO_SAMPLES:
                self._errors |= OVERFLOW
            self._fifo = np.r_[self._fifo, codes][:FIFO_SAMPLES]

    def _write(self, address, value):
        assert address in NEEDED, f"register {address:#x} is not to be written"
        self.registers[address] = value & ~0xF if address == MAIN else value
        if address != MAIN:
            return
        if value & 2:
            self.reset()
            self._reset_polls = 1
        elif value & 8:
            self._reset_fifo()
        elif value & 4:
            self.running = False
        elif value & 1:
            self._start()

    def _read(self, address):
        if address == CHIP_ID:
            return self.chip_id
        if address == MAIN and self._reset_polls:
            self._reset_polls -= 1
            return 2
        if address != FSTAT:
            return self.registers.get(address, 0)
        threshold = 2 * (self.registers.get(SFCTL, 0) & 0x1FFF) + 2
        if self.running and not self.stalled and len(self._fifo) < threshold:
            self.take_frames(-(-threshold // np.prod(self.room.radar.frame_shape)))
        fill = len(self._fifo)
        levels = (fill == 0) << 20 | (fill >= threshold) << 21 | (fill == FIFO_SAMPLES) << 22
        return self._errors | levels | fill // 2

    def _burst(self, header, size, clock_hz):
        if header != 0xFFC00000 or size % 3:
            self._errors |= BURST_ERROR
            return bytes(size)
        wanted = size // 3 * 2
        if wanted > len(self._fifo):
            self._errors |= UNDERFLOW
            return bytes(size)
        data, self._fifo = pack(self._fifo[:wanted]), self._fifo[wanted:]
        if self.garbled_bursts:
            self.garbled_bursts -= 1
            self._errors |= CLOCK_ERROR
            return self._random.randbytes(size)
        if clock_hz > self.fastest_clean_hz:
            return bytes(byte ^ (self._random.random() < 0.05) for byte in data)
        return data

    def _start(self):
        assert not self._reset_polls, "started before the reset had finished"
        assert self.registers.keys() >= NEEDED, "started with registers unwritten"
        r = self.registers
        divider, chirps = r[ADC0] >> 14, (r[CCR2] >> 12) + 1
        assert 8 * r[RTU] >= divider * r[APU] + 399, "the ramp ends before its last sample"
        ramp_start = r[FSU] - (r[FSU] >> 23 << 24)
        start_hz = 96 * 640e6 + (ramp_start + (150 + 249) * r[RSU]) * HZ_PER_UNIT
        end_hz = start_hz + r[RSU] * HZ_PER_UNIT * divider * r[APU]
        cycles = chirps * (8 * r[RTU] + 217)
        cycles += (chirps - 1) * pause_cycles(r[PLL1_7]) + pause_cycles(r[CCR1])
        shape = ((r[CS1_U_1] >> 20).bit_count(), chirps, r[APU])
        room = Room(start_hz, end_hz, 80e6 / cycles, shape)
        if self.room is None or self.room.radar != room.radar:
            self.room = room
        self._pattern = pattern_words()
        self.running = True


class Pi:
    """The host's side. With no `chip` seated, the bus reads as `idle_byte`."""

    def __init__(self, monkeypatch, chip=None):
        self.chip = chip
        self.idle_byte = 0
        self.spi_errno = None
        self.gpio_errno = None
        self.open_buses = 0
        self.reset_held = False
        self.reset_levels = []
        line = SimpleNamespace(
            Value=SimpleNamespace(INACTIVE="low", ACTIVE="high"),
            Direction=SimpleNamespace(INPUT="input", OUTPUT="output"),
        )
        self.labels = {"/dev/gpiochip0": "pinctrl-bcm2711"}
        self.driven_chip = None
        gpiod = SimpleNamespace(
            line=line, LineSettings=dict, request_lines=self._request_lines, Chip=self._open_chip
        )
        monkeypatch.setattr(spi_bus, "DEVICES", SimpleNamespace(glob=lambda _: list(self.labels)))
        monkeypatch.setitem(sys.modules, "gpiod", gpiod)
        monkeypatch.setitem(sys.modules, "spidev", SimpleNamespace(SpiDev=lambda: SpiDev(self)))

    def _open_chip(self, path):
        if self.gpio_errno:
            raise OSError(self.gpio_errno, errno.errorcode[self.gpio_errno])
        info = SimpleNamespace(label=self.labels[path])
        return nullcontext(SimpleNamespace(get_info=lambda: info))

    def _request_lines(self, path, config, consumer=None):
        if code := self.gpio_errno or (self.reset_held and errno.EBUSY):
            raise OSError(code, errno.errorcode[code])
        if path not in self.labels:
            raise OSError(errno.ENOENT, "No such file or directory")
        assert config == {12: {"direction": "output", "output_value": "high"}}
        self.reset_held, self.driven_chip = True, path
        return SimpleNamespace(set_value=self._set_value, release=self._release)

    def _set_value(self, line, level):
        assert self.reset_held and line == 12
        self.reset_levels.append(level)
        if self.chip and level == "low":
            self.chip.reset()

    def _release(self):
        self.reset_held = False


class SpiDev:
    def __init__(self, pi):
        self._pi = pi
        self._open = False
        self.mode = 3
        self.max_speed_hz = 125_000_000

    def open(self, bus, device):
        if code := self._pi.spi_errno or ((bus, device) != (0, 0) and errno.ENOENT):
            raise OSError(code, errno.errorcode[code])
        self._open = True
        self._pi.open_buses += 1

    def close(self):
        self._pi.open_buses -= self._open
        self._open = False

    def xfer2(self, values):
        pi = self._pi
        if code := pi.spi_errno or (not self._open and errno.EBADF):
            raise OSError(code, errno.errorcode[code])
        if len(values) > 4096:
            raise OverflowError("Argument list size exceeds 4096 bytes.")
        if not pi.chip or self.mode or self.max_speed_hz > 50e6 or pi.reset_levels[-1:] == ["low"]:
            return [pi.idle_byte] * len(values)
        return list(pi.chip.transfer(bytes(values), self.max_speed_hz))
