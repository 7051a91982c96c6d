"""What real Home Assistant makes of the real daemon. The arguments are the probe's command."""

import json
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from itertools import groupby
from pathlib import Path

from tests.daemon.harness import Process
from tests.mosquitto import Mosquitto

# Long enough for Home Assistant's birth message, and for any warning about the answer to it.
LEAST_LISTEN_S = 10
LONGEST_WAIT_S = 240
RATES = ("heart_rate", "respiration_rate")
UNKNOWN, UNAVAILABLE = "unknown", "unavailable"
# Until it has MQTT entities, Home Assistant 2025.4 sets up their platforms as they are discovered,
# all at once, and its own check of the set-up lock may then object. No order of entities avoids it.
OWN_RACE = "during setup without awaiting async_forward_entry_setups"
AUTOMATIONS = Path(__file__).with_name("home_assistant_automations.py")
results, failures = [], []


def simulated(scene, **keys):
    return {"driver": {"type": "simulator", "scene": scene, "head_start_s": 60}, **keys}


SENSORS = {
    "bed": simulated("fmcw"),
    "empty": simulated("empty"),
    "dead": {"driver": {"type": "file", "path": "missing {{ 1 }}.npz"}},
    "sofa": simulated("two_ranges", people=2),
    "twin": simulated(
        "two_ranges", zones={"near": {"distance_m": [0, 1.3]}, "far": {"distance_m": [2, 3]}}
    ),
    "nap": {
        "driver": {
            "type": "simulator",
            "room": {"people": [{"leaves_s": 150}]},
            "head_start_s": 240,
        },
        "stay_gap_s": 20,
        "stay_least_s": 60,
    },
}
# Unit, device class and state class.
CLASSES = {
    "heart_rate_variability": ("ms", "duration", "measurement"),
    "last_stay_start": (None, "timestamp", None),
    "last_stay_present": ("h", "duration", "measurement"),
    "last_stay_away": ("min", "duration", "measurement"),
    "last_stay_pauses": (None, None, "measurement"),
    "last_stay_lowest_heart_rate": ("bpm", None, "measurement"),
    "last_stay_heart_rate_variability": ("ms", "duration", "measurement"),
}


class Report:
    """Entities are named as Home Assistant does, without their domain."""

    def __init__(self, probe):
        self._probe = probe

    def comes_to(self, *checks):
        """Wait until the expectations in all these functions hold at one moment."""
        deadline_s = time.monotonic() + LONGEST_WAIT_S
        while True:
            print(file=self._probe.stdin, flush=True)
            report = json.loads(self._probe.stdout.readline())
            self.entities = {key.partition(".")[2]: one for key, one in report["entities"].items()}
            self.changes = report["changes"]
            results.clear()
            for check in checks:
                check(self)
            if all(passed for passed, _, _ in results) or time.monotonic() > deadline_s:
                return show_results()
            time.sleep(0.5)

    def attribute(self, name, key):
        return self.entities.get(name, {"attributes": {}})["attributes"].get(key)

    def expect(self, name, wanted):
        expect(name, self.entities.get(name, {}).get("state") or "missing", wanted)

    def history(self, name):
        """Its states in order, with `number` for any run of numbers."""
        states = (c["state"] for c in self.changes if c["entity_id"].endswith(f".{name}"))
        return [kind for kind, _ in groupby("number" if is_number(s) else s for s in states)]


def is_own_race(warning):
    return warning["logger"] == "homeassistant.helpers.frame" and OWN_RACE in warning["message"]


def is_number(state):
    return bool(state) and state.replace(".", "").isdigit()


def near(truth, tolerance):
    return lambda state: is_number(state) and abs(float(state) - truth) <= tolerance


def expect(what, found, wanted):
    results.append((wanted(found) if callable(wanted) else found == wanted, what, found))


def show_results():
    for passed, what, found in results:
        print(f"  {'ok  ' if passed else 'FAIL'} {what}: {found}", flush=True)
    failures.extend(what for passed, what, _ in results if not passed)
    results.clear()


@contextmanager
def home_assistant(title, broker):
    """Runs the body once Home Assistant listens. Each use is a restart with the same storage."""
    print(title, flush=True)
    storage = broker.folder / "storage"
    first_start = not storage.exists()
    options = [str(broker.port), str(LEAST_LISTEN_S), "--config-dir", storage]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | {"text": True}
    with subprocess.Popen([sys.argv[1], AUTOMATIONS, sys.argv[2], *options], **pipes) as probe:
        try:
            while (line := probe.stderr.readline()) != "ready\n":
                if not line:
                    sys.exit("Home Assistant did not start")
                print(line, end="", file=sys.stderr)
            yield Report(probe)
            last = json.loads(probe.communicate(timeout=LONGEST_WAIT_S)[0])
        finally:
            probe.kill()
    expect("warnings", [w for w in last["warnings"] if not (first_start and is_own_race(w))], [])
    expect("repair issues", last["repairs"], [])
    expect("connected", last["connected"], True)
    show_results()


