/* A firmware for tests, the same on every target. The host fills the inputs, calls, and reads the outputs. */
#include <stdint.h>

#include "sizes.h"

extern int32_t driver_setup[SETUP_WORDS];
extern uint16_t driver_row[ROW_ITEMS]; /* a block's count of samples, its trace flag, then the samples */

/* What one block gave: every frame's records, and the arguments of every callback. */
typedef struct {
    int32_t count;
    int32_t words[MOST_WORDS];
} driver_output;
extern driver_output driver_records, driver_calls;

/* Each gives the library's status. */
int32_t driver_start(void);
int32_t driver_feed(void);
