"""The monitor's answers to the signals that trouble detectors, through the integer code."""

import numpy as np
import pytest
from scipy.signal import resample_poly

import cardiolet
from cardiolet import records
from cardiolet.jobs.synthetic import VF_ONSET_S, VT_ONSET_S, synthetic_vf
from cardiolet.model.settings import Settings
from cardiolet.records.signals.spans import merged

FS = 360


@pytest.fixture(scope="module")
def model():
    return cardiolet.load_model()


@pytest.fixture(scope="module")
def analyze(model):
    def run(signal_uv, fs=FS, **settings):
        return cardiolet.analyze(cardiolet.from_array(signal_uv, fs, "uV"), model, Settings(**settings))

    return run


@pytest.fixture(scope="module")
def ecg():
    return records.excerpt().between(0, 89.7).astype(float)  # it ends between two beats


@pytest.fixture(scope="module")
def clean(analyze, ecg):
    return analyze(ecg)


def drawn(beat_times_s, duration_s, t_uv=250, t_width_s=0.05, p_uv=120, seed=0):
    """A textbook ECG with a 1 mV R wave. The QT interval follows the rate."""
    time_s = np.arange(round(duration_s * FS)) / FS
    signal = np.random.default_rng(seed).normal(0, 8, len(time_s))
    for beat_s, rr_s in zip(beat_times_s, np.gradient(beat_times_s), strict=True):
        pace = min(rr_s, 1) ** 0.5
        waves = [(-0.17 * pace, 0.025, p_uv), (-0.025, 0.008, -90), (0, 0.011, 1000), (0.028, 0.01, -220)]
        for at_s, width_s, size_uv in [*waves, (0.29 * pace, t_width_s * pace, t_uv)]:
            near = slice(*np.searchsorted(time_s, beat_s + at_s + np.array([-10, 10]) * width_s))
            signal[near] += size_uv * np.exp(-(((time_s[near] - beat_s - at_s) / width_s) ** 2) / 2)
    return signal


def times(analysis, first_s=0, last_s=np.inf):
    return np.array([beat.time_s for beat in analysis.beats if first_s <= beat.time_s < last_s])


def kinds(analysis):
    return [episode.kind for episode in analysis.episodes]


def assert_same_beats(found_s, expected_s):
    assert len(expected_s) > 10
    np.testing.assert_allclose(found_s, expected_s, atol=0.03)


def test_an_inverted_lead_gives_the_same_beats_and_labels(analyze, ecg, clean):
    inverted = analyze(-ecg)
    assert_same_beats(times(inverted), times(clean))
    assert [beat.label for beat in inverted.beats] == [beat.label for beat in clean.beats]
    assert {beat.label for beat in clean.beats} == {"N", "V"}


@pytest.mark.parametrize(("gain", "offset_uv"), [(0.25, 0), (4, 0), (1, 1_650_000), (1, -300_000)])
def test_gain_and_offset_change_no_beat(analyze, ecg, clean, gain, offset_uv):
    assert_same_beats(times(analyze(ecg * gain + offset_uv)), times(clean))


@pytest.mark.parametrize("fs", [128, 250, 500, 1000])
def test_any_rate_gives_the_same_beats(analyze, ecg, clean, fs):
    assert_same_beats(times(analyze(resample_poly(ecg, fs, FS), fs)), times(clean))


def test_what_lies_above_180_hz_does_not_fold_down(analyze, ecg, clean):
    fast = resample_poly(ecg, 1000, FS)
    # Without a filter, 345 Hz would land on 15 Hz, in the middle of the QRS band.
    fast += 2000 * np.sin(2 * np.pi * 345 / 1000 * np.arange(len(fast)))
    assert_same_beats(times(analyze(fast, 1000), 1, 89), times(clean, 1, 89))


def test_a_rate_under_100_hz_is_refused(ecg):
    with pytest.raises(cardiolet.CardioletError, match="90 Hz, outside 100"):
        cardiolet.from_array(ecg[::4], 90, "uV")


@pytest.mark.parametrize(("t_uv", "t_width_s"), [(1300, 0.05), (2000, 0.06), (1500, 0.04), (-1500, 0.05)])
def test_a_t_wave_taller_than_r_is_no_beat(analyze, t_uv, t_width_s):
    beats_s = np.arange(0.5, 40, 0.9)
    assert_same_beats(times(analyze(drawn(beats_s, 40, t_uv, t_width_s))), beats_s)


