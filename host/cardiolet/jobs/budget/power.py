"""Mean current and battery life, from the CPU's load and datasheets' typical figures. Nothing is measured."""

from dataclasses import dataclass

from cardiolet.errors import CardioletError


@dataclass(frozen=True)
class _Chip:
    source: str
    # By clock in MHz: mA when idle and when running, with the peripherals' clocks off, and then on.
    currents_ma: dict[int, tuple[tuple[float, float], tuple[float, float]]]


_CHIPS = {
    # Its datasheet gives one range for each clock, whatever the load.
    "esp32": _Chip(
        "ESP32 Series Datasheet v4.5, table 3-2",
        {80: ((20, 20), (31, 31)), 160: ((27, 27), (44, 44)), 240: ((30, 30), (68, 68))},
    ),
    "esp32s3": _Chip(
        "ESP32-S3 Series Datasheet v1.8, table 4-8",
        {
            80: ((22.0, 28.4), (36.1, 42.6)),
            160: ((27.6, 39.9), (42.3, 54.6)),
            240: ((32.9, 51.2), (47.6, 65.9)),
        },
    ),
    "esp32c3": _Chip(
        "ESP32-C3 Series Datasheet v2.2, table 5-8", {80: ((13, 17), (18, 22)), 160: ((16, 23), (21, 28))}
    ),
    "esp32c6": _Chip(
        "ESP32-C6 Series Datasheet v0.5 (pre-release), table 4-8",
        {80: ((14, 19), (25, 30)), 160: ((17, 27), (28, 38))},
    ),
}
_FRONT_ENDS = {
    "ad8232": (0.17, "AD8232 data sheet rev. A, features"),
    "max30003": (0.1, "MAX30003 data sheet rev. 0, supply current at 1.8 V"),
    "ads1292r": (0.28, "ADS1292R data sheet SBAS502B, analog and digital supply at 3 V and 3.3 V"),
}


@dataclass(frozen=True)
class Draw:
    """The mean current of one part."""

    name: str
    current_ma: tuple[float, float]  # this pair and those below: best and worst
    source: str


@dataclass(frozen=True)
class Power:
    parts: tuple[Draw, ...]
    current_ma: tuple[float, float]
    battery_mah: float | None
    battery_hours: tuple[float, float] | None


def clocks_mhz(board: str) -> tuple[int, ...]:
    """Those that the chip's datasheet gives a current for. There are none for an unknown chip."""
    return tuple(_CHIPS[board].currents_ma) if board in _CHIPS else ()


def check_battery(board: str, battery_mah: float | None) -> None:
    if battery_mah is not None and not 0 < battery_mah <= 1e9:
        raise CardioletError(f"a battery cannot hold {battery_mah:g} mAh")
    if battery_mah and not clocks_mhz(board):
        raise CardioletError(f"no battery life for {board}, whose chip is not known; name one with --board")


def estimate(
    board: str,
    cpu_mhz: float,
    load_percent: tuple[float, float],
    front_end: str | None,
    battery_mah: float | None,
) -> Power | None:
    """With the radio off, and a CPU that idles, but does not sleep, between bursts of work."""
    if cpu_mhz not in clocks_mhz(board):
        return None
    chip = _CHIPS[board]
    least, most = (
        round(idle + (running - idle) * min(load / 100, 1), 2)
        for (idle, running), load in zip(chip.currents_ma[int(cpu_mhz)], load_percent, strict=True)
    )
    parts = [Draw(board, (least, most), chip.source)]
    if front_end in _FRONT_ENDS:
        current_ma, source = _FRONT_ENDS[front_end]
        parts.append(Draw(front_end, (current_ma, current_ma), source))
        least, most = round(least + current_ma, 2), round(most + current_ma, 2)
    hours = (round(battery_mah / least, 2), round(battery_mah / most, 2)) if battery_mah else None
    return Power(tuple(parts), (least, most), battery_mah, hours)
