/* This and the headers beside it stand in for as much of ESP-IDF as the example uses. */
#pragma once
#define CONFIG_IDF_TARGET "stand-in"

void app_main(void);

int main(void) {
    app_main();
    return 1;
}
