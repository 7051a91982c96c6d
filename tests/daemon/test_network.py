"""A module on Wi-Fi, through the daemon to a real broker."""

import pytest

from tests.daemon.harness import running
from tests.emulators.bridges import KEY, EsphomeDevice, SerialServer
from tests.emulators.mr60bha2 import VitalsModule

STATE = "vitald/pi/bed/state"


@pytest.mark.slow
@pytest.mark.parametrize(("bridge_type", "key"), [(SerialServer, None), (EsphomeDevice, KEY)])
def test_a_peer_that_vanishes_is_reported_and_found_again(mosquitto, tmp_path, bridge_type, key):
    module = VitalsModule(tmp_path / "tty")
    module.empty(0)
    seen = mosquitto.subscribe(STATE)

    def next_with(status):
        after = len(seen.messages)
        return seen.wait_for(STATE, lambda message: message.json["status"] == status, after).json

    with bridge_type(module) as bridge:
        driver = {"type": "mr60bha2", "port": bridge.port, "encryption_key": key, "rate_hz": 16}
        sensor = {"driver": driver, "silence_s": 2, "publish_interval_s": 1}
        with running(mosquitto.port, {"bed": sensor}):
            next_with("absent")
            bridge.vanish()
            assert "Wi-Fi" in next_with("sensor_fault")["reason"]
            next_with("absent")
    assert bridge.connections >= 2
    assert not module.received
