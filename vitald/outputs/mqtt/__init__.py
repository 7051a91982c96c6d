"""Readings, events and Home Assistant's discovery over MQTT."""
