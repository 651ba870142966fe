/* Feeds standard input to a monitor, and noise to a second one in between. It prints each callback as JSON,
 * and writes the traced records to the file `words`. */
#include <stdio.h>
#include <stdlib.h>

#include "cardiolet.h"

static cardiolet_monitor monitor, neighbour;
static FILE *words;

static void on_frame(cardiolet_monitor *its) {
    fwrite(its->path.events, 4, (size_t)its->path.io[CARDIOLET_IO_EVENT_WORDS], words);
}

static void on_beat(void *user, uint32_t time, cardiolet_label label) {
    printf("[\"beat\", %u, \"%s\", %d]\n", time, cardiolet_label_name(label), cardiolet_heart_rate_bpm(user));
}

static void on_episode(void *user, cardiolet_kind kind, bool active, uint32_t time, uint32_t now) {
    if (cardiolet_is_on(user, kind) != active) abort();
    printf("[\"episode\", \"%s\", %d, %u, %u]\n", cardiolet_kind_name(kind), active, time, now);
}

static void on_advice(void *user, cardiolet_advice advice, cardiolet_reason reason, uint32_t time, uint32_t now) {
    printf("[\"advice\", \"%s\", \"%s\", %u, %u, %d]\n", cardiolet_advice_name(advice),
           cardiolet_reason_name(reason), time, now, cardiolet_analysing(user));
}

int main(int argc, char **argv) {
    cardiolet_settings settings = cardiolet_default_settings();
    int32_t block, clock, analyses, advise_at;
    int32_t *arguments[] = {&block, &clock, &analyses, &advise_at, &settings.scale_pv, &settings.mains_hz,
                            &settings.brady_bpm, &settings.tachy_bpm, &settings.pause_ms, &settings.vt_bpm,
                            &settings.vt_beats};
    if (argc != 12 || cardiolet_init(&neighbour, &settings)) return 2;
    for (int i = 1; i < argc; i++) *arguments[i - 1] = atoi(argv[i]);
    settings.on_beat = on_beat;
    settings.on_episode = on_episode;
    settings.on_advice = on_advice;
    settings.user = &monitor;
    if (cardiolet_init(&monitor, &settings)) return 3;
    monitor.path.io[CARDIOLET_IO_CLOCK] = clock;
    monitor.path.io[CARDIOLET_IO_ANALYSES] = analyses;
    monitor.path.io[CARDIOLET_IO_TRACE] = 1;
    monitor.on_frame = on_frame;
    words = fopen("words", "wb");

    size_t width = settings.scale_pv ? 4 : 2, count;
    void *samples = malloc(width * (size_t)block);
    for (size_t fed = 0; (count = fread(samples, width, (size_t)block, stdin)); fed += count) {
        if (advise_at >= 0 && fed == (size_t)advise_at && cardiolet_advise(&monitor)) return 4;
        if ((settings.scale_pv ? cardiolet_feed_counts(&monitor, samples, count)
                               : cardiolet_feed(&monitor, samples, count))) return 5;
        int16_t noise[7];
        for (int i = 0; i < 7; i++) noise[i] = (int16_t)(rand() % 4000);
        if (cardiolet_feed(&neighbour, noise, 7)) return 6;
    }
    printf("[\"scale\", %d, %d, %d]\n", monitor.counts.scaling[CARDIOLET_SCALING_SHIFT],
           monitor.counts.scaling[CARDIOLET_SCALING_WHOLE], monitor.counts.scaling[CARDIOLET_SCALING_FRACTION]);
    free(samples);
    return fclose(words);
}
