import errno
import json
import logging
import re
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from dataclasses import replace

import pytest
from pydantic import ValidationError

from tests.daemon.harness import running, simulated
from tests.mosquitto import free_port, wait_until
from tests.outputs.page import proxy
from tests.outputs.page.rig import TOKEN, WELL, person, update
from vitald.outputs.page import board, connections, server
from vitald.outputs.page.access import Access
from vitald.outputs.page.settings import PageSettings
from vitald.reading import Status, ZoneState

PRIVATE_PATHS = ("/", "/state", "/nights", "/healthz", "/metrics")


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.7", "pi.example", "localhost.example"])
def test_any_address_but_loopback_needs_a_token(host):
    for token in (None, ""):
        with pytest.raises(ValidationError, match="needs a token"):
            PageSettings(host=host, token=token)
    assert TOKEN not in repr(PageSettings(host=host, token=TOKEN))


@pytest.mark.parametrize(
    "keys", [{"token": "s3cret"}, {"token": "s3cret with spaces"}, {"host": ""}, {"host": "pi:80"}]
)
def test_bad_settings_are_refused_without_quoting_a_token(keys):
    with pytest.raises(ValidationError) as error:
        PageSettings(**keys)
    assert "s3cret" not in str(error.value)


def test_without_aiohttp_settings_load_and_the_start_names_the_extra():
    script = (
        "import asyncio, sys; sys.modules['aiohttp'] = None\n"
        "from vitald.config import Config\n"
        "from vitald.daemon.core import Daemon\n"
        "keys = {'sensors': {'bed': {'driver': {'type': 'simulator'}}}}\n"
        "async def build(**more): Daemon(Config(**keys, **more))\n"
        "asyncio.run(build())\n"
        "assert 'numba' not in sys.modules\n"
        "print('built', flush=True)\n"
        "asyncio.run(build(page={'port': 0}))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "built\n"
    assert "UserError" in done.stderr and '".[page]"' in done.stderr


def test_a_busy_port_is_reported_once_and_taken_when_it_is_free(serve, monkeypatch, caplog):
    monkeypatch.setattr(server, "RETRY_S", 0.02)
    first = serve(port=free_port())
    second = serve(port=first.port, node="second")
    assert f"port {first.port}: Address already in use" in second.page.fault
    second.publish(update(person()))
    time.sleep(0.2)
    assert [record.levelname for record in caplog.records] == ["WARNING"]
    first.stop()
    wait_until(lambda: second.page.url)
    assert second.page.fault is None and '"node":"second"' in first.get("/state").text


@pytest.mark.slow
def test_a_busy_port_does_not_stop_the_monitoring(serve, mosquitto):
    with running(mosquitto.port, {"bed": simulated()}, page={"port": serve().port}) as started:
        wait_until(
            lambda: started.health().readings > 3 and started.daemon.health().broker_connected
        )
        assert "in use" in started.daemon.page.fault


def test_an_address_that_comes_late_is_taken_then(serve, monkeypatch):
    tries = []

    def lacking(_, address):
        tries.append(address)
        raise OSError(errno.EADDRNOTAVAIL, "no such address")

    monkeypatch.setattr(server, "RETRY_S", 0.02)
    with monkeypatch.context() as early:
        early.setattr(socket.socket, "bind", lacking)
        rig = serve()
        wait_until(lambda: len(tries) >= 3)
        assert "cannot listen on 127.0.0.1" in rig.page.fault
    wait_until(lambda: rig.page.url)
    assert rig.get("/healthz").status == 200


def test_behind_ingress_no_other_address_is_served(serve):
    rig = serve(ingress_from=proxy.ADDRESS)
    for path in (*PRIVATE_PATHS, "/static/main.js"):
        assert rig.get(path, **{"X-Forwarded-For": proxy.ADDRESS}).status == 403
        response = rig.get(path, source=proxy.ADDRESS, Host="home.example")
        assert response.status == 200
        assert response.getheader("Content-Security-Policy").endswith("frame-ancestors 'self'")
    assert serve().get("/").getheader("Content-Security-Policy").endswith("frame-ancestors 'none'")
    assert PageSettings(host="0.0.0.0", ingress_from=proxy.ADDRESS).token is None
    with pytest.raises(ValidationError, match=r"remove page\.token"):
        PageSettings(ingress_from=proxy.ADDRESS, token=TOKEN)


def test_only_known_host_names_are_served(serve):
    rig = serve(allowed_hosts=["Proxy.example"])
    for host in ("localhost", f"LOCALHOST.:{rig.port}", f"[::1]:{rig.port}", "proxy.example"):
        assert rig.get("/", Host=host).status == 200
    for host in ("other.example", "127.0.0.1.example", "localhost@x.example", "192.0.2.7"):
        for path in (*PRIVATE_PATHS, "/static/main.js"):
            assert rig.get(path, Host=host).status in (400, 403)


def test_on_the_network_addresses_and_the_machines_name_are_known(monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "Bedroom")
    access = Access(PageSettings(host="0.0.0.0", token=TOKEN))
    assert all(map(access.knows_host, ["192.0.2.7:8750", "bedroom:8750", "bedroom.local"]))
    assert not any(map(access.knows_host, ["", "bedroom.example", "[example]"]))


@pytest.mark.parametrize("path", PRIVATE_PATHS)
def test_the_token_guards_everything_with_data(serve, path):
    rig = serve(token=TOKEN)
    for query in ("", "?token=", "?token=wrong", f"?token={TOKEN[:-1]}", "?token=%C3%A9%FF"):
        refused = rig.get(path + query)
        assert refused.status == 401 and "bed" not in refused.text
        assert refused.getheader("Set-Cookie") is None
    assert rig.get(path, Authorization="Bearer wrong").status == 401
    assert rig.get(path, Cookie=f"vitald_{rig.port}=wrong").status == 401
    assert rig.get(path, Authorization=f"Bearer {TOKEN}").status == 200
    cookie = rig.get(f"/?token={TOKEN}").getheader("Set-Cookie")
    assert "HttpOnly" in cookie and TOKEN not in cookie + rig.page.url
    assert rig.get(path, Cookie=cookie.partition(";")[0]).status == 200


def test_it_is_read_only_and_serves_nothing_else(serve):
    rig = serve()
    for method in ("POST", "PUT", "DELETE", "OPTIONS"):
        assert rig.get("/state", method).status == 405
    for path in ("/static/../server.py", "/static/", "/main.js", "/static/none.js"):
        assert rig.get(path).status == 404


@pytest.mark.parametrize("path", [*PRIVATE_PATHS, "/missing"])
def test_nothing_is_cached_or_shared_with_other_sites(serve, path):
    response = serve().get(path, Origin="http://other.example")
    assert response.getheader("Cache-Control") == "no-store"
    assert response.getheader("Content-Security-Policy").startswith("default-src 'none'")
    assert response.getheader("Access-Control-Allow-Origin") is None


@pytest.mark.parametrize(
    ("change", "code", "status"),
    [
        ({}, 200, "ok"),
        ({"broker_connected": False}, 200, "degraded"),
        ({"sensors": {"bed": replace(WELL, fault="unplugged")}}, 200, "degraded"),
        ({"history_fault": "the disk is full"}, 200, "degraded"),
        ({"progressing": False}, 503, "stuck"),
    ],
)
def test_healthz_fails_only_for_what_a_restart_would_mend(serve, change, code, status):
    rig = serve()
    rig.health = replace(rig.health, **change)
    response = rig.get("/healthz")
    assert (response.status, json.loads(response.text)["status"]) == (code, status)


def test_prometheus_reads_the_metrics(serve):
    parser = pytest.importorskip("prometheus_client.parser")
    name = 'Küche "2"} \\n'
    rig = serve(sensors=[name, "new"])
    rig.health.sensors["new"] = replace(WELL, measured_rate_hz=None, lost_samples=123_456_789_012)
    rig.publish(update(person(), sensor=name))
    families = list(parser.text_string_to_metric_families(rig.get("/metrics").text))
    values = {(s.name, s.labels.get("sensor")): s.value for f in families for s in f.samples}
    assert {family.type for family in families} == {"counter", "gauge"}
    assert values["vitald_sensor_lag_seconds", name] == 0.25
    assert values["vitald_sensor_reconnects_total", name] == 2
    assert values["vitald_sensor_lost_samples_total", "new"] == 123_456_789_012
    assert values["vitald_broker_reconnects_total", None] == 3
    assert ("vitald_sensor_reading_age_seconds", name) in values
    assert ("vitald_sensor_sample_rate_hertz", "new") not in values
    assert not rig.page.wants_view


def test_metrics_have_presence_and_sleep_only_while_they_are_known(serve, monkeypatch):
    def states():
        lines = rig.get("/metrics").text.splitlines()
        return [line for line in lines if re.match(r"vitald_\w+_(presence|asleep)", line)]

    rig = serve()
    zones = {
        "left": ZoneState(status=Status.MEASURING, presence=True, asleep=True),
        "right": ZoneState(status=Status.ABSENT, presence=False),
    }
    rig.publish(update(person(asleep=False), presence=True, zones=zones))
    assert states() == [
        'vitald_sensor_presence{sensor="bed"} 1',
        'vitald_sensor_asleep{sensor="bed"} 0',
        'vitald_zone_presence{sensor="bed",zone="left"} 1',
        'vitald_zone_presence{sensor="bed",zone="right"} 0',
        'vitald_zone_asleep{sensor="bed",zone="left"} 1',
    ]
    monkeypatch.setattr(board, "STALE_AFTER_S", -1)
    assert states() == []


def connect(rig):
    return socket.create_connection(("127.0.0.1", rig.port), timeout=60)


def read_until_dropped(client):
    size = 0
    with suppress(ConnectionResetError):
        while data := client.recv(1 << 16):
            size += len(data)
    return size


def test_a_client_that_stops_reading_holds_up_nobody(serve):
    rig = serve()
    rig.publish(update(*(person(id) for id in range(1, 9))))
    answer_size = len(rig.get("/state?sensor=bed").text)
    with connect(rig) as stalled:
        stalled.sendall(b"GET /state?sensor=bed HTTP/1.1\r\nHost: localhost\r\n\r\n" * 200)
        stalled.recv(1)
        rig.publish(update(*(person(id, heart_rate=99) for id in range(1, 9))))
        assert json.loads(rig.get("/state").text)["sensors"][0]["reading"]["heart_rate"] == 99
        rig.stop()
        assert read_until_dropped(stalled) < 200 * answer_size


def test_idle_clients_make_room_for_new_ones(serve, monkeypatch):
    monkeypatch.setattr(connections, "IDLE_TIMEOUT_S", 600)
    rig = serve()
    with ExitStack() as stack:
        idle = [stack.enter_context(connect(rig)) for _ in range(connections.MOST_CONNECTIONS)]
        assert rig.get("/healthz").status == 200
        assert read_until_dropped(idle[0]) == 0


def test_an_unfinished_request_is_dropped(serve, monkeypatch):
    monkeypatch.setattr(connections, "IDLE_TIMEOUT_S", 0.1)
    with connect(serve()) as client:
        client.sendall(b"GET / HTTP/1.1\r\nHost: loc")
        assert read_until_dropped(client) == 0


@pytest.mark.parametrize(
    "request_bytes", [b"\x16\x03\x01\x02\x00\x01\r\n\r\n", b"GET /?token=%s no\r\n\r\n"]
)
def test_malformed_requests_stay_out_of_the_log(serve, caplog, request_bytes):
    rig = serve(token=TOKEN)
    caplog.set_level(logging.INFO)
    with connect(rig) as client:
        client.sendall(request_bytes.replace(b"%s", TOKEN.encode()))
        assert b" 400 " in client.recv(100)
    assert not caplog.records
