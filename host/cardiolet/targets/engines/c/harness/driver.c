#include "driver.h"

#include "cardiolet.h"

int32_t driver_setup[SETUP_WORDS];
uint16_t driver_row[ROW_ITEMS];
driver_output driver_records, driver_calls;
cardiolet_monitor driver_monitor;

static void driver_keep(driver_output *output, const int32_t *words, int32_t count)
{
    /* The count goes on past the room, so that the host sees what was lost. */
    for (int32_t index = 0; index < count && output->count <= MOST_WORDS; index++, output->count++)
        if (output->count < MOST_WORDS)
            output->words[output->count] = words[index];
}

static void driver_on_frame(cardiolet_monitor *monitor)
{
    driver_keep(&driver_records, monitor->path.events, monitor->path.io[CARDIOLET_IO_EVENT_WORDS]);
}

static void driver_note(void *user, int32_t callback, int32_t what, int32_t detail, uint32_t time, uint32_t now)
{
    const int32_t words[] = {callback, what, detail, (int32_t)time, (int32_t)now};
    driver_keep(user, words, 5);
}

static void driver_on_beat(void *user, uint32_t time, cardiolet_label label)
{
    driver_note(user, ON_BEAT, label, 0, time, 0);
}

static void driver_on_episode(void *user, cardiolet_kind kind, bool active, uint32_t time, uint32_t now)
{
    driver_note(user, ON_EPISODE, kind, active, time, now);
}

static void driver_on_advice(void *user, cardiolet_advice advice, cardiolet_reason reason, uint32_t time,
                             uint32_t now)
{
    driver_note(user, ON_ADVICE, PLACE_OF(advice), reason, time, now);
}

int32_t driver_start(void)
{
    cardiolet_settings settings = cardiolet_default_settings();
    settings.mains_hz = driver_setup[SETUP_MAINS_HZ];
    settings.brady_bpm = driver_setup[SETUP_BRADY_BPM];
    settings.tachy_bpm = driver_setup[SETUP_TACHY_BPM];
    settings.pause_ms = driver_setup[SETUP_PAUSE_MS];
    settings.vt_bpm = driver_setup[SETUP_VT_BPM];
    settings.vt_beats = driver_setup[SETUP_VT_BEATS];
    settings.on_beat = driver_on_beat;
    settings.on_episode = driver_on_episode;
    settings.on_advice = driver_on_advice;
    settings.user = &driver_calls;
    cardiolet_status status = cardiolet_init(&driver_monitor, &settings);
    driver_monitor.path.io[CARDIOLET_IO_CLOCK] = driver_setup[SETUP_CLOCK];
    driver_monitor.path.io[CARDIOLET_IO_ANALYSES] = driver_setup[SETUP_ANALYSES];
    if (driver_setup[SETUP_RECORDS])
        driver_monitor.on_frame = driver_on_frame;
    return status;
}

int32_t driver_feed(void)
{
    driver_records.count = driver_calls.count = 0;
    driver_monitor.path.io[CARDIOLET_IO_TRACE] = driver_row[1];
    return cardiolet_feed(&driver_monitor, (const int16_t *)driver_row + BLOCK_HEADER, driver_row[0]);
}
