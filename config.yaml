# The Home Assistant add-on, not vitald's own configuration. It lies here because the Supervisor
# builds an add-on from the folder that holds this file.
name: vitald
slug: vitald
# The Supervisor needs it spelt out, so the package takes its version from here.
version: "0.2.0"
description: Heart and respiration rates from a radar. Not a medical device.
arch: [aarch64, amd64]
services: ["mqtt:want"]
uart: true
ingress: true
ingress_port: 8099
panel_icon: mdi:heart-pulse
backup: hot
backup_pre: python -I /opt/source/container/add_on.py before-backup
backup_post: python -I /opt/source/container/add_on.py after-backup
backup_exclude: [not-restored]
map:
  - type: app_config
options:
  node: vitald
  history: true
  sensors:
    - name: bed
      type: mr60bha2
      port: esphome://radar-kit.local
  zones: []
schema:
  node: str(1,64)
  history: bool
  max_age_days: int(1,36500)?
  sensors:
    - name: str(1,64)
      type: list(mr60bha2|a121|bgt60_stream|serial_adc|simulator)
      port: str?
      encryption_key: password?
      zone_m_from: float(0,)?
      zone_m_to: float(0,)?
      people: int(1,8)?
      stay_gap_s: float(0,)?
      absence_delay_s: float(0,86400)?
      heart_limits_from: float(30,220)?
      heart_limits_to: float(30,220)?
      main_subject: list(longest|nearest|strongest)?
      publish_interval_s: float?
      end_m: float(0,)?
      baud: int?
      rate_hz: float?
      carrier_hz: float?
      phase: list(auto|step|displacement)?
  zones:
    - sensor: str(1,64)
      name: str(1,64)
      side: list(left|right)?
      distance_m_from: float(0,)?
      distance_m_to: float(0,)?
      across_m_from: float?
      across_m_to: float?
