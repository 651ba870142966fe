"""The generated module and the alarms behind it, as both modes of the firmware drive them."""

import cardiolet_model as model

from cardiolet_firmware.alarms import Alarms
from cardiolet_firmware.layout import IO_CLOCK, IO_COUNT, IO_CURSOR, IO_EVENT_WORDS, IO_MAINS_HZ, IO_TRACE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class SignalPath:
    """There is one generated module, so making a SignalPath ends the one before."""

    def __init__(
        self,
        settings: dict,
        clock: int,
        on_change: "Callable[[int, int, int, int], None]",
        on_beat: "Callable[[int, int], None]",
    ) -> None:
        mains_hz = settings["mains_hz"]
        brady_bpm, tachy_bpm, pause_samples = settings["alarm_limits"]
        self.alarms = Alarms(model.HEADS, brady_bpm, tachy_bpm, pause_samples, on_change, on_beat)
        self.block = model.block
        model.reset()  # last, so that bad settings leave the one before as it was
        model.io[IO_MAINS_HZ] = mains_hz
        model.io[IO_CLOCK] = clock

    def run(self, count: int, trace: int = 0, records: bytearray | None = None) -> int:
        """Take `count` samples from `block`, and return how many were consumed.

        It allocates only to add to `records`.
        """
        io, events = model.io, model.events
        io[IO_COUNT] = count
        io[IO_CURSOR] = 0
        io[IO_TRACE] = trace
        while model.step():
            words = io[IO_EVENT_WORDS]
            self.alarms.feed(events, words)
            if records is not None:
                records.extend(memoryview(events)[:words])
        return io[IO_CURSOR]