def expect_bed(report, node="pi"):
    report.expect(f"{node}_bed_heart_rate", is_number)
    report.expect(f"{node}_bed_respiration_rate", near(12, 2))
    report.expect(f"{node}_bed_distance", near(1.1, 0.2))
    report.expect(f"{node}_bed_presence", "on")
    report.expect(f"{node}_bed_status", "measuring")
    report.expect(f"{node}_bed_problem", "off")


def expect_the_attic(report):
    expect_bed(report, "attic")


def expect_the_others(report):
    report.expect("pi_bed_person_1_respiration_rate", near(12, 2))
    report.expect("pi_bed_person_3_presence", "off")
    report.expect("pi_bed_person_3_status", "absent")
    report.expect("pi_sofa_person_2_respiration_rate", is_number)
    report.expect("pi_sofa_person_2_presence", "on")
    for rate in RATES:
        report.expect(f"pi_bed_person_3_{rate}", UNKNOWN)
        report.expect(f"pi_empty_{rate}", UNKNOWN)
        report.expect(f"pi_dead_{rate}", UNAVAILABLE)
    report.expect("pi_twin_near_respiration_rate", is_number)
    report.expect("pi_twin_near_last_night_woke", UNKNOWN)
    report.expect("pi_twin_far_presence", "off")
    report.expect("pi_twin_far_respiration_rate", UNKNOWN)
    report.expect("pi_empty_presence", "off")
    report.expect("pi_dead_presence", UNAVAILABLE)
    report.expect("pi_dead_status", "sensor_fault")
    report.expect("pi_dead_problem", "on")
    report.expect("pi_dead_fault", lambda state: "missing {{ 1 }}.npz" in state)
    expect_the_nap(report)


def expect_the_nap(report):
    report.expect("pi_nap_last_stay_present", near(150 / 3600, 30 / 3600))
    report.expect("pi_nap_last_stay_heart_rate", near(68, 3))
    report.expect("pi_nap_last_stay_respiration_rate", near(14, 2))
    report.expect("pi_nap_last_stay_times_away", "0")
    report.expect("pi_nap_last_stay_longest_pause", UNKNOWN)
    for edge in ("start", "end"):
        report.expect(f"pi_nap_last_stay_{edge}", lambda state: state.endswith("+00:00"))
    report.expect("pi_dead_last_stay_present", UNKNOWN)
    for name, wanted in CLASSES.items():
        keys = ("unit_of_measurement", "device_class", "state_class")
        found = tuple(report.attribute(f"pi_nap_{name}", key) for key in keys)
        expect(f"the classes of {name}", found, wanted)


def publish_known_figures(seen):
    """A reading with variability, then a stay with every figure, and then its erasure."""
    reading = seen.on("vitald/pi/empty/state")[-1].json
    reading |= {"hrv_rmssd_ms": 41.2, "hrv_sdnn_ms": 52.4}
    stay = seen.wait_for("vitald/pi/nap/summary").json | {"away_s": 450, "longest_pause_s": 24}
    stay |= {vital: {"median": 56.2, "lowest": 51.5} for vital in ("heart_rate", "hrv_rmssd_ms")}
    for topic, payload in (("state", reading), ("summary", stay), ("summary", None)):
        seen.publish(f"vitald/pi/empty/{topic}", json.dumps(payload) if payload else "")
        time.sleep(0.5)


def publish_a_night(seen):
    """An earlier night, which a restart would also bring; falling asleep; and the next night."""
    reading, night = (
        seen.on("vitald/pi/bed/state")[-1].json,
        seen.on("vitald/pi/nap/summary")[0].json,
    )
    night |= {
        "asleep_s": 26_280,
        "awakenings": 2,
        "usual": None,
        "woke": "2026-03-02T06:00:00+00:00",
    }
    usual = {"asleep_s": 25_200, "heart_rate": 54.5, "respiration_rate": 13, "hrv_rmssd_ms": None}
    later = {"woke": "2026-03-03T06:00:00+00:00", "heart_rate": {"median": 56.2}, "usual": usual}
    seen.publish("vitald/pi/bed/night", json.dumps(night))
    for asleep in (False, None, True):
        seen.publish("vitald/pi/bed/state", json.dumps(reading | {"asleep": asleep}))
    seen.publish("vitald/pi/bed/night", json.dumps(night | later))


