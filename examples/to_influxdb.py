"""Carry readings from the broker to InfluxDB 1, for Grafana to draw.

python examples/to_influxdb.py [BROKER_PORT [INFLUXDB_PORT]]
"""

import json
import re
import sys
from datetime import datetime
from urllib.request import urlopen

import paho.mqtt.client as mqtt

TOPICS = ["vitald/+/+/state", "vitald/+/+/+/state"]  # Sensors, and their zones.
FIELDS = ["status", "presence", "asleep", "heart_rate", "respiration_rate", "hrv_rmssd_ms"]


def point(topic, reading):
    """In InfluxDB's line protocol. What is not known is left out."""
    tag = re.sub(r"[ ,=]", r"\\\g<0>", topic)
    known = (key for key in FIELDS if reading.get(key) is not None)
    fields = ",".join(f"{key}={json.dumps(reading[key])}" for key in known)
    time_ms = round(1000 * datetime.fromisoformat(reading["time"]).timestamp())
    return f"vitals,topic={tag} {fields} {time_ms}"


def carry(broker_port="1883", influxdb_port="8086"):
    server = f"http://127.0.0.1:{influxdb_port}"
    urlopen(f"{server}/query", b"q=CREATE DATABASE vitald", 5).close()

    def write(client, _, message):
        line = point(message.topic, json.loads(message.payload))
        try:
            urlopen(f"{server}/write?db=vitald&precision=ms", line.encode(), 5).close()
        except OSError as error:
            print(f"a reading was not stored: {error}", file=sys.stderr)

    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    client.on_connect = lambda *_: client.subscribe([(topic, 0) for topic in TOPICS])
    client.on_message = write
    client.connect("127.0.0.1", int(broker_port))
    client.loop_forever()


if __name__ == "__main__":
    carry(*sys.argv[1:])
