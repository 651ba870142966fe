// As much of Arduino as the example uses, with the macros that could clash with the library's names.
#pragma once
#include "board.h"

#define HIGH 1
#define LOW 0
#define abs(x) ((x) > 0 ? (x) : -(x))
#define min(a, b) ((a) < (b) ? (a) : (b))
#define bit(b) (1UL << (b))

static unsigned long millis() { return (unsigned long)(board_us / 1000); }
static unsigned long micros() { return (unsigned long)board_us; }
static void delay(uint32_t ms) { board_wait_ms(ms); }

static struct {
    void begin(unsigned long) {}
    int read() { return board_read(); }
    size_t write(const uint8_t *bytes, size_t count) { return fwrite(bytes, 1, count, stdout); }
    void print(const char *text) { fputs(text, stdout); }
    void println(const char *text) { printf("%s\r\n", text); }
    void println(long number) { printf("%ld\r\n", number); }
} Serial;

void setup();
void loop();

int main() {
    for (setup();;) loop();
}
