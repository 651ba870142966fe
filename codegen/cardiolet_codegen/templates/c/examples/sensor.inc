/* Put your sensor's driver here. This makes up a spike each second, which stops after 20 s. */
static size_t read_sensor(int16_t *microvolts, size_t room) {
    static uint64_t taken;
    size_t count = 0;
    for (; count < room && taken < {{ elapsed_ms }} * CARDIOLET_SAMPLE_HZ / 1000; taken++) {
        int32_t from_peak_ms = abs((int32_t)(taken * 1000 / CARDIOLET_SAMPLE_HZ % 1000) - 500);
        bool beating = taken < 20 * CARDIOLET_SAMPLE_HZ;
        int32_t spike_uv = beating && from_peak_ms < 30 ? 40 * (30 - from_peak_ms) : 0;
        microvolts[count++] = (int16_t)(spike_uv + from_peak_ms / 10); /* a flat line would be a lead off */
    }
    return count;
}
