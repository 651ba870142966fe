#pragma once
#include "board.h"

static void vTaskDelay(TickType_t ticks) { board_wait_ms(ticks); }
