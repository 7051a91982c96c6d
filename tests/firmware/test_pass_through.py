import shutil
import subprocess
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(not shutil.which("g++"), reason="needs a C++ compiler")

SKETCH = Path(__file__).parents[2] / "firmware/pass_through"
# The radar is standard input. Its port has no way to write, so a sketch that tried would not build.
ARDUINO = """
#include <assert.h>
#include <stdint.h>
#include <stdio.h>
enum { SERIAL_8N1, INPUT_PULLUP };
int released = 0, next = getchar();
void pinMode(int pin, int mode) { released += pin == 16 && mode == INPUT_PULLUP; }
void delay(int) {}
struct {
  void setRxBufferSize(int) {}
  void begin(long baud, int, int rx, int tx) { assert(baud == 115200 && rx == 17 && tx < 0); }
  int available() { return next != EOF; }
  int read() { int byte = next; next = getchar(); return byte; }
} Serial1;
struct {
  void begin(long) {}
  void write(const uint8_t *data, size_t size) { fwrite(data, 1, size, stdout); }
} Serial;
#include "pass_through.ino"
int main() { setup(); assert(released); while (next != EOF) loop(); }
"""


def build(folder, usb):
    (folder / "board.cpp").write_text(ARDUINO)
    flags = ["-Wall", "-Werror", f"-DARDUINO_USB_CDC_ON_BOOT={usb}", "-I", SKETCH]
    return subprocess.run(["g++", *flags, "board.cpp"], cwd=folder, capture_output=True, text=True)


def test_every_byte_goes_to_usb_unchanged(tmp_path):
    assert build(tmp_path, usb=1).stderr == ""
    sent = bytes(range(256)) * 3 + b"\r\n"
    assert subprocess.check_output([tmp_path / "a.out"], input=sent) == sent


def test_it_does_not_build_where_serial_would_be_the_radar(tmp_path):
    assert "USB CDC On Boot" in build(tmp_path, usb=0).stderr
