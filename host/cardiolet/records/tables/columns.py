"""What each column of a text table is, by its values and its name, and which is the ECG."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Literal

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.records.signals.leads import find_lead, is_ecg, is_other, listing, some_of
from cardiolet.records.signals.looks import counts_up
from cardiolet.records.signals.moments import (
    TICKS_S,
    UNDATED,
    epoch_moment,
    has_date,
    may_say_when,
    moment_in,
    shifted,
)
from cardiolet.records.signals.units import microvolts_per, seconds_per
from cardiolet.records.tables import cells

SAMPLED_ROWS = 1500
_TIME_NAME = re.compile(
    r"time|stamp|elapsed|clock|millis|micros|nanos|ticks|zeit|temps|tiempo|tempo|^ts?\b|^t_", re.I
)
_COUNTER_NAME = re.compile(r"sample\W*(#|n|i|count)|index|idx|seq|count(er)?$|^(n|i|no|nr|#|row|id)$", re.I)
_PACKET_NAME = re.compile(r"packet|pkt|frame|seq|count|(?<![a-z])(msg|message|block|chunk|id)(?![a-z])", re.I)
_NEARLY_ALL, _NEARLY_NONE = 0.9, 0.05  # of the rows
_SHORTEST_STEP_S, _LONGEST_STEP_S = 1 / 50_000, 0.9  # from one row, or packet, to the next

Role = Literal["clock", "counter", "signal", "digital", "empty", "other"]


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: str | None
    sensor: str
    sample: list[str]  # its cell in each of some rows
    likely_thousands: str = ""

    @cached_property
    def holds_times(self) -> bool:
        kinds = Counter(map(cells.kind, self.sample))
        return kinds["time"] > kinds["number"] + kinds["text"]

    @cached_property
    def thousands(self) -> str:
        return cells.thousands_mark(self.sample, self.likely_thousands)

    @property
    def filled(self) -> float:
        return float(np.mean([bool(cell) for cell in self.sample]))

    @property
    def named_ecg(self) -> bool:
        return is_ecg(self.name) or is_ecg(self.sensor)

    def parse(self, texts: list[str]) -> np.ndarray:
        return cells.times_of_day_s(texts) if self.holds_times else cells.numbers(texts, self.thousands)

    @cached_property
    def values(self) -> np.ndarray:
        values = self.parse(self.sample[:SAMPLED_ROWS])
        return np.asarray(values[~np.isnan(values)])

    @cached_property
    def role(self) -> Role:
        timed, named_time = bool(seconds_per(self.unit)), bool(_TIME_NAME.search(self.name))
        # A clock has a value in nearly every row, or says what it is and stamps packets from first to last.
        throughout = any(self.sample[len(self.sample) * 3 // 4 :])
        may_time = self.filled > _NEARLY_ALL or (throughout and (timed or named_time or self.holds_times))
        if self.holds_times:
            return "clock" if may_time else "other"
        steps, rising = np.diff(self.values), counts_up(self.values)
        ones = float(np.mean(steps == 1)) if len(steps) else 0
        if not rising and (self.named_ecg or microvolts_per(self.unit)):
            return "signal" if self.filled > _NEARLY_NONE else "empty"
        if not any(cells.kind(cell) == "number" for cell in self.sample):
            return "other"
        if timed and (rising or named_time or not (is_other(self.name) or self.name.lower() == "min")):
            return "clock" if may_time else "other"
        if named_time or ones > 0.7 or _COUNTER_NAME.fullmatch(self.name):
            # 0, 1, 2 under "time" may be milliseconds or no clock at all.
            return "other" if not may_time else "clock" if named_time and ones <= 0.99 else "counter"
        if (
            len(steps)
            and np.mean(steps >= 0) > 0.97
            and np.sum(steps > 0) > 3 * max(1, int(np.sum(steps < 0)))
        ):
            numbers_packets = _PACKET_NAME.search(self.name) and self.may_count_packets
            return "other" if not may_time else "counter" if numbers_packets else "clock"
        if is_other(self.name) or is_other(self.sensor) or self.filled <= _NEARLY_NONE:
            return "other"
        return "digital" if set(self.parse(self.sample)) <= {0, 1} else "signal"

    @property
    def may_count_packets(self) -> bool:
        """Whether it goes up by ones, with nothing to say that they are seconds."""
        steps = np.diff(self.values)
        timed = self.holds_times or seconds_per(self.unit) or _TIME_NAME.search(self.name)
        return not timed and bool(2 * np.count_nonzero(steps == 1) > np.count_nonzero(steps))

    @property
    def too_fast(self) -> bool:
        """Whether a clock's stated unit would make it tick faster than any converter."""
        size_s, span = seconds_per(self.unit), np.ptp(self.values) if len(self.values) else 0
        return bool(size_s and 0 < size_s * span < _SHORTEST_STEP_S * len(self.values))

    @property
    def began(self) -> datetime | None:
        """The wall clock at the first row, if the column tells it."""
        texts = self.sample[:SAMPLED_ROWS]
        stamps = self.parse(texts)
        rows = np.flatnonzero(~np.isnan(stamps))
        if len(rows) < 2 or not may_say_when(self.name):
            return None
        text, first = texts[rows[0]], stamps[rows[0]]
        step = (stamps[rows[-1]] - first) / (rows[-1] - rows[0])
        if self.holds_times:
            moment, step_s = moment_in(text), step if 0 < step < _LONGEST_STEP_S else 0
            # Minutes and seconds alone, or a start at 0, are time gone by.
            if not moment or (moment.date() == UNDATED.date() and (text.count(":") < 2 or first < 1)):
                return None
            return shifted(moment, float(-rows[0] * step_s))
        for tick_s in TICKS_S if "sensor" not in self.name.lower() else ():  # Polar's counts from 2000
            moment = epoch_moment((first - rows[0] * step) * tick_s)
            if moment and _SHORTEST_STEP_S < step * tick_s < _LONGEST_STEP_S:
                return moment
        return None


