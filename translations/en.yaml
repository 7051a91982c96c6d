configuration:
  node:
    name: Node
    description: Begins the name of each device and topic. Changing it makes new entities.
  history:
    name: Keep a history
    description: Keeps each minute and each night in the add-on's own data, and so in its backups.
  sensors:
    name: Sensors
    description: One entry for each radar.
    fields:
      name: {name: Name, description: "Such as bed."}
      type: {name: Type, description: "mr60bha2 for Seeed's kit and the LD6002."}
      port: {name: Port, description: "esphome://HOST, socket://HOST:PORT or a path under /dev."}
      encryption_key: {name: Encryption key, description: "The ESPHome device's API key."}
      baud: {name: Baud rate}
      rate_hz: {name: Samples a second, description: "Measured unless given."}
      carrier_hz: {name: Carrier in Hz}
      phase: {name: Form of the phase, description: "For mr60bha2. Found out unless given."}
      people: {name: Most people to report}
      publish_interval_s: {name: Seconds between readings}
      absence_delay_s: {name: Seconds to hold presence after a departure}
      main_subject: {name: Main subject}
