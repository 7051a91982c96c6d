node: pi
page: true
sensors:
  bgt60_sdk: {driver: {type: bgt60_sdk, port: /dev/ttyACM0}}
  bgt60_spi: {driver: {type: bgt60_spi}}
  bgt60_stream: {driver: {type: bgt60_stream, port: /dev/ttyACM1}}
  file: {driver: {type: file, path: night.npz}, record: {directory: raw}}
  mr60bha2: {driver: {type: mr60bha2, port: /dev/ttyUSB0}}
  serial_adc: {driver: {type: serial_adc, port: /dev/ttyACM2}}
  simulator: {driver: {type: simulator}}
  soundcard: {driver: {type: soundcard, device: USB Audio}}
  sweep_socket: {driver: {type: sweep_socket, port: 7410}}
  usb1608g: {driver: {type: usb1608g}, phase_shifter: {host: 127.0.0.1}}
