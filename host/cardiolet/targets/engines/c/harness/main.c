/* The driver as a program: the file `input` has the setup and then the rows. */
#include <stdio.h>

#include "driver.h"

static int save(const driver_output *output, FILE *file)
{
    if (output->count > MOST_WORDS)
        return fputs("a block gave more records than it can\n", stderr), 0;
    if (fwrite(output->words, 4, (size_t)output->count, file) != (size_t)output->count || fflush(file))
        return perror("cannot write its results"), 0;
    return 1;
}

int main(void)
{
    FILE *input = fopen("input", "rb"), *records = fopen("records", "wb"), *calls = fopen("calls", "wb");
    if (!input || !records || !calls || !fread(driver_setup, sizeof driver_setup, 1, input))
        return perror("cannot open its files"), 1;
    int32_t status = driver_start();
    while (!status && fread(driver_row, 2 * (size_t)driver_setup[SETUP_ROW_ITEMS], 1, input)) {
        status = driver_feed();
        if (!save(&driver_records, records) || !save(&driver_calls, calls))
            return 1;
    }
    if (status)
        fprintf(stderr, "the library returned status %d\n", (int)status);
    return status != 0;
}
