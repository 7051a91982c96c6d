// uno SKETCH.elf SECONDS OUTPUT: runs a sketch, and saves what it sends.
// A0 rises by 0.4 V a second from 0.5 V and A1 falls likewise from 4.5 V, so a value tells its time.

#include <avr_adc.h>
#include <avr_uart.h>
#include <sim_avr.h>
#include <sim_elf.h>
#include <stdio.h>
#include <stdlib.h>

static avr_t *avr;

static void on_conversion(avr_irq_t *irq, uint32_t mux, void *unused) {
  uint32_t rise_mv = 400.0 * avr->cycle / avr->frequency;
  avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0), 500 + rise_mv);
  avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC1), 4500 - rise_mv);
}

static void on_byte(avr_irq_t *irq, uint32_t byte, void *output) { fputc(byte, output); }

int main(int count, char **arguments) {
  elf_firmware_t sketch = {0};
  FILE *output = count == 4 ? fopen(arguments[3], "wb") : NULL;
  if (!output || elf_read_firmware(arguments[1], &sketch)) return 2;
  avr = avr_make_mcu_by_name("atmega328p");
  avr_init(avr);
  avr_load_firmware(avr, &sketch);
  avr->frequency = 16000000;
  avr->vcc = avr->avcc = avr->aref = 5000;
  uint32_t no_echo = 0;
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_echo);
  avr_irq_register_notify(
      avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_OUT_TRIGGER), on_conversion, NULL);
  avr_irq_register_notify(
      avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT), on_byte, output);
  avr_cycle_count_t end = atof(arguments[2]) * avr->frequency;
  while (avr->cycle < end) {
    if (avr_run(avr) == cpu_Crashed) return 1;
  }
  return fclose(output);
}
