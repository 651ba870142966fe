#pragma once
#include "board.h"

static int64_t esp_timer_get_time(void) { return board_us; }
