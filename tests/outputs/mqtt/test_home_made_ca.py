"""A CA made as mosquitto-tls(7) says. .ci/python-3.13 runs this under the Python that minds."""

import ssl
import subprocess
import sys

import pytest

from tests.mosquitto import HOST
from vitald.outputs.mqtt.connection import check_broker
from vitald.outputs.mqtt.settings import MqttSettings

NEW_KEY = "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"


@pytest.fixture(autouse=True)
def _as_strict_as_python_3_13(monkeypatch):
    lenient = ssl.create_default_context

    def strict(**options):
        context = lenient(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    if sys.version_info < (3, 13):
        monkeypatch.setattr(ssl, "create_default_context", strict)


def openssl(folder, command):
    subprocess.run(["openssl", *command.split()], cwd=folder, check=True, capture_output=True)


@pytest.mark.parametrize("alternative_name", [True, False])
def test_it_is_trusted_and_the_chain_and_name_still_count(stopped_mosquitto, alternative_name):
    broker, folder = stopped_mosquitto, stopped_mosquitto.folder
    for name in ("ca", "other"):
        new = f"req -new -x509 -extensions v3_ca {NEW_KEY} -subj /CN={name}"
        openssl(folder, f"{new} -keyout {name}.key -out {name}.crt")
    openssl(folder, f"req -new {NEW_KEY} -subj /CN=localhost -keyout server.key -out server.csr")
    (folder / "names").write_text("subjectAltName=DNS:localhost")
    sign = "x509 -req -in server.csr -CA ca.crt -CAkey ca.key -CAcreateserial -out server.crt"
    openssl(folder, sign + " -extfile names" * alternative_name)
    broker.start(f"certfile {folder}/server.crt", f"keyfile {folder}/server.key")

    def problem(host, ca):
        return check_broker(MqttSettings(host=host, port=broker.port, tls={"ca_file": folder / ca}))

    assert problem("localhost", "ca.crt") is None
    assert "fails verification" in problem("localhost", "other.crt")
    assert "mismatch" in problem(HOST, "ca.crt")
