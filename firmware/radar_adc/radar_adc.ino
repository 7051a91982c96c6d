// Samples a Doppler module for vitald's serial_adc driver, and sends its binary frames.

const uint8_t PINS[] = {A0, A1};   // I and Q. List one pin for a module with one output.
const uint32_t PERIOD_US = 5000;   // 200 samples a second
const uint8_t SAMPLES = 4;         // in a frame: 1 to 64

const uint8_t CHANNELS = sizeof(PINS);
uint8_t frame[8 + 2 * CHANNELS * SAMPLES + 2] = {0xA5, 0x5A, CHANNELS, SAMPLES};
uint32_t counter = 0;
uint32_t due_us;

void put(uint16_t at, uint32_t value, uint8_t size) {
  for (uint8_t i = 0; i < size; i++) frame[at + i] = value >> (8 * i);
}

uint16_t crc16(const uint8_t *data, uint16_t size) {
  uint16_t crc = 0xFFFF;
  while (size--) {
    crc ^= (uint16_t)*data++ << 8;
    for (uint8_t i = 0; i < 8; i++) crc = crc & 0x8000 ? (crc << 1) ^ 0x1021 : crc << 1;
  }
  return crc;
}

void setup() {
  Serial.begin(115200);
  due_us = micros();
}

void loop() {
  // If sending held us up, count the samples that were missed instead of taking them late.
  while ((int32_t)(micros() - due_us) >= (int32_t)PERIOD_US) {
    due_us += PERIOD_US;
    counter++;
  }
  put(4, counter, 4);
  uint16_t at = 8;
  for (uint8_t sample = 0; sample < SAMPLES; sample++) {
    while ((int32_t)(micros() - due_us) < 0) {}
    due_us += PERIOD_US;
    counter++;
    for (uint8_t channel = 0; channel < CHANNELS; channel++, at += 2) {
      put(at, analogRead(PINS[channel]), 2);
    }
  }
  put(at, crc16(frame + 2, at - 2), 2);
  Serial.write(frame, sizeof(frame));
}
