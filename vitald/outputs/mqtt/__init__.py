"""Readings, events and Home Assistant's discovery over MQTT."""

from vitald.outputs.mqtt.connection import check_broker
from vitald.outputs.mqtt.node import Node
from vitald.outputs.mqtt.output import MqttOutput, PublishedSensor
from vitald.outputs.mqtt.settings import MqttSettings

__all__ = ["MqttOutput", "MqttSettings", "Node", "PublishedSensor", "check_broker"]
