"""Asking a running board for its own timings."""

from cardiolet import records
from cardiolet.errors import CardioletError
from cardiolet.jobs.budget.result import Measured
from cardiolet.model import Model
from cardiolet.records import Recording
from cardiolet.targets.board import connect
from cardiolet_firmware.layout import FRAME_SAMPLES, SAMPLE_RATE_HZ

_MEASURED_S = 60


def measure(model: Model, port: str, recording: Recording | None = None) -> Measured:
    """Stream a minute of ECG to a board that runs this model, a frame at a time, and read its own timings."""
    hz = model.program.input_hz
    samples = (recording or records.excerpt()).samples_at(hz)[: _MEASURED_S * hz]
    with connect(port) as link:
        if link.hello.language == "c":
            raise CardioletError(
                f"the board on {port} runs the C library; `hil --port --json` gives its time for a block"
            )
        if link.hello.input_hz != hz:
            raise CardioletError(
                f"the board on {port} takes {link.hello.input_hz} Hz, not {hz} Hz; give its --settings"
            )
        if link.hello.fingerprint != model.program.fingerprint:
            raise CardioletError(
                f"the board on {port} runs model {link.hello.fingerprint}, not {model.program.fingerprint}; "
                "run `cardiolet flash`"
            )
        streamed = link.stream(samples, block=FRAME_SAMPLES)
    if streamed.samples != len(samples):
        raise CardioletError(f"the board on {port} took {streamed.samples} of {len(samples)} samples")
    block_us = 1e6 * FRAME_SAMPLES / SAMPLE_RATE_HZ
    return Measured(
        port=port,
        chip=link.hello.chip,
        block_samples=FRAME_SAMPLES,
        mean_block_us=streamed.mean_block_us,
        worst_block_us=streamed.worst_block_us,
        load_percent=round(100 * streamed.mean_block_us / block_us, 2),
        free_bytes=link.hello.free_bytes,
        used_bytes=link.hello.used_bytes,
    )
