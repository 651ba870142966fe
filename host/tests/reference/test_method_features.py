"""The published methods' features: right by an independent route, and the same in fixed point."""

from functools import cache

import numpy as np
import pytest
import pywt
from scipy.signal import find_peaks, periodogram

from cardiolet import records
from cardiolet.jobs.hil.closeness import compare
from cardiolet.model import Model, load_model
from cardiolet.model.model import Layer, Network, group_heads
from cardiolet.model.recipe import Head
from cardiolet.reference import monitor
from cardiolet.reference.features import measure
from cardiolet.reference.output import decode
from cardiolet.reference.signal import Signal
from cardiolet.reference.windows import Windows
from cardiolet.targets import engines
from cardiolet_codegen.proof import prove

pytestmark = pytest.mark.slow

STATISTICS = ("mean", "median", "mode", "deviation", "mean_deviation", "median_deviation", "l1", "l2")
WIDTHS = {
    "seven_bands": 7,
    "tv": 1,
    **{f"detail_{name}": 1 for name in STATISTICS},
    "wave_durations": 27,
    "spectrum_peaks": 20,
    "packet_entropies": 24,
    "dwt_entropies": 18,
}
WAVELETS = ("haar", *(f"db{order}" for order in range(2, 9)))
SOURCE = {"records": ["unused"]}


def window_head(wavelet, window_s, features=tuple(WIDTHS)):
    return Head(
        on="window",
        classes=("a", "b"),
        features=features,
        wavelet=wavelet,
        window_s=window_s,
        hop_s=window_s,
        data=[SOURCE],
    )


def model_with(beat_wavelet, **window_heads):
    base = load_model("himabindu")
    heads = base.recipe.heads | window_heads
    heads["beat"] = heads["beat"].model_copy(update={"wavelet": beat_wavelet})
    networks = dict(base.networks)
    for name, head in window_heads.items():
        width = sum(WIDTHS[feature] for feature in head.features)
        layer = Layer(weights=np.random.default_rng(1).normal(size=(2, width)).tolist(), biases=[0, 0])
        networks[name] = Network(means=[0] * width, deviations=[4] * width, activation="relu", layers=[layer])
    return Model(
        recipe=base.recipe.model_copy(update={"heads": heads}), networks=networks, records=[], versions={}
    )


@cache
def model_of_everything(wavelet, window_s):
    return model_with(wavelet, all=window_head(wavelet, window_s))


@pytest.fixture(scope="module")
def ecg():
    return records.excerpt().samples


def windows_of(samples, wavelet="db4"):
    signal, base = Signal(np.asarray(samples).astype(np.int16)), load_model("himabindu")
    group = group_heads({"": window_head(wavelet, 9.96)})[0]
    return Windows(
        signal, group, lambda: monitor.detect_beats(signal, base.recipe.heads["qrs"], base.networks["qrs"])
    )


def second_window(name, samples, wavelet="db4"):
    return measure("window", name, windows_of(samples[: 2 * 3584], wavelet)).table.values[1]


def sine(hz):
    return 1000 * np.sin(2 * np.pi * hz / 360 * np.arange(2 * 3584))


def pulses(interval, *waves):
    """Raised cosines, each as (samples from the QRS, width, microvolts)."""
    phases = np.arange(2 * 3584)[:, None] - np.arange(100, 2 * 3584, interval)
    return sum(
        (height * np.cos(np.pi * np.clip((phases - delay) / width, -0.5, 0.5)) ** 2).sum(axis=1)
        for delay, width, height in waves
    )


@pytest.mark.parametrize(("band", "hz"), list(enumerate((0.7, 2.1, 3.5, 4.9, 7, 9.8, 14))))
def test_a_sine_falls_in_its_band(band, hz):
    shares = second_window("seven_bands", sine(hz))
    assert shares.argmax() == band
    assert 0.7 < shares.sum() <= 1


def test_tv_is_the_energy_of_a_beat_and_its_t_wave():
    samples = pulses(358, (0, 40, 1000), (100, 70, 400))
    ecg_mv = Signal(samples.astype(np.int16)).ecg / 1000
    by_hand = (ecg_mv[100 + 358 * 12 - 24 :][:168] ** 2).sum() / 360
    assert second_window("tv", samples)[0] == pytest.approx(by_hand, rel=0.1)


def test_the_statistics_are_those_of_a_six_level_haar_transform(ecg):
    cleaned = Signal(ecg[: 2 * 3584]).ecg[3584:] / 100
    details = np.concatenate(pywt.wavedec(cleaned, "haar", level=6)[1:5])
    counts, edges = np.histogram(details, 16)
    expected = {
        "mean": details.mean(),
        "median": np.median(details),
        "mode": edges[counts.argmax() :][:2].mean(),
        "deviation": details.std(),
        "mean_deviation": np.abs(details - details.mean()).mean(),
        "median_deviation": np.median(np.abs(details - np.median(details))),
        "l1": np.linalg.norm(details, 1) / len(details),
        "l2": np.linalg.norm(details) / len(details) ** 0.5,
    }
    found = {name: second_window(f"detail_{name}", ecg, "haar")[0] for name in STATISTICS}
    assert found == pytest.approx(expected, abs=0.005)


