"""What templates call to declare memory, kernels and streams while they render."""

import re
import textwrap
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

from cardiolet_codegen.design import former_names
from cardiolet_codegen.design.quantise import Filter
from cardiolet_codegen.errors import GeneratorError
from cardiolet_codegen.render import origins
from cardiolet_codegen.tree.function import Function
from cardiolet_codegen.tree.program import RATE_STREAM, Array, ExportedFilter, Slot, Stream
from cardiolet_firmware.layout import RECORD_HEADER_WORDS, TICK_STREAM

# Models have most of their kernels in common, and each is then parsed only once.
_function = lru_cache(maxsize=512)(Function)


@dataclass
class Columns:
    """Hands a group's feature macros their places in its array, in order."""

    array: str
    names: list[str] = field(default_factory=list)  # each is `feature.column`
    _feature: str = ""
    _first: int = 0

    def __call__(self, name: str | None = None) -> str:
        return f"{self.array}[{self.reserve([name] if name else 1)}]"

    def start(self, feature: str) -> int:
        """The first place of the next feature."""
        self._feature, self._first = feature, self.count
        return self._first

    def reserve(self, names: Sequence[str] | int) -> int:
        """The first of several places, for a loop to fill. Given only a count, their names are numbers."""
        first = self.count
        columns = range(first - self._first, first - self._first + names) if isinstance(names, int) else names
        self.names += [f"{self._feature}.{column}" for column in columns]
        return first

    @property
    def count(self) -> int:
        return len(self.names)


