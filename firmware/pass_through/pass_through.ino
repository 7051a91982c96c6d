// Copies what the radar of Seeed's MR60BHA2 kit sends to USB, and nothing the other way:
// one wrong frame erases the radar's firmware. For the board XIAO_ESP32C6.

#if !ARDUINO_USB_CDC_ON_BOOT
#error "Set USB CDC On Boot to Enabled. Without it, Serial is the wire to the radar."
#endif

const int FROM_RADAR = 17, TO_RADAR = 16, NO_PIN = -1;

void setup() {
  // The chip starts with a UART on this pin. The pull-up keeps the radar's line idle.
  pinMode(TO_RADAR, INPUT_PULLUP);
  Serial1.setRxBufferSize(4096);
  Serial1.begin(115200, SERIAL_8N1, FROM_RADAR, NO_PIN);
  Serial.begin(115200);
}

void loop() {
  uint8_t bytes[64];
  size_t count = 0;
  while (count < sizeof(bytes) && Serial1.available()) bytes[count++] = Serial1.read();
  if (count) {
    Serial.write(bytes, count);
  } else {
    delay(1);
  }
}
