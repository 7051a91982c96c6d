# The Home Assistant add-on, not vitald's own configuration. It lies here because the Supervisor
# builds an add-on from the folder that holds this file.
name: vitald
slug: vitald
version: "0.2.0"
description: Heart and respiration rates from a radar. Not a medical device.
arch: [aarch64, amd64]
services: ["mqtt:want"]
uart: true
# A copy of a database in use may not open.
backup: cold
map:
  - type: app_config
options:
  node: vitald
  history: true
  sensors:
    - name: bed
      type: mr60bha2
      port: esphome://radar-kit.local
schema:
  node: str(1,64)
  history: bool
  sensors:
    - name: str(1,64)
      type: list(mr60bha2|serial_adc|bgt60_stream|simulator)
      port: str?
      encryption_key: password?
      baud: int?
      rate_hz: float?
      carrier_hz: float?
      phase: list(auto|step|displacement)?
      people: int(1,8)?
      publish_interval_s: float?
      absence_delay_s: float(0,86400)?
      main_subject: list(longest|nearest|strongest)?
