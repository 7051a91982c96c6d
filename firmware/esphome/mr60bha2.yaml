# Seeed's MR60BHA2 kit as a one-way Wi-Fi link from its radar to vitald. See ../README.md.

esphome:
  name: radar-kit
  friendly_name: Radar kit
  min_version: 2026.10.0

esp32:
  variant: esp32c6
  flash_size: 4MB
  framework:
    type: esp-idf

logger:
  # Over USB. The default UART of the chip is wired to the radar.
  hardware_uart: USB_SERIAL_JTAG

api:
  encryption:
    key: !secret radar_kit_key

ota:
  - platform: esphome
    encryption:  # with the same key

wifi:
  ssid: !secret wifi_ssid
  password: !secret wifi_password
  # A radio that sleeps delivers in bursts.
  power_save_mode: none

# There is no tx_pin on purpose: one wrong frame erases the radar's firmware.
uart:
  id: radar
  rx_pin: GPIO17
  baud_rate: 115200
  # Some seconds of reports, for the times when Wi-Fi holds the main loop up.
  rx_buffer_size: 8192

serial_proxy:
  - name: radar
    uart_id: radar
    port_type: TTL

binary_sensor:
  # Leaving out tx_pin is not enough, because the chip starts with its UART on this pin.
  # Making it an input disconnects the two, and the pull-up keeps the radar's line idle.
  - platform: gpio
    id: line_to_radar
    internal: true
    pin:
      number: GPIO16
      mode: {input: true, pullup: true}

# The rest of the kit, which Home Assistant finds through its own ESPHome integration.
i2c:
  sda: GPIO22
  scl: GPIO23

sensor:
  - platform: bh1750
    name: Illuminance
    address: 0x23
    update_interval: 30s

light:
  - platform: esp32_rmt_led_strip
    name: Light
    pin: GPIO1
    chipset: WS2812
    num_leds: 1
    channel_colors: GRB