def first_moment(clocks: list[Column], stated: datetime | None) -> datetime | None:
    """From the clocks or else the header, with a date if any has one. Local time comes before an epoch."""
    clocks = sorted(clocks, key=lambda clock: not clock.holds_times)
    moments = list(filter(None, (*(clock.began for clock in clocks), stated)))
    return min(moments, key=lambda moment: not has_date(moment), default=None)


def find_signal(columns: list[Column], lead: str | None) -> Column:
    names = [column.name for column in columns]
    if lead is not None:
        sensors, bare = (
            [column.sensor for column in columns],
            [re.sub(r"\s*[(\[].*", "", name) for name in names],
        )
        spelt = next(
            (each for each in (names, sensors, bare) if lead.casefold() in map(str.casefold, each)), names
        )
        return columns[find_lead(spelt, lead)]
    signals = [column for column in columns if column.role == "signal"]
    if named := [column for column in signals if column.named_ecg]:
        return named[0]
    if empty := [column for column in columns if column.role == "empty" and column.named_ecg]:
        others = [
            column.index
            for column in columns
            if column.role in ("signal", "digital", "other") and len(column.values)
        ]
        choice = f"; give --lead one of {some_of(names, others)}" if others else ""
        raise CardioletError(f"the column {empty[0].name} is empty, or nearly{choice}")
    signals = [column for column in signals if not is_other(column.name)]
    signals = signals or [column for column in columns if column.role == "digital"]
    if len(signals) == 1:
        return signals[0]
    # With no name to go by, only its values can speak against a lone column.
    if names == ["column 0"] and not columns[0].holds_times and not counts_up(columns[0].values):
        return columns[0]
    problem = "several columns could be the ECG" if signals else "no column looks like an ECG"
    raise CardioletError(f"{problem}; give --lead one of {listing(names)}")


def best_clock(clocks: list[Column]) -> Column | None:
    """A sensor's own clock is steadier than its host's, unless a spreadsheet has rounded it away."""

    def merit(column: Column) -> tuple[bool, bool, bool]:
        named, stamps = (
            bool(_TIME_NAME.search(column.name) or seconds_per(column.unit)),
            list(filter(None, column.sample)),
        )
        return 2 * len(set(stamps)) > len(stamps), named, not column.holds_times

    return max(clocks, key=merit, default=None)
