configuration:
  node:
    name: Node
    description: Begins the name of each device and topic. Changing it makes new entities.
  history:
    name: Keep a history
    description: Keeps each minute and each night in the add-on's own data, and so in its backups.
  max_age_days:
    name: Delete the history after this many days
    description: Leave it empty to keep everything.
  sensors:
    name: Sensors
    description: One entry for each radar.
    fields:
      name: {name: Name, description: "Such as bed."}
      type: {name: Type, description: "mr60bha2: Seeed's kit. a121: Acconeer. bgt60_stream: the AI kit."}
      port: {name: Port, description: "esphome://HOST, socket://HOST:PORT or a path under /dev."}
      encryption_key: {name: Encryption key, description: "The ESPHome device's API key."}
      zone_m_from: {name: Ignore what is nearer than, description: "In metres."}
      zone_m_to: {name: Ignore what is farther than, description: "In metres."}
      people: {name: Most people to report}
      stay_gap_s: {name: Seconds away that end a stay, description: "A shorter absence is a trip."}
      absence_delay_s: {name: Seconds to hold presence after a departure}
      heart_limits_from: {name: Lowest heart rate to report}
      heart_limits_to: {name: Highest heart rate to report}
      main_subject: {name: Main subject}
      publish_interval_s: {name: Seconds between readings}
      end_m: {name: Farthest distance to measure, description: "For a121, in metres."}
      baud: {name: Baud rate}
      rate_hz: {name: Samples a second, description: "Measured unless given."}
      carrier_hz: {name: Carrier in Hz}
      phase: {name: Form of the phase, description: "For mr60bha2. Found out unless given."}
  zones:
    name: Zones
    description: Places, such as the sides of a bed. Each becomes a device with nights of its own.
    fields:
      sensor: {name: Sensor, description: "The name of one of the sensors above."}
      name: {name: Name, description: "Such as window side."}
      side: {name: Side, description: "As the radar sees it. Needs a radar with several receivers."}
      distance_m_from: {name: Nearest distance in metres}
      distance_m_to: {name: Farthest distance in metres}
      across_m_from: {name: Left edge in metres, description: "In place of a side. Left is below 0."}
      across_m_to: {name: Right edge in metres}
