import numpy as np
import pytest

from cardiolet_codegen import GeneratorError
from cardiolet_codegen.design import notch_taps, wavelet_taps
from cardiolet_codegen.design.packing import pack_networks
from cardiolet_codegen.design.quantise import INPUT_BOUND, as_bytes, quantise_filter, quantise_network


@pytest.mark.parametrize("wavelet", ["haar", *(f"db{order}" for order in range(2, 9))])
def test_filters_keep_their_gain_at_dc_and_fill_32_bits(wavelet):
    bound = 2**18
    low, high = (quantise_filter(taps, bound) for taps in wavelet_taps(wavelet))
    assert (sum(low.taps), sum(high.taps)) == (2**low.shift, 0)
    assert 2**29.9 < np.abs(low.taps).sum() * bound < 2**31
    np.testing.assert_allclose(
        np.array(low.taps) / 2**low.shift, wavelet_taps(wavelet)[0], atol=2**-low.shift
    )


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_the_notch_stops_the_mains(mains_hz):
    hum = np.sin(2 * np.pi * mains_hz / 360 * np.arange(100))
    np.testing.assert_allclose(np.convolve(hum + 1, notch_taps(mains_hz), "valid"), 1)


def network(weights, deviation=1.0):
    inputs = len(weights[0])
    layers = [{"weights": weights, "biases": [0.0] * len(weights)}]
    return {
        "means": [0.0] * inputs,
        "deviations": [deviation] * inputs,
        "activation": "relu",
        "layers": layers,
    }


@pytest.mark.parametrize("size", [0.1, 3, 100])
def test_weights_get_the_finest_scale_that_cannot_overflow(size):
    weights = np.random.default_rng(0).normal(0, size, (4, 30))
    (layer,) = quantise_network("head", network(weights.tolist())).layers
    rows = np.array(layer.rows)[:, 1:]
    assert 2**29.9 < np.abs(rows).sum(axis=1).max() * INPUT_BOUND < 2**31
    np.testing.assert_allclose(rows / 2**layer.shift, weights, atol=2 ** -(layer.shift + 1))


@pytest.mark.parametrize("size", [0.01, 0.5, 8])
def test_weights_rounded_to_bytes_are_stored_so_and_give_the_same_sums(size):
    random = np.random.default_rng(0)
    weights = random.normal(0, size, (4, 30))
    head = network(as_bytes(weights).tolist())
    head["layers"][0]["biases"] = random.normal(size=4).tolist()
    assert np.abs(as_bytes(weights) - weights).max() <= np.abs(weights).max() / 127
    assert pack_networks({"head": head}, 12).weight_bytes == 1
    assert pack_networks({"head": head, "other": network(weights.tolist())}, 12).weight_bytes == 2

    (layer,) = quantise_network("head", head).layers
    inputs = np.vstack([np.ones(5000, int), random.integers(-INPUT_BOUND, INPUT_BOUND, (30, 5000))])
    whole, reduced = (np.array(each.rows) @ inputs >> each.shift for each in (layer, layer.reduced()))
    np.testing.assert_array_equal(whole, reduced)


@pytest.mark.parametrize(
    "bad", [network([[1e6, 1.0]]), network([[1e308, 1.0]]), network([[1.0]], deviation=1e-6)]
)
def test_what_fixed_point_cannot_hold_is_refused_by_name(bad):
    with pytest.raises(GeneratorError, match="head culprit"):
        quantise_network("culprit", bad)


def test_a_notch_stays_symmetric_and_passes_dc_exactly():
    notch = quantise_filter(notch_taps(50), 2**19)
    assert notch.taps == notch.taps[::-1] and sum(notch.taps) == 2**notch.shift
