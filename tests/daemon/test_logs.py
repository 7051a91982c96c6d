import logging
import random
import string
import subprocess
import sys

from vitald.daemon.logs import BackgroundLog, Throttle


def passed(lines):
    """`lines` are times, loggers and messages."""
    now_s = 0
    throttle, kept = Throttle(lambda: now_s), []
    for line in lines:
        now_s, name, message = line
        record = logging.LogRecord(name, logging.WARNING, "file.py", 1, message, None, None)
        if throttle.filter(record):
            kept.append(record.getMessage())
    return kept


def test_an_hour_of_one_fault_logs_a_few_lines_and_counts_the_rest():
    kept = passed((second, "bed", f"lost {second} samples") for second in range(3600))
    assert len(kept) <= 8
    assert kept[3] == "lost 122 samples (119 such lines were left out)"


def test_an_hour_of_ever_new_garbage_is_bounded_too():
    letters = random.Random(1)
    lines = ((s, "bed", "".join(letters.choices(string.ascii_letters, k=9))) for s in range(3600))
    assert len(passed(lines)) <= 20


def test_a_noisy_fault_hides_neither_another_cause_nor_another_sensor():
    noise = [(second, "bed", "unplugged") for second in range(50)]
    kept = passed([*noise, (50, "bed", "no permission"), (50, "cot", "unplugged")])
    assert kept[-2:] == ["no permission", "unplugged"]


def test_a_daily_fault_is_always_logged():
    assert len(passed((86400 * day, "bed", "unplugged") for day in range(30))) == 30


def test_a_line_names_its_sensor_and_holds_no_control_characters(capfd):
    log = BackgroundLog(logging.INFO)
    with log:
        logging.getLogger("vitald.sensor.bed").warning("got %s", "a\nb\x1b[2J")
    log._writer.join(60)
    assert capfd.readouterr().err.endswith(" WARNING bed: got a\\nb\\x1b[2J\n")


def test_no_line_is_lost_while_a_library_silences_descriptor_2():
    program = """
import logging, os
from vitald.daemon.logs import BackgroundLog
log = BackgroundLog(logging.INFO)
with log:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    logging.getLogger("vitald.sensor.bed").warning("sensor fault")
log._writer.join(60)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stderr.endswith("bed: sensor fault\n")
