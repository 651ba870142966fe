"""What users stored with the first release still works."""

from pathlib import Path

from cardiolet import records
from cardiolet.jobs.hil import load_golden, open_bench
from cardiolet.jobs.synthetic import synthetic_vf
from cardiolet.model import load_model
from cardiolet.reports.hil_text import format_result

RELEASED = Path(__file__).with_name("released")


def test_a_released_model_decides_as_its_golden_runs_say():
    golden = load_golden(RELEASED / "golden.json")
    with open_bench(load_model(RELEASED / "model.json"), "rv32") as bench:
        for recording in (records.excerpt(), synthetic_vf()):
            result = bench.run(recording, seconds=60, golden=golden).result
            assert result.passed, format_result(result)
            assert result.stages[-1].compared > 200