def expect_the_night(report):
    called = [c["state"] for c in report.changes if c["entity_id"].startswith("called.")]
    message = "You slept 7.3 h, with a pulse of 56.2 (usually 54.5)."
    expect("the automations' actions", called, ["light.bedroom", message])
    report.expect("pi_bed_last_night_awakenings", "2")
    report.expect("pi_bed_usual_time_asleep", near(7, 0))
    report.expect("pi_bed_usual_heart_rate_variability", UNKNOWN)


def expect_known_figures(report):
    for name, value in {
        "heart_rate_variability": 41,
        "heart_rate_variability_sdnn": 52,
        "last_stay_away": 7.5,
        "last_stay_longest_pause": 24,
        "last_stay_lowest_heart_rate": 51.5,
        "last_stay_heart_rate_variability": 56,
    }.items():
        states = (c["state"] for c in report.changes if c["entity_id"] == f"sensor.pi_empty_{name}")
        expect(f"{name} was", [float(state) for state in states if is_number(state)], [value])
    report.expect("pi_empty_last_stay_away", UNKNOWN)


def enable_every_entity(broker):
    """As a user would, so that the templates of those that start disabled are tried too."""
    path = broker.folder / "storage/.storage/core.entity_registry"
    registry = json.loads(path.read_text())
    for entity in registry["data"]["entities"]:
        entity["disabled_by"] = None
    path.write_text(json.dumps(registry))


def expect_a_restart(report):
    for sensor, event_type in (("bed", "arrival"), ("dead", "fault")):
        found = report.attribute(f"pi_{sensor}_event", "event_type")
        expect(f"the last event of {sensor}", found, event_type)
    after_restart = ["number", UNAVAILABLE, UNKNOWN, "number"]
    expect("no old pulse on a restart", report.history("pi_bed_heart_rate")[-4:], after_restart)


def expect_diagnostics(report):
    report.expect("pi_bed_respiration_confidence", near(50, 50))
    report.expect("pi_bed_lost_samples", "0")
    report.expect("pi_empty_heart_confidence", UNKNOWN)


def expect_removals(report):
    gone = ("pi_twin", "pi_sofa", "pi_nap", "pi_empty", "pi_bed_person_3")
    expect("entities left over", [name for name in report.entities if name.startswith(gone)], [])
    report.expect("pi_bed_person_2_presence", "off")


def expect_a_death(report):
    expect("pulse", report.history("pi_bed_heart_rate")[-2:], ["number", UNAVAILABLE])
    states = {entity["state"] for name, entity in report.entities.items() if name.startswith("pi_")}
    expect("all its entities", states, {UNAVAILABLE})


def check(broker, cleanup):
    def start(sensors, node="pi"):
        return cleanup.enter_context(Process(broker.folder, broker.port, sensors, node=node))

    # Compiles the kernels, which may take longer than any later wait.
    start({"bed": SENSORS["bed"]}, "attic")
    warm_up = start({"empty": SENSORS["empty"]})
    seen = broker.subscribe("vitald/#")
    for topic in ("vitald/attic/bed/state", "vitald/pi/empty/state"):
        seen.wait_for(topic, timeout_s=600)
    warm_up.end()

    with home_assistant("The daemon starts after Home Assistant", broker) as report:
        daemon = start(SENSORS)
        report.comes_to(expect_bed, expect_the_others)
        daemon.end()
        daemon = start(SENSORS)
        report.comes_to(expect_a_restart, expect_bed, expect_the_attic, expect_the_others)

    enable_every_entity(broker)
    with home_assistant("Home Assistant restarts alone", broker) as report:
        report.comes_to(expect_bed, expect_the_others, expect_diagnostics)
        publish_a_night(seen)
        publish_known_figures(seen)
        report.comes_to(expect_known_figures, expect_the_night)

    broker.stop()
    broker.start()
    title = "The broker has forgotten everything; then a sensor and a person are removed"
    with home_assistant(title, broker) as report:
        report.comes_to(expect_bed, expect_the_others)
        daemon.end()
        daemon = start({"bed": simulated("fmcw", people=2), "dead": SENSORS["dead"]})
        report.comes_to(expect_removals, expect_bed, expect_the_attic)
        expect("stays left over", [topic for topic in broker.retained() if "summary" in topic], [])

    with home_assistant("The daemon is killed", broker) as report:
        report.comes_to(expect_bed)
        daemon.end(signal.SIGKILL)
        report.comes_to(expect_a_death, expect_the_attic)


def main():
    with tempfile.TemporaryDirectory() as folder, ExitStack() as cleanup:
        broker = Mosquitto(Path(folder))
        cleanup.callback(broker.stop)
        check(broker.start(), cleanup)
    sys.exit(f"Home Assistant: failed: {', '.join(failures)}" if failures else 0)


if __name__ == "__main__":
    main()