def test_the_entropies_are_those_of_a_packet_tree(ecg):
    segment = Signal(ecg[: 2 * 3584]).coarse[896:]
    tree = pywt.WaveletPacket(segment / np.abs(segment).max(), "db4", "periodization")
    nodes = [np.abs(node.data).clip(1 / 1024, 2) for node in tree.get_level(3)]
    expected = [
        (-16 * np.mean(s**2 * np.log(s**2)), np.mean(np.log(s**2)), np.mean(s > 1 / 16)) for s in nodes
    ]
    assert second_window("packet_entropies", ecg) == pytest.approx(np.ravel(expected))


def test_spectrum_peaks_are_the_periodograms_first_maxima(ecg):
    frequencies_hz, power = periodogram(Signal(ecg[: 2 * 3584]).ecg[3584:], 360, detrend=False)
    maxima = find_peaks(np.append(2 * power[0], power[1:]))[0][:10]
    levels, found_hz = second_window("spectrum_peaks", ecg).reshape(2, 10)
    assert found_hz == pytest.approx(frequencies_hz[maxima])
    assert np.ptp(levels - np.log2(power[maxima])) < 0.1


@pytest.mark.parametrize("polarity", [1, -1])
def test_wave_durations_measure_waves_of_known_width(polarity):
    samples = polarity * pulses(324, (0, 24, 1200), (-60, 40, 150), (105, 72, 350))
    rr, p_wave, t_wave = second_window("wave_durations", samples).reshape(3, 9)
    assert rr == pytest.approx([0.9] * 8 + [0], abs=0.004)
    assert p_wave[:8] == pytest.approx(40 / 360, abs=0.025)
    assert t_wave[:8] == pytest.approx(72 / 360, abs=0.04)


def test_the_product_falls_with_the_square_of_a_beats_size():
    samples = pulses(300, (0, 24, 1500))
    samples[3550:3850] *= 0.6
    beats = monitor.run(load_model("himabindu"), samples.astype(np.int16))
    products, labels = beats["beat.features"].values[:, 0], beats["beat"].values[:, 0]
    assert products[11:14] == pytest.approx([1, 0.36, 1], abs=0.02)
    assert np.flatnonzero(labels).tolist() == [12]


def assert_close(model, samples, engine):
    rails = np.repeat(np.tile([32767, -32767], 48), 12)
    samples = np.concatenate([samples, rails, samples[:2304] * 9, np.zeros(6000)]).astype(np.int16)
    device = decode(model.program, engines.run(engine, model.program, samples, trace=True))
    stages = compare(model, samples, 60, device)
    assert [stage for stage in stages if not (stage.passed and stage.compared)] == []


@pytest.mark.parametrize("wavelet", WAVELETS)
def test_fixed_point_follows_the_reference_with_every_wavelet(wavelet, ecg):
    assert_close(model_of_everything(wavelet, 3.2), ecg[:21600], engines.fastest())


@pytest.mark.parametrize("window_s", [1, 16])
def test_fixed_point_follows_the_reference_at_either_window_limit(window_s, ecg):
    assert_close(model_of_everything("db8", window_s), ecg[:46080], engines.fastest())


def test_two_heads_share_scratch_memory_with_their_features_in_any_order(ecg):
    model = model_with(
        "haar", short=window_head("db2", 2.13), long=window_head("db5", 6.4, tuple(WIDTHS)[::-1])
    )
    assert_close(model, ecg[:21600], engines.fastest())


def test_the_longest_wavelet_and_window_are_proved_and_make_no_long_call(ecg):
    program = model_of_everything("db8", 16).program
    assert "no overflow" in prove(program).summary
    counts = engines.count("rv32", program, ecg[:5760])
    assert counts["all_packet_entropies"].calls == 8
    assert max(count.longest for count in counts.values()) < 280_000


@pytest.mark.parametrize("engine", ["desktop", "rv32", "xtensa"])
def test_every_engine_gives_the_same_bits_on_ecg_rails_and_a_flat_line(engine, ecg, require):
    require(engines.available(engine), f"no {engine} engine")
    rails = np.repeat(np.tile([32767, -32767], 48), 12)
    samples = np.concatenate([ecg[:2304], rails, np.zeros(2304)]).astype(np.int16)
    program = model_of_everything("db4", 3.2).program
    expected = engines.run("portable", program, samples, trace=True)
    assert np.array_equal(engines.run(engine, program, samples, block=37, trace=True), expected)


@pytest.mark.parametrize("count", [128, 1200, 5000])
def test_short_and_flat_signals_give_finite_features(count):
    output = monitor.run(model_of_everything("db4", 3.2), np.zeros(count, dtype=np.int16))
    assert output["all.features"].values.shape == (count // 1152, sum(WIDTHS.values()))
    assert np.isfinite(output["all.features"].values).all()
