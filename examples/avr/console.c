/* Sends stdout to the first serial port, and stops the processor when main returns, which ends a simulation. */
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>
#include <stdio.h>

static int put(char c, FILE *stream)
{
    (void)stream;
    loop_until_bit_is_set(UCSR0A, UDRE0);
    UDR0 = (uint8_t)c;
    return 0;
}

__attribute__((constructor)) static void open_console(void)
{
    static FILE console;
    UCSR0B = _BV(TXEN0);
    fdev_setup_stream(&console, put, NULL, _FDEV_SETUP_WRITE);
    stdout = &console;
}

__attribute__((destructor)) static void stop(void)
{
    cli();
    sleep_mode();
}
