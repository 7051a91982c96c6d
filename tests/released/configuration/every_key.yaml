# Loaded, never run. `mqtt.user` and `mqtt.password` exclude keys that are set here, so a test of
# their own has them.
node: bedroom-pi
mqtt:
  host: localhost
  port: 8884
  username: vitald
  password_file: password
  tls: {ca_file: broker.pem, cert_file: client.pem, key_file: client.key}
  keepalive_s: 30
  discovery: false
  discovery_prefix: home/assistant
page: {host: localhost, port: 8751, token: "0123456789abcdef", allowed_hosts: [radar.example]}
sensors:
  bgt60_sdk:
    driver:
      <<: &chirp
        rate_hz: 40
        start_hz: 59e9
        end_hz: 63e9
        adc_rate_hz: 2e6
        samples: 64
        chirps: 2
        chirp_period_s: 0.001
        receivers: [1, 3]
        tx_power: 20
        gain_db: 33
        highpass_hz: 45000
      type: bgt60_sdk
      port: /dev/ttyACM0
      python: /opt/ifxradarsdk/bin/python
      start_timeout_s: 20
    publish_interval_s: 5
    silence_s: 8
    buffer_s: 20
    method: modwt
    people: 2
    heart_limits: [45, 150]
    respiration_limits: [6, 40]
    zone_m: [0.3, 1.5]
    bin_selection: ppd
    record: {directory: raw, max_size_mb: 500, max_age_days: 7}
  bgt60_spi:
    driver:
      <<: *chirp
      type: bgt60_spi
      device: /dev/spidev1.0
      speed_hz: 8000000
      gpio_chip: /dev/gpiochip4
      reset_gpio: 17
      self_test: false
  bgt60_stream:
    driver:
      <<: &unclocked {port: /dev/ttyACM1, rate_hz: 50, measure_s: 3, start_timeout_s: 8}
      type: bgt60_stream
      baud: 921600
      start_hz: 60e9
      end_hz: 62e9
      adc_rate_hz: 2e6
      samples: 64
      receivers: 3
      rails: [0, 4095]
  file:
    driver:
      type: file
      path: night.csv
      speed: 10
      loop: true
      rate_hz: 100
      carrier_hz: 24e9
      columns: [CH3, CH4]
      time_column: Time
      time_unit: ms
      decimal: comma
      dataset: radar
      receivers: 4
      chirps: 2
      samples: 100
      start_hz: 60.36e9
      end_hz: 61.86e9
      adc_rate_hz: 2e6
      bin_m: 0.05
      first_bin_m: 0.2
  mr60bha2:
    driver: {<<: *unclocked, type: mr60bha2, carrier_hz: 61e9, baud: 115200, radians_per_unit: 2}
  serial_adc:
    driver:
      <<: *unclocked
      type: serial_adc
      carrier_hz: 10.525e9
      baud: 230400
      format: text
      timestamp: true
      adc_bits: 12
  serial_volts:
    driver: {type: serial_adc, port: /dev/ttyACM2, adc_range: [0, 3.3]}
  simulator:
    driver:
      type: simulator
      scene: visit
      radar: pulsed
      rate_hz: 30
      carrier_hz: 60e9
      seed: 3
      speed: 2
      head_start_s: 20
      duration_s: 600
      room:
        seed: 4
        people:
          - <<: &place {distance_m: 1.2, position_m: [0.1, 1.2, 0], strength: 0.5}
            heart_rate: 90
            respiration_rate: 18
            breath_depth_mm: 3
            pulse_depth_mm: 0.2
            unevenness: 0.1
            sinus_arrhythmia: 0.05
            scatterers: 3
            sway_m: 0.001
            arrives_s: 10
            leaves_s: 500
            moves: [[70, 6]]
            holds: [[120, 25]]
            heart_changes: [[200, 70]]
            respiration_changes: [[200, 12]]
        movers: [{<<: *place, frequency_hz: 0.3, travel_mm: 6}]
        fans: [{<<: *place, rotation_hz: 20, swivel_period_s: 12}]
        curtains: [{<<: *place, frequency_hz: 0.4, swing_m: 0.02}]
        clutter: [*place]
        receiver:
          noise: 0.02
          drift: 0.001
          offset: [0.5, -0.5]
          gain_imbalance: 1.1
          phase_imbalance_deg: 4
          highpass_hz: 0.1
  soundcard:
    driver: {type: soundcard, device: USB Audio, channel: both, rate_hz: 48000, carrier_hz: 24e9}
    phase_shifter: {type: e36312a, usb: true, serial_number: MY0001}
  sweep_socket:
    driver:
      type: sweep_socket
      host: localhost
      port: 7410
      timeout_s: 10
      wall_thickness_m: 0.12
      wall_permittivity: 5.1
  usb1608g:
    driver:
      type: usb1608g
      channels: [2]
      differential: true
      range_v: 5
      rate_hz: 500
      carrier_hz: 2.4e9
      fpga_image: fpga.bin
      serial_number: "01234567"
      calibration: false
      scans_per_packet: 8
    phase_shifter:
      host: localhost
      port: 5026
      output: 3
      table: [[0, 0], [4, 120], [8, 300]]
      max_volts: 9
      current_limit_a: 0.01
      settling_s: 0.5
      timeout_s: 3
      check_coupling: false
