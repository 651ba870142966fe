"""The whole tool chain in one run, with no board, data or network."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from cardiolet import records
from cardiolet.jobs.build import build
from cardiolet.jobs.hil import Run, open_bench
from cardiolet.jobs.hil.suite import demo_scenario, for_model
from cardiolet.model import Model
from cardiolet.targets import engines


@dataclass(frozen=True)
class Demo:
    real: Run
    synthetic: Run

    @property
    def passed(self) -> bool:
        return self.real.result.passed and self.synthetic.result.passed


def demo(model: Model, tell: Callable[[str, str], object] = lambda *_: None) -> Demo:
    """`tell` gets the name and the outcome of each step as it ends."""
    has_board = engines.available("desktop")
    with tempfile.TemporaryDirectory() as folder:
        built = build(model, "esp32" if has_board else "esp32c3", Path(folder))
    tell("Build", f"model {model.recipe.name} for {built.board}: {built.flash_bytes:,} bytes of firmware")
    tell("Prove", built.proof)
    with open_bench(model, "virtual" if has_board else "rv32") as bench:
        if has_board:
            with bench.connect() as link:
                tell("Flash", f"a virtual board: MicroPython {link.hello.micropython} behind a serial port")
        else:
            tell("Flash", "no desktop MicroPython here, so rv32 runs the ESP32-C3's machine code, emulated")
        runs = []
        synthetic = demo_scenario()
        for signal in (records.excerpt(), for_model(synthetic, model) or synthetic.recording):
            runs.append(bench.run(signal))
            recording = runs[-1].recording
            tell("Stream", f"{recording.name}: {recording.duration_s:.0f} s of signal")
    return Demo(*runs)
