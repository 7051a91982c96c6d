"""A live page on an event loop of its own, fed by the test in place of a daemon."""

import asyncio
import json
import threading
from datetime import UTC, datetime
from http.client import HTTPConnection
from urllib.parse import urlsplit

import numpy as np

from vitald.options import Options
from vitald.outputs.base import Health, SensorHealth, Update
from vitald.outputs.page.board import ShownSensor
from vitald.outputs.page.server import LivePage
from vitald.outputs.page.settings import PageSettings
from vitald.radars.view import IqView, View
from vitald.reading import Measurement, Reading, Status, Subject
from vitald.vitals.waveforms import Waveforms

TOKEN = "0123456789abcdef"
WELL = SensorHealth(
    fault=None, lag_s=0.25, lost_samples=7, reconnects=2, readings=40, measured_rate_hz=199.98
)
RADAR = ShownSensor("radar", Options())
SECONDS = np.arange(1500) / 50
ARC = IqView(np.exp(1j * np.sin(SECONDS[:500])), single_channel=False)


def person(id=1, heart_rate=71.8, respiration_rate=14.2, **fields):
    known = {"status": Status.MEASURING, "heart_confidence": 0.93, "respiration_confidence": 0.97}
    return Subject(
        id=id, heart_rate=heart_rate, respiration_rate=respiration_rate, **known | fields
    )


def update(*people, sensor="bed", t=31, radar=ARC, **fields):
    if people:
        fields |= {k: v for k, v in vars(people[0]).items() if k in Measurement.__annotations__}
    waveforms = (Waveforms(p.id, 50, np.sin(SECONDS * 1.5), np.sin(SECONDS * 7.5)) for p in people)
    fields.setdefault("main_id", people[0].id if people else None)
    reading = Reading(t=t, subjects=people, **fields)
    return Update(sensor, reading, datetime.now(UTC), View(tuple(waveforms), radar))


class Rig:
    def __init__(self, node="pi", sensors=("bed",), history=None, shown=RADAR, **settings):
        self.health = Health(True, True, 3, dict.fromkeys(sensors, WELL))
        settings = PageSettings(**{"port": 0} | settings)
        self.repeated = []
        """Updates to publish again and again, as working sensors would."""
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

        async def build():
            shown_ones = dict.fromkeys(sensors, shown)
            return LivePage(settings, node, shown_ones, lambda: self.health, history)

        self.page = self._run(build())
        self._loop.call_soon_threadsafe(self._repeat)

    def start(self):
        self._run(self.page.start())
        return self

    @property
    def port(self):
        return urlsplit(self.page.url).port

    def stop(self):
        self._run(self.page.stop())

    def close(self):
        self.stop()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def publish(self, update):
        async def on_loop():
            self.page.publish(update)

        self._run(on_loop())

    def freeze(self):
        """Block the loop, with its sockets left open, until the returned event is set."""
        frozen, thawed = threading.Event(), threading.Event()
        self._loop.call_soon_threadsafe(lambda: frozen.set() or thawed.wait())
        frozen.wait()
        return thawed

    def get(self, path, method="GET", source="127.0.0.1", **headers):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=60, source_address=(source, 0))
        try:
            connection.request(method, path, headers=headers)
            response = connection.getresponse()
            response.text = response.read().decode()
            return response
        finally:
            connection.close()

    def json(self, path):
        return json.loads(self.get(path).text)

    def _repeat(self):
        for update in self.repeated:
            self.page.publish(update)
        self._loop.call_later(0.2, self._repeat)

    def _run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(60)
