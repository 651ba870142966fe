"""All that is known at one point of a kernel: its locals, the array elements that it has met, and facts."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, field
from itertools import compress, islice
from math import gcd
from operator import is_not

from cardiolet_codegen.proof.values import Facts, Range, Value, hull, within
from cardiolet_codegen.tree.program import Array

Cell = tuple[str, int]  # an array's name and an index
Place = str | Cell

_LONGEST_FORM = 64


def declared_range(array: Array, first: int, last: int, stride: int = 1) -> Range:
    """What the elements from `first` to `last` may hold between calls."""
    if array.values is not None:
        values = array.values[first : last + 1 : stride]
        return min(values), max(values)
    if array.slots:
        return hull(*((slot.low, slot.high) for slot in array.slots[first : last + 1]))
    return array.low, array.high


@dataclass(slots=True)
class State:
    arrays: Mapping[str, Array]
    # A local that is missing may be unassigned. A cell that is missing is within its declared range.
    values: dict[Place, Value] = field(default_factory=dict)
    facts: Facts = field(default_factory=Facts)
    # Loads at an index that is not known, since the last store or join: reading twice gives one value.
    loads: tuple[tuple[str, Value, Value], ...] = ()

    def copy(self) -> "State":
        return State(self.arrays, self.values.copy(), self.facts.copy(), self.loads)

    def of(self, names: Set[str]) -> "State":
        """With only these locals and arrays: all that a statement can touch, and far less to copy."""
        values = {
            at: value for at, value in self.values.items() if (at[0] if type(at) is tuple else at) in names
        }
        return State(self.arrays, values, self.facts, self.loads)

    def range_of(self, place: Place) -> Range | None:
        if place in self.values:
            return self.facts.tightened(self.values[place]).range
        return None if isinstance(place, str) else declared_range(self.arrays[place[0]], place[1], place[1])

    def assign(self, place: Place, value: Value) -> None:
        # A form keeps the fractions that its range has rounded away. In a filter that keeps a part of
        # its last output they would add up, so each output starts afresh from its range.
        before = self.values[place].terms if place in self.values else {}
        recursive = len(before) == 1 and any(
            value.terms.get(unknown, 0) % value.divisor for unknown in before
        )
        afresh = recursive or len(value.terms) > _LONGEST_FORM
        self.values[place] = Value.between(*value.range) if afresh else value

    def load(self, array: Array, index: Value) -> Value:
        first, last = index.range
        if array.values is None and first == last:
            cell = array.name, first
            if cell not in self.values:
                self.values[cell] = Value.between(*declared_range(array, first, last))
            return self.values[cell]
        if first == last:
            return Value.between(*declared_range(array, first, last))
        for name, earlier_index, value in self.loads:
            if name == array.name and earlier_index.same_form(index):
                return value
        met = self._ranges_met(array, first, last)
        # An index such as `20 * row + 3` reaches only one column of a table.
        stride = gcd(*index.terms.values()) if index.terms and index.divisor == 1 else 1
        start = first + (index.offset - first) % stride
        unmet = [declared_range(array, min(start, last), last, stride)] if len(met) <= last - first else []
        value = Value.between(*hull(*met.values(), *unmet))
        self.loads = (*self.loads[-3:], (array.name, index, value))
        return value

    def store(self, array: Array, index: Value, value: Value) -> None:
        """The caller has checked `value` against the declared range, unless this is one known slot."""
        first, last = index.range
        self.loads = tuple(load for load in self.loads if load[0] != array.name)
        if first == last:
            self.assign((array.name, first), value)
            return
        for cell, before in self._ranges_met(array, first, last).items():
            self.values[cell] = Value.between(*hull(before, value.range))
        self.loads += ((array.name, index, value),)

    def _ranges_met(self, array: Array, first: int, last: int) -> dict[Place, Range]:
        name, values = array.name, self.values
        met: list[Place]
        if last - first < len(values) // 2:
            met = [cell for index in range(first, last + 1) if (cell := (name, index)) in values]
        else:
            met = [
                at for at in values if at[0] == name and not isinstance(at, str) and first <= at[1] <= last
            ]
        return {place: self.facts.tightened(values[place]).range for place in met}

    def changes(self, earlier: "State") -> list[Place]:
        """The places whose values are not the very ones that they had."""
        mine, theirs = self.values, earlier.values
        # A copy keeps the order, so the many places that both began with pair off with no look-up.
        shared = _shared_length(list(mine), list(theirs))
        changed = list(compress(islice(mine, shared), map(is_not, mine.values(), theirs.values())))
        changed += [place for place in islice(mine, shared, None) if theirs.get(place) is not mine[place]]
        return changed + [place for place in islice(theirs, shared, None) if place not in mine]

    def covers(self, other: "State", places: list[Place]) -> bool:
        pairs = ((other.range_of(place), self.range_of(place)) for place in places)
        return all(outer is None or (inner is not None and within(inner, outer)) for inner, outer in pairs)


def _shared_length(first: list[Place], second: list[Place]) -> int:
    """Of a start that they have in common, though not always the longest."""
    length, step = min(len(first), len(second)), 1
    while True:
        del first[length:], second[length:]
        if first == second:
            return length
        length, step = max(0, length - step), 4 * step


def join(first: State | None, second: State | None) -> State | None:
    """What is known where two paths meet. None is a path that cannot be taken."""
    if first is None or second is None:
        return first or second
    joined = State(first.arrays, first.values.copy(), first.facts.join(second.facts))
    for place in second.changes(first):
        one, other = first.range_of(place), second.range_of(place)
        if one is None or other is None:
            joined.values.pop(place, None)
        elif (
            place in first.values
            and place in second.values
            and first.values[place].same_form(second.values[place])
        ):
            joined.values[place] = first.values[place].limited(*hull(one, other))
        else:
            joined.values[place] = Value.between(*hull(one, other))
    return joined