@pytest.mark.parametrize("level_uv", [0, 5000])
def test_a_flat_signal_has_no_beats_and_no_asystole(analyze, level_uv):
    flat = analyze(np.full(30 * FS, level_uv))
    assert (flat.beats, kinds(flat)) == ([], ["LEAD_OFF"])


@pytest.mark.parametrize("count", [1, 31, 200, 700])
def test_under_two_seconds_has_no_beats(analyze, ecg, count):
    short = analyze(ecg[:count])
    assert (short.beats, short.episodes) == ([], [])


@pytest.mark.parametrize("filling_uv", [np.nan, 5000, -2500, 32000])
@pytest.mark.parametrize("length_s", [2, 15])
def test_a_gap_or_a_rail_is_a_lead_off(analyze, ecg, clean, filling_uv, length_s):
    end_s = 20 + length_s
    broken = ecg.copy()
    broken[20 * FS : end_s * FS] = filling_uv
    found = analyze(broken)
    (episode,) = (episode for episode in found.episodes if episode.kind == "LEAD_OFF")
    assert (episode.start_s, episode.end_s) == pytest.approx((20, end_s), abs=0.5)
    assert not {"ASYSTOLE", "SHOCK_ADVISED", "VF"} & set(kinds(found))
    assert not len(times(found, 20, end_s))
    assert_same_beats(times(found, end_s + 3), times(clean, end_s + 3))


@pytest.mark.parametrize("width", [1, 4, 40])
def test_beats_return_within_five_seconds_of_a_huge_spike(analyze, ecg, clean, width):
    spiked = ecg.copy()
    spiked[20 * FS : 20 * FS + width] += 30_000
    assert_same_beats(times(analyze(spiked), 25), times(clean, 25))


@pytest.mark.parametrize("size_uv", [2000, 10_000])
def test_beats_return_within_five_seconds_of_a_noisy_start(analyze, ecg, clean, size_uv):
    noisy = ecg.copy()
    noisy[: 10 * FS] += np.random.default_rng(1).normal(0, size_uv, 10 * FS)
    assert_same_beats(times(analyze(noisy), 15), times(clean, 15))


@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.parametrize(("hz", "size_uv"), [(50, 1000), (60, 1000), (0.3, 3000)])
def test_hum_and_wander_advise_no_shock(analyze, ecg, clean, hz, size_uv, mains_hz):
    added = size_uv * np.sin(2 * np.pi * hz / FS * np.arange(len(ecg)))
    for signal in (ecg + added, added):
        assert not {"SHOCK_ADVISED", "VF", "VFL"} & set(kinds(analyze(signal, mains_hz=mains_hz)))
    if hz == mains_hz:
        assert_same_beats(times(analyze(ecg + added, mains_hz=mains_hz), 1, 89), times(clean, 1, 89))


@pytest.mark.parametrize("noise", ["bw", "ma", "em"])
def test_recorded_noise_advises_no_shock(analyze, ecg, physionet, noise):
    added = records.read(f"nstdb/{noise}", physionet, span_s=(0, 89.7)).samples
    assert "SHOCK_ADVISED" not in kinds(analyze(ecg + added))


def test_noise_that_buries_the_ecg_is_reported(analyze, ecg):
    noisy = ecg.copy()
    noisy[30 * FS : 60 * FS] += np.random.default_rng(2).normal(0, 1500, 30 * FS)
    episodes = analyze(noisy).episodes
    assert {each.kind for each in episodes} <= {"NOISE", "LEAD_OFF"}
    unread = merged((each.start_s, each.end_s) for each in episodes)
    assert unread[0] == pytest.approx((30, 60), abs=4)


@pytest.mark.parametrize(
    ("bpm", "settings", "expected"),
    [
        (30, {}, ["BRADY"]),
        (50, {}, []),
        (50, {"brady_bpm": 55}, ["BRADY"]),
        (120, {}, []),
        (120, {"tachy_bpm": 110}, ["TACHY"]),
        (160, {}, ["TACHY"]),
        (200, {}, ["TACHY"]),
    ],
)
def test_rate_alarms_follow_the_settings(analyze, bpm, settings, expected):
    beats_s = np.arange(0.5, 59.8, 60 / bpm)
    found = analyze(drawn(beats_s, 60), **settings)
    assert_same_beats(times(found), beats_s)
    assert kinds(found) == expected


