"""What `inspect` shows is what the device computes with."""

import csv
import json

import numpy as np
import pywt

from cardiolet import load_model
from cardiolet.cli import main


def test_its_numbers_are_those_of_the_generated_code(tmp_path, capsys):
    table, page = tmp_path / "model.csv", tmp_path / "model.html"
    assert main(["inspect", "--json", "--csv", str(table), "--report", str(page)]) == 0
    shown, program = json.loads(capsys.readouterr().out), load_model().program
    filters = {each["name"]: each for each in shown["filters"]}
    low, notch = filters["db4 low-pass"], filters["50 Hz notch"]
    assert np.allclose(low["float_taps"], np.divide(pywt.Wavelet("db4").dec_lo, np.sqrt(2)))
    assert all(f"{abs(tap)} * x[" in program.viper for tap in low["integer_taps"])
    assert (
        notch["float_gain"][50] < 1e-9 < notch["integer_gain"][50] < 0.002
        and notch["frequencies_hz"][50] == 50
    )
    assert {"haar a2", "haar d3", "haar d4"} <= set(filters)

    stored = next(array.values for array in program.arrays if array.name == "network_weights")
    rows = [row for row in csv.DictReader(table.read_text().splitlines()) if row["part"] == "weight"]
    assert [int(row["integer"]) + 128 for row in rows] == list(stored[: len(rows)]) and len(rows) > 7000
    assert all(int(row["integer"]) / 2 ** int(row["fraction_bits"]) == float(row["float"]) for row in rows)
    assert all(0 < head["score_error"] < 0.02 and head["decisions"] > 100 for head in shown["heads"])
    assert page.read_text().count("<img") == 4 and "db4 low-pass and db4 high-pass" in page.read_text()