@dataclass
class Builder:
    arrays: dict[str, Array] = field(default_factory=dict)
    slots: dict[str, Slot] = field(default_factory=dict)
    constants: dict[str, int] = field(default_factory=dict)
    kernels: list[Function] = field(default_factory=list)
    streams: list[Stream] = field(default_factory=list)
    filters: dict[str, ExportedFilter] = field(default_factory=dict)
    _stage: str = ""
    _deferred: dict[str, str] = field(default_factory=lambda: defaultdict(str))

    def array(self, name: str, length: int, low: int, high: int, note: str = "", typecode: str = "i") -> str:
        """State that starts as zeros. Asked for twice, it gets the greater length."""
        if before := self.arrays.get(name):
            length, note = max(length, before.length), before.note
        self.arrays[name] = Array(name, length, low, high, typecode, note=note)
        return ""

    def ring(self, name: str, length: int, low: int, high: int, note: str = "", typecode: str = "i") -> str:
        """An array to index with `& _NAME_MASK`."""
        self.array(name, 1 << (length - 1).bit_length(), low, high, note, typecode)
        return self.constant(f"{name}_mask", self.arrays[name].length - 1)

    def keep(self, name: str, length: int) -> str:
        """Make a ring remember at least `length` values."""
        return self.ring(name, length, self.arrays[name].low, self.arrays[name].high)

    def table(
        self, name: str, rows: Sequence[int] | Sequence[Sequence[int]], note: str = "", typecode: str = ""
    ) -> str:
        """Constants, by default in the narrowest type that holds them. Only a word has a sign."""
        nested: Any = rows if isinstance(rows[0], Sequence) else [rows]
        values = tuple(chain.from_iterable(nested))
        typecode = typecode or ("i" if min(values) < 0 or max(values) > 0xFFFF else "BH"[max(values) > 0xFF])
        row_length = len(nested[0]) * isinstance(rows[0], Sequence)
        self.arrays[name] = Array(
            name, len(values), min(values), max(values), typecode, (), values, note, row_length
        )
        return ""

    def slot(self, name: str, low: int, high: int, note: str = "") -> str:
        """One word of state, to read and write as `state[_NAME]`."""
        self.slots[f"_{name.upper()}"] = Slot(f"_{name.upper()}", low, high, note)
        return ""

    def constant(self, name: str, value: int) -> str:
        self.constants[f"_{name.upper()}"] = value
        return ""

    def fields(self, prefix: str, row: type[NamedTuple]) -> str:
        """Name the columns of a table of such rows `_PREFIX_FIELD`, and their count `_PREFIX_FIELDS`."""
        for place, name in enumerate((*row._fields, "fields")):
            self.constant(f"{prefix}_{name}", place)
        return ""

    def stream(
        self, name: str, columns: Sequence[str], scales: Sequence[float], traced: bool, most: int = 1
    ) -> str:
        """Declare a kind of record, and give the name of its number."""
        if any(stream.name == name for stream in self.streams):
            raise GeneratorError(f"the name {name!r} is taken by a stage; rename the head")
        place = TICK_STREAM if name == RATE_STREAM else len(self.streams)
        self.streams.insert(place, Stream(name, tuple(columns), tuple(scales), traced, most))
        return _stream_constant(name)

    def note_filter(self, name: str, rate_hz: float, exact: Sequence[float], fixed: Filter) -> str:
        """For those who want to see what was exported."""
        self.filters[name] = ExportedFilter(
            name, rate_hz, tuple(exact), tuple(map(round, fixed.taps)), fixed.shift
        )
        return ""

    def stage(self, name: str) -> str:
        """Say whose budget the next kernels count toward."""
        self._stage = name
        return ""

    def kernel(
        self, name: str, summary: str, *, caller: Callable[[], str], use: str = "{}", hot: Sequence[str] = ()
    ) -> str:
        """Define a function from the call block, and give its call, laid out as `use`.

        In viper its arguments are the arrays that it indexes, with those in `hot` first.
        """
        if any(kernel.name == name for kernel in self.kernels):
            raise GeneratorError(f"two kernels are called {name}; rename the head")
        text, lines = origins.separate(textwrap.dedent(caller()).strip())
        for former in former_names.SLOTS.keys() - self.slots.keys():
            text = re.sub(rf"\b{former}\b", former_names.SLOTS[former], text) if former in text else text
        if not text.splitlines()[-1].startswith("return"):
            text, lines = text + "\nreturn 0", (*lines, lines[-1])
        self.kernels.append(_function(name, summary, text, lines, self._stage, tuple(hot)))
        return use.format(f"{name}()") + "\n"

    def when(self, call: str, *, caller: Callable[[], str]) -> str:
        """Run the call block if a kernel gives other than 0."""
        return _branch("if", call, caller())

    def unless(self, call: str, *, caller: Callable[[], str]) -> str:
        return _branch("if not", call, caller())

    def when_opened(self, caller: Callable[[], str]) -> str:
        """Make a feature's calls for each new beat, whatever it describes."""
        self._deferred["opened"] += caller()
        return ""

    def when_closed(self, caller: Callable[[], str]) -> str:
        """Hold a beat feature's calls back until the next beat is known."""
        self._deferred["closed"] += caller()
        return ""

    def when_kept(self, caller: Callable[[], str]) -> str:
        """Make a feature's calls for each beat that ends an interval of a run."""
        self._deferred["kept"] += caller()
        return ""

    def deferred_calls(self, moment: str) -> str:
        return self._deferred[moment]

    def finish(self) -> None:
        """Size the arrays that depend on everything else."""
        if self.streams:
            self._size_events()
        self.with_slots("state", tuple(self.slots.values()), "Named slots, as listed above.")

    def _size_events(self) -> None:
        self.constants |= {
            _stream_constant(stream.name): number for number, stream in enumerate(self.streams)
        }
        words = sum((RECORD_HEADER_WORDS + stream.width) * stream.most for stream in self.streams)
        self.constant("event_capacity", words)
        self.array("events", words, -(2**31), 2**31 - 1)
        io = self.arrays["io"]
        slots = (replace(slot, high=words) if slot.name == "_IO_EVENT_WORDS" else slot for slot in io.slots)
        self.arrays["io"] = replace(io, slots=tuple(slots))

    def with_slots(self, name: str, slots: tuple[Slot, ...], note: str) -> None:
        low, high = min(slot.low for slot in slots), max(slot.high for slot in slots)
        self.arrays[name] = Array(name, len(slots), low, high, slots=slots, note=note)


def _branch(keyword: str, call: str, body: str) -> str:
    lines = textwrap.indent(textwrap.dedent(body).strip("\n") or "pass", "    ")
    return f"{keyword} {origins.separate(call)[0].strip()}:\n{lines}\n"


def _stream_constant(name: str) -> str:
    return f"_{name.replace('.', '__').upper()}_STREAM"
