"""The names of docs/python.md."""

import re
from pathlib import Path

import numpy as np
import pytest
import wfdb

import cardiolet
from cardiolet.records import excerpt

MANUAL = (Path(__file__).resolve().parents[2] / "docs/python.md").read_text(encoding="utf-8")


@pytest.fixture
def record(tmp_path):
    signal = excerpt().samples[: 12 * 360].astype(float)
    both = np.column_stack([signal, -signal])
    wfdb.wrsamp("ecg", 360, ["uV"] * 2, ["II", "V1"], both, fmt=["16"] * 2, write_dir=str(tmp_path))
    return tmp_path / "ecg"


def test_the_manual_lists_the_public_names_and_each_exists():
    assert set(re.findall(r"^\| `(\w+)", MANUAL, re.M)) == set(cardiolet.__all__)
    assert all(getattr(cardiolet, name) for name in cardiolet.__all__)


def test_a_lead_can_be_a_number(record):
    assert [cardiolet.read(record, lead=lead).lead for lead in (0, 1, "1")] == ["II", "V1", "V1"]


def test_hil_and_analyze_take_a_path(record):
    assert cardiolet.hil(cardiolet.load_model(), record, "rv32").passed
    assert cardiolet.analyze(record).beats


@pytest.mark.parametrize("values", [["a"], [[1, 2], [3]], [[1, 2], [3, 4]], {}])
def test_an_array_must_be_one_lead_of_numbers(values):
    with pytest.raises(cardiolet.CardioletError, match="one lead is an array"):
        cardiolet.from_array(values, 360)
