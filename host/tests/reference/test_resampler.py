"""The resampler and the scaling of counts: their design, and their templates against their float twins."""

from array import array
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import cardiolet
from cardiolet import records
from cardiolet.cli import main
from cardiolet.model.settings import Settings
from cardiolet.reference.counts import microvolts
from cardiolet.reference.output import decode
from cardiolet.reference.resampler import resampled
from cardiolet.targets import engines
from cardiolet.targets.engines import portable
from cardiolet_codegen.design.inputs import RESAMPLED_STREAM, ratio_of
from cardiolet_codegen.proof import ProofError, prove
from cardiolet_codegen.render.generator import generate_counts
from cardiolet_firmware import layout
from cardiolet_firmware.layout import INVALID, INVALID_COUNT

RATES_HZ = (125, 128, 200, 250, 256, 500, 512, 1000)


@cache
def model_at(input_hz):
    return cardiolet.load_model("himabindu").at(input_hz)  # the smallest


def tone(frequency_hz, input_hz, seconds=4, size_uv=10_000):
    return size_uv * np.sin(2 * np.pi * frequency_hz * np.arange(seconds * input_hz) / input_hz)


def rough(input_hz):
    """ECG, then gaps of every length, both rails in turn, and noise of full scale."""
    random = np.random.default_rng(input_hz)
    samples = records.excerpt().samples[: 6 * input_hz].copy()
    for length in (1, 2, 3, 9, 70):
        samples[(start := random.integers(1, 4 * input_hz)) : start + length] = INVALID
    samples[-input_hz:] = random.choice([-32767, 32767], input_hz)
    return samples


@pytest.mark.parametrize("input_hz", [*RATES_HZ, 100, 130, 2000])
def test_the_exported_taps_pass_the_ecg_and_stop_all_that_would_alias(input_hz):
    ratio = ratio_of(input_hz)
    taps = np.array(ratio.fixed_taps)[::-1].T.ravel() / ratio.up / 2**14
    gains = np.abs(np.fft.rfft(taps, 1 << 16))
    frequencies_hz = np.fft.rfftfreq(1 << 16, 1 / (input_hz * ratio.up))
    assert gains[frequencies_hz >= min(input_hz, 360) / 2].max() < 1e-3
    assert np.abs(gains[frequencies_hz <= min(0.3 * input_hz, 70)] - 1).max() < 0.012


@pytest.mark.parametrize(("input_hz", "frequency_hz"), [(125, 60), (128, 60), (500, 240), (1000, 300)])
def test_mains_and_its_harmonics_leave_nothing_at_another_frequency(input_hz, frequency_hz):
    outputs = resampled(np.rint(tone(frequency_hz, input_hz)).astype(np.int16), input_hz)[360:1080]
    sizes_uv = np.abs(np.fft.rfft(outputs)) / 360
    assert sizes_uv[np.arange(len(sizes_uv)) != 2 * frequency_hz].max() < 10


@pytest.mark.parametrize("input_hz", RATES_HZ)
def test_after_ten_minutes_every_sample_is_still_at_its_own_time(input_hz):
    outputs = resampled(np.rint(tone(11, input_hz, 600)).astype(np.int16), input_hz)
    assert 0 < 600 * 360 - len(outputs) <= 64
    assert np.abs(outputs - tone(11, 360, 600)[: len(outputs)])[100:].max() < 25


@pytest.mark.parametrize("input_hz", [125, 250, 512, 1000])
def test_no_invalid_sample_is_lost_or_spreads(input_hz):
    samples = np.full(20 * input_hz, 3000, np.int16)
    lone = np.arange(50, 9 * input_hz, 41)
    samples[lone] = samples[10 * input_hz : 12 * input_hz] = INVALID
    outputs = resampled(samples, input_hz)
    assert set(outputs) == {3000, INVALID}
    assert (outputs[np.ceil(lone * 360 / input_hz).astype(int)] == INVALID).all()
    assert (outputs[:3400] == INVALID).sum() <= len(lone) * np.ceil(360 / input_hz)
    assert np.array_equal(np.flatnonzero(outputs[3500:] == INVALID)[:720] + 3500, np.arange(3600, 4320))
    assert (outputs[4321:] == 3000).all()


@pytest.mark.slow
@pytest.mark.parametrize("input_hz", RATES_HZ)
def test_the_template_follows_its_twin_whatever_the_block_size(input_hz):
    program, samples = model_at(input_hz).program, rough(input_hz)
    words = engines.run("portable", program, samples, trace=True)
    assert np.array_equal(words, engines.run("portable", program, samples, trace=True, block=7))
    device, twin = decode(program, words)[RESAMPLED_STREAM].values.ravel(), resampled(samples, input_hz)
    assert np.array_equal(device == INVALID, twin == INVALID) and (twin == INVALID).any()
    assert np.abs(device - twin)[:1500].max() <= 1


