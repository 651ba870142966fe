"""Playing a scenario to a board that monitors, and noting all that it does."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from cardiolet.jobs.hil.monitoring.scenario import BATCH, RATE_HZ, BoardScenario, during
from cardiolet.jobs.monitor.log import Log, log_of
from cardiolet.model import Model
from cardiolet.targets.board import Link, Update, connect, image, virtual_board
from cardiolet.targets.board.simulated import messages
from cardiolet.targets.board.stored_settings import stored
from cardiolet_codegen.design.inputs import ratio_of
from cardiolet_firmware.protocol import WATCH_SAMPLES

UNTESTED_ON_A_PORT = (
    "Samples entered behind the ADC's read, and the light and the buzzer were read back at their pins. That "
    "leaves untested the front end, the ADC, the timer, the lead-off and button pins, the watchdog, and "
    "whether anything is wired to the outputs."
)
NO_CHIP_ON_A_PORT = (
    "no signal can be played to a real {}, so the chip, its wiring and driver, and the board's light, "
    "buzzer, button, log and watchdog are untested; `flash` tries the chip with its own test signal"
)
NOT_FITTED = 0xFF
_PINS_LAG = 48  # samples from the end of a batch to when a board has surely dealt with it
_RETRY_S = 1  # before a board finds that its chip is back
_PLAYED_BATCHES = 6  # between two looks at a board on a port


@dataclass(frozen=True)
class Observed:
    updates: list[Update]
    outputs: np.ndarray  # the light and the buzzer after each batch
    log: Log
    unreadable: dict[str, str]
    # Only simulated hardware can tell of these.
    stalls: list[tuple[int, int]] = field(default_factory=list)  # from sample to sample
    feeds: list[tuple[int, int]] | None = None  # the watchdog's time-out in ms, and the sample
    other_pins: set[int] = field(default_factory=set)  # that were driven
    lags: list[tuple[float, float]] = field(default_factory=list)  # when an output changed, and how late


def on_a_virtual_board(model: Model, scenario: BoardScenario) -> Observed:
    """A board of its own, whose clock moves only as it is watched."""
    samples, circuit = scenario.recording.samples, scenario.circuit
    inputs = np.pad(
        scenario.inputs.repeat(BATCH), (_PINS_LAG, 0), "edge" if scenario.only_for else "constant"
    )[: len(samples)]
    files = image.board_files(model.program, "virtual", scenario.settings)
    hardware = {"inputs": inputs, "circuit": circuit, "flaws": scenario.flaws}
    hardware |= {"offset_mv": scenario.offset_mv, "clock_error": scenario.clock_error}
    with virtual_board(signal=samples, speed=None, files=files, **hardware) as board:  # type: ignore[arg-type]
        board.wait_for(messages.WAITING)
        with connect(board.port) as link:
            updates = _watch(link, scenario, lambda: None)
            link.watch()  # so that the board has dealt with the last batch
            reports = board.reports()
            if scenario.power_cut:
                board.reset()
                board.wait_for(messages.WAITING)
        with connect(board.port) as link:
            log = log_of(link)
    changes = np.array([rest for message, *rest in reports if message == messages.PIN]).reshape(-1, 3)
    moments = BATCH * np.arange(1, updates[-1].next_sample // BATCH + 1) + _PINS_LAG
    clocks = np.array([rest[:2] for message, *rest in reports if message == messages.CLOCK]).reshape(-1, 2)
    clocks = clocks[: len(changes)]  # the board may have been between a CLOCK and its PIN
    if scenario.resamples:  # batches then come unevenly, so the board's own clock tells whose a change is
        spans = [(start_s, end_s + _RETRY_S) for start_s, end_s in scenario.chip_faults]
        spans += scenario.spans(messages.TIMER_STOPPED)
        faulty = during(2 * len(samples), spans, 0, 0)[clocks[:, 1]]  # it then blinks by the time
        changes[:, 2] = np.maximum.accumulate(np.where(faulty, clocks[:, 1], clocks[:, 0]))
    outputs = np.full((len(moments), 2), NOT_FITTED)
    for column, pin in enumerate((circuit.led_pin, circuit.buzzer_pin)):
        _, levels, times = changes[changes[:, 0] == pin].T
        if pin != -1:
            outputs[:, column] = np.append(0, levels)[np.searchsorted(times, moments)]
    return Observed(
        updates,
        outputs,
        log,
        link.unreadable,
        stalls=[(first, last) for message, first, last, _ in reports if message == messages.STALL],
        feeds=[(limit_ms, time) for message, limit_ms, time, _ in reports if message == messages.FEED],
        other_pins=set(changes[:, 0].tolist()) - {circuit.led_pin, circuit.buzzer_pin},
        lags=[
            (played / RATE_HZ, (played - clock / (1 + scenario.clock_error)) / RATE_HZ)
            for clock, played in clocks
        ],
    )


def on_a_port(link: Link, scenario: BoardScenario) -> Observed:
    """The board keeps its own pins, and its own log and strips are left alone."""
    rate_hz = scenario.settings.input_hz
    levels_mv, inputs, outputs = scenario.levels_mv(rate_hz), scenario.inputs, list[bytes]()
    keys = ("monitor", "gain_thousandths", "rail_low_mv", "rail_high_mv")

    def needed(batches: int) -> int:
        """The readings that surely complete them, and no more batches."""
        return batches and ratio_of(rate_hz).inputs_for(batches * BATCH + scenario.resamples * BATCH // 4)

    def play() -> None:
        numbers = range(len(outputs), len(outputs) + _PLAYED_BATCHES)
        blocks = [
            (number, levels_mv[first : min(first + BATCH, needed(number + 1))])
            for number in numbers
            for first in range(needed(number), needed(number + 1), BATCH)
        ]
        replies = link.play((inputs[number], levels) for number, levels in blocks)
        outputs.extend({number: reply for (number, _), reply in zip(blocks, replies, strict=True)}.values())

    with link.playback({key: stored(scenario.settings, "virtual")[key] for key in keys}):
        updates = _watch(link, scenario, play)
        log = log_of(link)
    return Observed(updates, np.array(list(map(list, outputs))), log, link.unreadable)


def _watch(link: Link, scenario: BoardScenario, play: Callable[[], None]) -> list[Update]:
    """To just short of the signal's end."""
    updates, commands = list[Update](), sorted(scenario.commands)
    for _ in range(2 * round(scenario.recording.duration_s)):
        play()
        updates.append(last := link.watch())
        if (
            last.next_sample > len(scenario.recording.samples) - WATCH_SAMPLES
            and len(last.samples) < WATCH_SAMPLES
        ):
            return updates
        if commands and last.next_sample >= commands[0][0] * RATE_HZ:
            {"silence": link.silence, "advise": link.advise}[commands.pop(0)[1]]()
    return updates
