/* The promises of the two headers about bad arguments, callbacks, restarts and a borrowed monitor.
 * Standard input has the frames of a hello and a start. */
#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "cardiolet_hil.h"

static cardiolet_monitor monitor, other, before;
static cardiolet_hil hil;
static const int16_t flat[20 * CARDIOLET_SAMPLE_HZ];
static const int32_t counts[1];
static int starts, ends;
static uint32_t clock_us, ended_at;
#define FEED(its) cardiolet_feed(its, flat, sizeof flat / sizeof *flat)

static void count_changes(void *user, cardiolet_kind kind, bool active, uint32_t time, uint32_t now) {
    assert(user == &monitor && kind == CARDIOLET_KIND_LEAD_OFF && time <= now);
    assert(cardiolet_feed(user, flat, 1) == CARDIOLET_ERROR_IN_CALLBACK);
    assert(cardiolet_restart(user) == CARDIOLET_ERROR_IN_CALLBACK);
    assert(cardiolet_feed(&other, flat, 1) == CARDIOLET_OK);
    assert(!cardiolet_hil_testing(&hil));
    *(active ? &starts : &ends) += 1;
    ended_at = now;
}

static void make_anew(void *user, cardiolet_kind kind, bool active, uint32_t time, uint32_t now) {
    (void)kind, (void)active, (void)time, (void)now;
    assert(cardiolet_init(user, &monitor.settings) == CARDIOLET_OK);
}

static void bad_arguments(cardiolet_settings settings) {
    assert(FEED(&monitor) == CARDIOLET_ERROR_NOT_STARTED && FEED(NULL) == CARDIOLET_ERROR_NULL);
    assert(cardiolet_advise(&monitor) == CARDIOLET_ERROR_NOT_STARTED);
    assert(cardiolet_advise(NULL) == CARDIOLET_ERROR_NULL && cardiolet_restart(NULL) == CARDIOLET_ERROR_NULL);
    assert(cardiolet_init(NULL, &settings) == CARDIOLET_ERROR_NULL);
    assert(cardiolet_init(&monitor, NULL) == CARDIOLET_ERROR_NULL);
    assert(!cardiolet_heart_rate_bpm(NULL) && !cardiolet_episodes(NULL) && !cardiolet_analysing(NULL));

    memset(&monitor, 0xA5, sizeof monitor);
    assert(cardiolet_init(&monitor, &settings) == CARDIOLET_OK && FEED(&monitor) == CARDIOLET_OK);
    memcpy(&before, &monitor, sizeof monitor);
    assert(cardiolet_feed(&monitor, NULL, 1) == CARDIOLET_ERROR_NULL);
    assert(cardiolet_feed(&monitor, NULL, 0) == CARDIOLET_OK);
    assert(cardiolet_feed_counts(&monitor, counts, 1) == CARDIOLET_ERROR_UNITS);
#define REFUSED(member, value, error) \
    { cardiolet_settings bad = settings; bad.member = value; assert(cardiolet_init(&monitor, &bad) == error); }
    REFUSED(mains_hz, 55, CARDIOLET_ERROR_MAINS)
    REFUSED(pause_ms, INT32_MAX, CARDIOLET_ERROR_LIMITS)
    REFUSED(scale_pv, -1, CARDIOLET_ERROR_SCALE)
    REFUSED(scale_pv, 100000001, CARDIOLET_ERROR_SCALE)
    assert(!memcmp(&before, &monitor, sizeof monitor));
    assert(cardiolet_is_on(&monitor, CARDIOLET_KIND_LEAD_OFF) && !cardiolet_is_on(&monitor, (cardiolet_kind)41));

    assert(cardiolet_advise(&monitor) == (CARDIOLET_ADVISES ? CARDIOLET_OK : CARDIOLET_ERROR_NO_ANALYSIS));
    assert(cardiolet_analysing(&monitor) == CARDIOLET_ADVISES);
    settings.scale_pv = 1;
    assert(cardiolet_init(&monitor, &settings) == CARDIOLET_OK && FEED(&monitor) == CARDIOLET_ERROR_UNITS);
}

static void names(void) {
    assert(!strcmp(cardiolet_status_text(CARDIOLET_ERROR_TESTING), "a test has borrowed the monitor"));
    assert(!*cardiolet_status_text((cardiolet_status)(CARDIOLET_ERROR_TESTING + 1)));
    assert(!*cardiolet_kind_name((cardiolet_kind)-1) && !*cardiolet_label_name(CARDIOLET_LABEL_COUNT));
    assert(cardiolet_kind_priority(CARDIOLET_KIND_COUNT) == CARDIOLET_PRIORITY_UNKNOWN);
}

static void callbacks(cardiolet_settings settings) {
    settings.on_episode = make_anew;
    assert(cardiolet_init(&monitor, &settings) == CARDIOLET_OK && FEED(&monitor) == CARDIOLET_ERROR_INTERRUPTED);
    assert(!cardiolet_episodes(&monitor) && cardiolet_feed(&monitor, flat, 1) == CARDIOLET_OK);

    settings.on_episode = count_changes;
    assert(cardiolet_init(&monitor, &settings) == CARDIOLET_OK && FEED(&monitor) == CARDIOLET_OK);
    assert(starts == 1 && !ends && cardiolet_episodes(&monitor) == 1u << CARDIOLET_KIND_LEAD_OFF);
    assert(cardiolet_restart(&monitor) == CARDIOLET_OK && ends == 1 && !cardiolet_episodes(&monitor));
    assert(ended_at <= 20 * CARDIOLET_SAMPLE_HZ && ended_at > 19 * CARDIOLET_SAMPLE_HZ);
}

static int read_byte(void *user) { return getc(user); }
static void write_bytes(void *user, const uint8_t *bytes, size_t count) { assert(user && bytes && count); }
static uint32_t microseconds(void *user) { return user ? clock_us : 0; }

static void lending(void) {
    cardiolet_hil_port port = {"test", read_byte, NULL, microseconds, stdin};
    assert(cardiolet_hil_init(&hil, &monitor, &port) == CARDIOLET_ERROR_NULL && !cardiolet_hil_testing(NULL));
    port.write = write_bytes;
    assert(cardiolet_hil_init(&hil, &monitor, &port) == CARDIOLET_OK && FEED(&monitor) == CARDIOLET_OK);
    clock_us = UINT32_MAX - 5;
    assert(!cardiolet_hil_testing(&hil) && starts == 2 && ends == 1);
    assert(cardiolet_hil_testing(&hil) && ends == 2);
    assert(FEED(&monitor) == CARDIOLET_ERROR_TESTING && !cardiolet_analysing(&monitor));
    clock_us += 9999999;
    assert(cardiolet_hil_testing(&hil));
    clock_us += 1;
    assert(!cardiolet_hil_testing(&hil) && FEED(&monitor) == CARDIOLET_OK && starts == 3);
}

int main(void) {
    cardiolet_settings settings = cardiolet_default_settings();
    settings.user = &monitor;
    assert(cardiolet_init(&other, &settings) == CARDIOLET_OK);
    bad_arguments(settings);
    names();
    callbacks(settings);
    lending();
    return 0;
}
