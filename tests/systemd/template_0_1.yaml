# vitald's configuration. To use a setting, delete the # before it. After a change:
#
# Check it with: sudo -u vitald vitald run --check --config /etc/vitald/vitald.yaml
# Apply it with: sudo systemctl restart vitald
#
# Every key is described in docs/configuration.md. A variable in /etc/vitald/environment, such as
# VITALD_MQTT__HOST=broker.lan, wins over this file.

# Names this computer in topics and in Home Assistant. By default the host name.
#node: bedroom-pi

mqtt:
  host: 127.0.0.1
  #port: 1883
  # The password goes in /etc/vitald/mqtt_password, which only root can read.
  #username: vitald
  # For a certificate authority of your own, use tls: {ca_file: /etc/vitald/ca.pem}
  #tls: true

# Each stay and each minute, for the page and for: sudo vitald history
# Delete these lines to keep no vital signs on this computer.
history:
  path: /var/lib/vitald/history.db
  max_age_days: 90

# The live page, for aiming the radar: http://127.0.0.1:8750/
#page:
#  port: 8750
  # To reach it from a phone, add host: 0.0.0.0 and a token: from `openssl rand -hex 16`.

sensors:
  # A made-up person, to show that everything works. Delete this sensor once you have a radar.
  simulated:
    driver: {type: simulator, scene: sitting}

  # A Doppler module on a microcontroller. `vitald doctor` lists ports: a name under
  # /dev/serial/by-id/ stays the same when other devices are plugged in.
  #bed:
  #  driver: {type: serial_adc, port: /dev/ttyACM0, rate_hz: 100, carrier_hz: 24.125e9}
    # These go with any driver.
  #  publish_interval_s: 10
  #  heart_limits: [40, 180]
  #  respiration_limits: [5, 60]
    # Keeps raw samples. The service can write under /var/lib/vitald only.
  #  record: {directory: /var/lib/vitald/recordings, max_size_mb: 1000, max_age_days: 7}

  # A Seeed MR60BHA2 or Hi-Link LD6002. For Seeed's kit on Wi-Fi, the port is esphome://HOST, with
  # its encryption_key.
  #sofa:
  #  driver: {type: mr60bha2, port: /dev/ttyUSB0}

  # An RFbeam ST100, or any radar on a sound card. Give a part of the card's name.
  #chair:
  #  driver: {type: soundcard, device: USB Audio, channel: left}

  # An Infineon BGT60TR13C on the Pi's header. It measures range, so it can follow several people.
  #double_bed:
  #  driver: {type: bgt60_spi, device: /dev/spidev0.0}
  #  people: 2
  #  zone_m: [0.3, 1.7]

  # The same chip on the PSoC 6 AI kit.
  #desk:
  #  driver: {type: bgt60_stream, port: /dev/ttyACM1}

  # The same chip on the DEMO board, through your own copy of Infineon's ifxradarsdk.
  #study:
  #  driver: {type: bgt60_sdk, port: /dev/ttyACM2, python: /opt/ifxradarsdk/bin/python}

  # A laboratory radar on a Measurement Computing USB-1608G, with a phase shifter to tell two
  # people apart.
  #bench:
  #  driver: {type: usb1608g, channels: [0], carrier_hz: 2.4e9, fpga_image: /etc/vitald/fpga.bin}
  #  phase_shifter: {type: e36312a, usb: true}

  # A MIMO array whose own software sends sweeps.
  #wall:
  #  driver: {type: sweep_socket, host: 127.0.0.1, port: 7410}

  # A recording, played as if it were live.
  #replay:
  #  driver: {type: file, path: /var/lib/vitald/night.npz, speed: 1, loop: true}
