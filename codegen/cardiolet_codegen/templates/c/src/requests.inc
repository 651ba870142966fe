{# Part of cardiolet_hil.c. Twins: the firmware's greeting.py, streaming.py and packing.py. #}
/* ---- Writing a reply ---- */

static void put(cardiolet_hil *hil, uint8_t byte) {
    if (hil->body_bytes < sizeof hil->body) {
        hil->body[hil->body_bytes++] = byte;
    } else {
        hil->overflowed = true;
    }
}

static void put_text(cardiolet_hil *hil, const char *text) {
    while (*text) put(hil, (uint8_t)*text++);
}

/* Inside a string of JSON. */
static void put_quoted(cardiolet_hil *hil, uint8_t byte) {
    if (byte == '"' || byte == '\\') put(hil, '\\');
    put(hil, byte >= ' ' && byte <= '~' ? byte : '?');
}

static void put_number(cardiolet_hil *hil, const char *before, uint32_t number) {
    uint32_t power = 1;
    while (number / power >= 10) power *= 10;
    put_text(hil, before);
    for (; power; power /= 10) put(hil, (uint8_t)('0' + number / power % 10));
}

static void put_records(cardiolet_monitor *monitor) {
    for (int32_t i = 0; i < monitor->path.io[CARDIOLET_IO_EVENT_WORDS]; i++) {
        for (int shift = 0; shift < 32; shift += 8) {
            put(monitor->settings.user, (uint8_t)((uint32_t)monitor->path.events[i] >> shift));
        }
    }
}

static void put_change(void *user, cardiolet_kind kind, bool active, uint32_t time, uint32_t now) {
    static const uint8_t on_the_wire[] = { {{- greeting.numbers | join(", ") -}} };
    cardiolet_hil *hil = user;
    if (hil->head_bytes + CHANGE_BYTES > sizeof hil->head) {
        hil->overflowed = true;
        return;
    }
    const uint32_t words[] = {on_the_wire[kind], active, time, now};
    for (int i = 0; i < 4; i++, hil->head_bytes += 4) store_word(hil->head + hil->head_bytes, words[i]);
    hil->head[0]++;
}

/* ---- Reading a request ---- */

/* The whole number at this place in the list after a key of its JSON, or -1. One that has no key is `absent`. */
static int32_t option(const cardiolet_hil *hil, const char *key, int place, int32_t absent) {
    const uint8_t *next = hil->request, *end = next + hil->request_bytes;
    size_t matched = 0;
    while (key[matched]) {
        if (next == end) return absent;
        matched = *next == key[matched] ? matched + 1 : *next == key[0];
        next++;
    }
    int32_t number = -1;
    for (; place >= 0; place--) {
        while (next < end && (*next == ':' || *next == ' ' || *next == '[' || *next == ',')) next++;
        if (next == end || *next < '0' || *next > '9') return -1;
        for (number = 0; next < end && *next >= '0' && *next <= '9'; next++) {
            if (number > (int32_t)CARDIOLET_TIME_MASK / 10) return -1;
            number = 10 * number + (*next - '0');
        }
    }
    return number <= (int32_t)CARDIOLET_TIME_MASK ? number : -1;
}

/* Each sample is its step from the one before, in one or two bytes, or else a zero and the sample itself.
 * Gives how many there were, or -1. */
static int unpack(const uint8_t *next, const uint8_t *end, int16_t *samples) {
    int count = 0;
    for (int32_t sample = 0; next < end; count++) {
        int32_t first = *next++;
        int more = first >= {{ "0x%X" % packing._SMALL_FROM }} ? 0 : first ? 1 : 2;
        if (count == BLOCK_SAMPLES || end - next < more) return -1;
        if (more == 0) sample += first - {{ "0x%X" % packing._SMALL_ZERO }};
        if (more == 1) sample += first * 256 + next[0] - {{ "0x%X" % packing._LARGE_ZERO }};
        if (more == 2) sample = next[0] * INT32_C(256) + next[1];
        next += more;
        samples[count] = (int16_t)((int32_t)(((uint32_t)sample + 0x8000) & 0xFFFF) - 0x8000);
    }
    return count;
}

/* ---- The requests. Each gives NULL, or why it refuses. ---- */

static void end_test(cardiolet_hil *hil) {
    if (hil->testing) cardiolet_init(hil->monitor, &hil->settings);
    hil->testing = false;
}

static const char *greet(cardiolet_hil *hil) {
    end_test(hil);
    put_text(hil, "{"
{% for member in greeting.members %}
{% for piece in member | batch(80) %}
                  {{ piece | join | literal }}
{% endfor %}
{% endfor %}
                  "\"chip\": \"");
    for (const char *next = hil->port.chip; *next; next++) put_quoted(hil, (uint8_t)*next);
    put_text(hil, "\", \"token\": \"");
    for (size_t i = 0; i < hil->request_bytes; i++) put_quoted(hil, hil->request[i]);
    put_text(hil, "\"}");
    return NULL;
}

static const char *start_test(cardiolet_hil *hil) {
    cardiolet_monitor *monitor = hil->monitor;
    cardiolet_settings settings = cardiolet_default_settings();
    int32_t pause_samples = option(hil, "\"alarm_limits\"", 2, -1);
    int32_t clock = option(hil, "\"clock\"", 0, -1), analyses = option(hil, "\"analyses\"", 0, 0);
    if (clock < 0 || clock % 4096 || analyses < 0) return "the clock or the count of analyses is out of range";
    settings.mains_hz = option(hil, "\"mains_hz\"", 0, -1);
    settings.brady_bpm = option(hil, "\"alarm_limits\"", 0, -1);
    settings.tachy_bpm = option(hil, "\"alarm_limits\"", 1, -1);
    settings.pause_ms = pause_samples <= INT16_MAX ? (pause_samples * 1000 + PATH_HZ / 2) / PATH_HZ : -1;
    settings.vt_bpm = option(hil, "\"vt_bpm\"", 0, settings.vt_bpm);
    settings.vt_beats = option(hil, "\"vt_beats\"", 0, settings.vt_beats);
    settings.on_episode = put_change;
    settings.user = hil;

    if (!hil->testing) {
        cardiolet_restart(monitor); /* or a buzzer would stay on for an alarm that nothing will end */
        hil->settings = monitor->settings;
    }
    cardiolet_status status = cardiolet_init(monitor, &settings);
    if (status != CARDIOLET_OK) return cardiolet_status_text(status);
    monitor->path.io[CARDIOLET_IO_CLOCK] = clock;
    monitor->path.io[CARDIOLET_IO_ANALYSES] = analyses;
    monitor->on_frame = put_records;
    hil->testing = monitor->lent = monitor->path_times = true;
    hil->samples = hil->blocks = hil->total_us = hil->worst_us = 0;
    return NULL;
}

/* From a trace flag and packed samples, to a count of alarm changes, those, and the records. */
static const char *take_block(cardiolet_hil *hil) {
    int16_t samples[BLOCK_SAMPLES];
    int count = hil->request_bytes ? unpack(hil->request + 1, hil->request + hil->request_bytes, samples) : -1;
    if (count < 0) return "that is no block of samples";
    int32_t *io = hil->monitor->path.io, clock = io[CARDIOLET_IO_CLOCK];
    io[CARDIOLET_IO_TRACE] = hil->request[0] & 1;
    hil->head[hil->head_bytes++] = 0;

    uint32_t started_us = hil->port.microseconds(hil->port.user);
    hil->monitor->lent = false;
    cardiolet_feed(hil->monitor, samples, (size_t)count);
    hil->monitor->lent = true;
    uint32_t spent_us = hil->port.microseconds(hil->port.user) - started_us;

    hil->samples += (uint32_t)(io[CARDIOLET_IO_CLOCK] - clock) & CARDIOLET_TIME_MASK;
    hil->blocks++;
    hil->total_us += spent_us;
    if (spent_us > hil->worst_us) hil->worst_us = spent_us;
    return NULL;
}

static const char *finish_test(cardiolet_hil *hil) {
    put_number(hil, "{\"samples\": ", hil->samples);
    put_number(hil, ", \"mean_block_us\": ", hil->blocks ? hil->total_us / hil->blocks : 0);
    put_number(hil, ", \"worst_block_us\": ", hil->worst_us);
    put_text(hil, ", \"free_bytes\": null}");
    end_test(hil);
    return NULL;
}

static const char *serve(cardiolet_hil *hil, uint8_t kind) {
    if (kind == HELLO) return greet(hil);
    if (kind == START) return start_test(hil);
    if (kind == BLOCK && hil->testing) return take_block(hil);
    if (kind == FINISH && hil->testing) return finish_test(hil);
    return "this firmware only takes streamed samples";
}
