/* A board for the examples. Its serial port is standard input and output, and it stops when the input ends.
 * Until a byte comes, its clock is moved on by each wait, and nothing really waits. */
#pragma once
#include <poll.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static int64_t board_us;
static int board_has_host;

static int board_read(void) {
    struct pollfd input = {0, POLLIN, 0};
    uint8_t byte;
    if (poll(&input, 1, 0) < 1) return -1;
    if (read(0, &byte, 1) < 1) exit(0);
    board_has_host = 1;
    return byte;
}

static void board_wait_ms(uint32_t ms) {
    struct pollfd input = {0, POLLIN, 0};
    fflush(stdout);
    if (board_has_host || board_us > 40000000) poll(&input, 1, (int)ms);
    board_us += 1000 * (int64_t)ms;
}