@pytest.mark.parametrize(("pause_s", "limit_s", "alarms"), [(3, 4, 0), (3, 2.5, 1), (4.2, 4, 1), (30, 4, 1)])
def test_a_pause_over_the_limit_is_asystole(analyze, pause_s, limit_s, alarms):
    beats_s = np.concatenate([np.arange(0.8, 20.1, 0.8), 20 + pause_s + np.arange(0, 20, 0.8)])
    found = analyze(drawn(beats_s, 40 + pause_s), pause_s=limit_s)
    assert_same_beats(times(found), beats_s)
    assert kinds(found) == ["ASYSTOLE"] * alarms
    for episode in found.episodes:
        assert episode.start_s == pytest.approx(20, abs=0.1)
        assert limit_s < episode.raised_s - 20 < limit_s + 2.5


def test_irregular_intervals_without_p_waves_are_af(analyze):
    beats_s = np.cumsum(np.random.default_rng(3).uniform(0.45, 1.0, 200))
    assert kinds(analyze(drawn(beats_s, beats_s[-1] + 0.5, p_uv=0))) == ["AF"]


def test_a_run_into_vf_advises_a_shock_and_fine_vf_does_not(model, analyze):
    recording = synthetic_vf()
    raised_s = {
        episode.kind: episode.raised_s for episode in cardiolet.analyze(recording, model).episodes[::-1]
    }
    assert VT_ONSET_S < raised_s["SHOCK_ADVISED"] < VF_ONSET_S + 6
    assert VT_ONSET_S < raised_s["VF"] < VF_ONSET_S + 10
    assert "SHOCK_ADVISED" not in kinds(analyze(recording.samples[41 * FS :] / 15))


def standstill(ecg, beats_s, from_s):
    """Only the P waves go on."""
    kept = np.arange(len(ecg)) < from_s * FS
    for beat_s in beats_s:
        kept[max(int((beat_s - 0.3) * FS), 0) : int((beat_s - 0.07) * FS)] = True
    return np.interp(np.arange(len(ecg)), np.flatnonzero(kept), ecg[kept])


@pytest.mark.parametrize("record", ["100", "103", "117", "123", "234"])
def test_p_waves_alone_are_asystole_in_patients_that_it_never_saw(analyze, physionet, record):
    ecg = records.read(f"mitdb/{record}", physionet, span_s=(0, 150)).samples.astype(float)
    beats_s = records.read_annotations(f"mitdb/{record}", physionet).beat_times_s
    (episode,) = analyze(standstill(ecg, beats_s, beats_s[beats_s > 30][0] + 0.5)).episodes
    assert (episode.kind, episode.end_s) == ("ASYSTOLE", 150)
    assert episode.raised_s < 40


@pytest.mark.parametrize(("size_uv", "width_ms"), [(2000, 2), (20_000, 0.5), (30_000, 0.1), (30_000, 2)])
def test_pacing_pulses_are_no_beats(analyze, size_uv, width_ms):
    beats_s = np.arange(0.5, 40, 0.85)
    signal = resample_poly(drawn(beats_s[beats_s < 20], 40), 10_000, FS)
    for beat_s in beats_s:
        signal[int((beat_s - 0.06) * 10_000) :][: round(10 * width_ms)] += size_uv
    found = analyze(signal, 10_000)
    assert (kinds(found)[-1], len(times(found, 21))) == ("ASYSTOLE", 0)


@pytest.mark.parametrize("gain", [1 / 3, 1 / 6])
def test_a_drop_in_gain_is_followed(analyze, ecg, clean, gain):
    found = analyze(np.where(np.arange(len(ecg)) < 30 * FS, ecg, ecg * gain))
    assert_same_beats(times(found, 33), times(clean, 33))


@pytest.mark.parametrize(("hz", "size_uv"), [(2.7, 700), (4, 500), (6, 400)])
def test_a_tremor_with_beats_going_on_under_it_is_no_ventricular_rhythm(analyze, hz, size_uv):
    signal = drawn(np.arange(0.5, 50, 0.8), 50)
    signal[10 * FS :] += size_uv * np.sin(2 * np.pi * hz / FS * np.arange(40 * FS))
    assert set(kinds(analyze(signal))) <= {"NOISE"}


def test_a_qrs_that_the_recording_ends_in_is_no_v(analyze):
    beats_s = np.arange(0.5, 20.6, 0.8)
    for end_s in np.linspace(20.47, 20.6, 6):
        assert {beat.label for beat in analyze(drawn(beats_s, end_s)).beats} == {"N"}