@pytest.mark.slow
@pytest.mark.parametrize(("target", "input_hz"), [("virtual", 1000), ("rv32", 125), ("xtensa", 512)])
def test_hil_compares_the_resampler(target, input_hz, require):
    require(engines.available("desktop" if target == "virtual" else target), f"no {target}")
    recording = replace(records.excerpt(), inputs={input_hz: rough(input_hz)})
    result = cardiolet.hil(model_at(input_hz), recording, target, settings=Settings(input_hz=input_hz))
    assert result.passed and result.input_hz == input_hz
    assert next(stage for stage in result.stages if stage.name == "resampler").compared > 2000


def test_hil_and_the_proof_each_catch_a_wrong_tap():
    model, ratio = cardiolet.load_model("himabindu").at(250), ratio_of(250)
    program, row = model.program, ratio.fixed_taps[3]

    def planted(changed):
        values = tuple(tap for each in ratio.fixed_taps for tap in (changed if each is row else each))
        arrays = (
            replace(each, values=values) if each.name == "input_taps" else each for each in program.arrays
        )
        return replace(program, arrays=tuple(arrays))

    vars(model)["program"] = planted([*row[:9], row[9] + 40, row[10] - 40, *row[11:]])
    result = cardiolet.hil(model, records.excerpt(), "rv32", settings=Settings(input_hz=250), seconds=8)
    assert result.first_divergence.name == "resampler"
    with pytest.raises(ProofError, match=r"resampler\.py\.j2"):
        prove(planted([*row[:9], 60_000, *row[10:]]))


@pytest.mark.parametrize("input_hz", [128, 256, 512])
def test_it_keeps_to_its_instructions(input_hz):
    samples = records.excerpt().samples[: 10 * input_hz]
    counts = engines.count("rv32", model_at(input_hz).program, samples, block=32)
    assert 0 < counts["resample"].total / 10 <= 150_000


def test_at_360_hz_there_is_none():
    model = cardiolet.load_model("himabindu")
    assert "resample" not in model.program.stages
    assert model.at(250).at(360).program == model.program
    assert model.at(250).model_dump_json() == model.model_dump_json()


@pytest.mark.slow
@pytest.mark.parametrize("input_hz", [128, 1000])
def test_beats_and_advice_keep_their_times(input_hz):
    recording = replace(records.excerpt(), samples=records.excerpt().samples[: 40 * 360])
    settings = Settings(input_hz=input_hz)
    plain, own = (cardiolet.analyze(recording, settings=each) for each in (None, settings))
    assert len(plain.beats) == len(own.beats) > 50 and own.episodes == plain.episodes == []
    assert (
        np.median([abs(one.time_s - two.time_s) for one, two in zip(plain.beats, own.beats, strict=True)])
        < 0.003
    )
    assert cardiolet.advise(recording, [0, 20], settings=settings) == cardiolet.advise(recording, [0, 20])


@pytest.mark.parametrize(("rate", "cause"), [("50", "100 to 2000 Hz"), ("251", "is 250 Hz")])
def test_a_rate_that_cannot_be_built_gets_one_line(rate, cause, capsys, tmp_path):
    assert main(["build", "--board", "esp32", "--out", str(tmp_path), "--input-hz", rate]) == 2
    assert cause in capsys.readouterr().err


def scaled(counts, scale_uv):
    module = portable.load(generate_counts().portable)
    shift = max(int(np.ceil(np.log2(0.5 / scale_uv))), 0)
    whole, fraction = divmod(round(scale_uv * 2**shift * 2**layout.SCALE_BITS), 2**layout.SCALE_BITS)
    outputs = []
    for block in np.array_split(counts, -(-len(counts) // layout.BLOCK_SAMPLES)):
        module["counts"][: len(block)] = array("i", block.tolist())
        module["scaling"][:] = array("i", (len(block), shift, whole, fraction))
        module["step"]()
        outputs += module["microvolts"][: len(block)]
    return np.array(outputs, np.uint16).view(np.int16)


@pytest.mark.parametrize("scale_uv", [0.04808, 0.3815, 4.88])
def test_counts_follow_their_twin_through_offset_drift_a_jump_a_pulse_and_a_rail(scale_uv):
    ecg_uv = records.excerpt().samples[:20_000].astype(float)
    signal_uv = ecg_uv + 300_000 + np.clip(np.arange(20_000) - 5000, 0, 5000) * 10  # 50 mV in 14 s
    signal_uv[14_000:] -= 600_000
    signal_uv[16_000] += 200_000
    signal_uv[18_000:19_000] = signal_uv[17_999] + 20_000
    counts = np.rint(signal_uv / scale_uv).astype(np.int64)
    counts[17_000:17_050] = INVALID_COUNT
    device, twin = scaled(counts, scale_uv), microvolts(counts, scale_uv)
    assert np.flatnonzero(device == INVALID).tolist() == [
        *range(14_000, 14_008),
        16_000,
        *range(17_000, 17_050),
    ]
    assert np.array_equal(device == INVALID, twin == INVALID)
    assert np.abs(device - twin)[:5000].max() <= 2
    assert np.abs(np.diff(device - twin))[:13_999].max() <= 4  # its offset follows in whole microvolts
    assert np.abs(device[:5000] - (ecg_uv[:5000] - ecg_uv[0])).max() <= 2 + scale_uv
    assert np.ptp(device[18_001:19_000]) == 0
