#pragma once
#include "board.h"
#include "freertos/FreeRTOS.h"

#define ESP_ERROR_CHECK(call) ((call) ? abort() : (void)0)
typedef enum { UART_NUM_0 } uart_port_t;

static int uart_driver_install(uart_port_t port, int rx_bytes, int tx_bytes, int events, void *queue, int flags) {
    return port || rx_bytes <= 128 || tx_bytes || events || queue || flags;
}

static int uart_read_bytes(uart_port_t port, void *bytes, uint32_t count, TickType_t wait) {
    if (port || count != 1 || wait) abort();
    int byte = board_read();
    *(uint8_t *)bytes = (uint8_t)byte;
    return byte >= 0;
}

static int uart_write_bytes(uart_port_t port, const void *bytes, size_t count) {
    return port ? -1 : (int)fwrite(bytes, 1, count, stdout);
}
