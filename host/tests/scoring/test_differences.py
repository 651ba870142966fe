"""The interval of a difference between two models."""

import numpy as np
import pytest

from cardiolet.scoring.differences import difference


def test_one_patient_of_many_beats_does_not_make_it_sure():
    old = dict.fromkeys("abcdefgh", (900, 1000))
    found = difference("Se", old, old | {"a": (100, 1000)})
    assert (found.difference, found.high, found.patients) == (pytest.approx(-10), 0, 8)
    assert found.low < -19


def test_it_pairs_the_patients():
    hits = np.linspace(10, 90, 30)
    old, new = ({str(number): (each + gain, 100) for number, each in enumerate(hits)} for gain in (0, 2))
    found = difference("Se", old, new)
    assert (found.low, found.high) == pytest.approx((2, 2))


def test_one_patient_or_one_model_gives_no_interval():
    assert difference("Se", {"a": (1, 2)}, {"a": (2, 2)}).low is None
    assert difference("+P", {}, {"a": (1, 2), "b": (1, 2)}).difference is None
