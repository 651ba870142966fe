"""What the proof knows of one integer: a range, and a linear form that ties it to other integers.

The form is what shows that `mean += (x - mean) >> 4` stays between `mean` and `x`. Ranges alone would
treat the two uses of `mean` as unrelated, and grow without end.
"""

from dataclasses import dataclass, field
from math import gcd, lcm
from typing import Self

Range = tuple[int, int]  # both ends included


def hull(*ranges: Range) -> Range:
    low, high = ranges[0]
    for least, most in ranges:
        low, high = least if least < low else low, most if most > high else high
    return low, high


def within(inner: Range, outer: Range) -> bool:
    return outer[0] <= inner[0] and inner[1] <= outer[1]


@dataclass(eq=False, slots=True)
class Unknown:
    """One integer of one run, such as a load's result. It never changes, so facts about it stay true."""

    range: Range


Terms = dict[Unknown, int]


@dataclass(eq=False, slots=True)
class Value:
    """Exactly (offset + the sum of weight * unknown) / divisor, and within `range`."""

    terms: Terms
    offset: int
    divisor: int
    range: Range

    @classmethod
    def constant(cls, number: int) -> Self:
        return cls({}, number, 1, (number, number))

    @classmethod
    def between(cls, low: int, high: int) -> Self:
        """Any integer in this range, related to no other."""
        ends = low, high
        return cls({}, low, 1, ends) if low == high else cls({Unknown(ends): 1}, 0, 1, ends)

    def limited(self, low: int, high: int) -> "Value":
        return (
            Value.constant(low) if low == high else Value(self.terms, self.offset, self.divisor, (low, high))
        )

    def same_form(self, other: "Value") -> bool:
        return (self.offset, self.divisor, self.terms) == (other.offset, other.divisor, other.terms)

    def times(self, factor: int) -> "Value":
        low, high = self.range[0] * factor, self.range[1] * factor
        if low == high:
            return Value.constant(low)
        terms = {unknown: weight * factor for unknown, weight in self.terms.items()}
        return Value(terms, self.offset * factor, self.divisor, (low, high) if factor > 0 else (high, low))

    def plus(self, other: "Value") -> "Value":
        ends = self.range[0] + other.range[0], self.range[1] + other.range[1]
        if not other.terms and other.divisor == 1:
            return Value(self.terms, self.offset + other.offset * self.divisor, self.divisor, ends)
        divisor = lcm(self.divisor, other.divisor)
        mine, theirs = divisor // self.divisor, divisor // other.divisor
        terms = {unknown: weight * mine for unknown, weight in self.terms.items()}
        for unknown, weight in other.terms.items():
            if total := terms.pop(unknown, 0) + weight * theirs:
                terms[unknown] = total
        return Value(terms, self.offset * mine + other.offset * theirs, divisor, ends)

    def minus(self, other: "Value") -> "Value":
        return self.plus(other.times(-1))

    def floor_divided(self, by: int) -> "Value":
        """By a positive constant: take some remainder away, and the division is exact."""
        exact = self.minus(Value.between(0, by - 1))
        low, high = self.range
        return Value(exact.terms, exact.offset, exact.divisor * by, exact.range).limited(
            low // by, high // by
        )


_Sum = frozenset[tuple[Unknown, int]]


def _reduced(terms: Terms, sign: int) -> tuple[_Sum, int]:
    """The key that all positive multiples of `sign * terms` share, and which multiple this is."""
    multiple = gcd(*terms.values())
    return frozenset([(unknown, sign * weight // multiple) for unknown, weight in terms.items()]), multiple


@dataclass(slots=True)
class Facts:
    """What the comparisons along one path have shown."""

    ranges: dict[Unknown, Range] = field(default_factory=dict)
    ceilings: dict[_Sum, int] = field(default_factory=dict)  # of sums of two or more unknowns

    def copy(self) -> "Facts":
        return Facts(self.ranges.copy(), self.ceilings.copy())

    def join(self, other: "Facts") -> "Facts":
        """What holds on both paths."""
        joined = Facts()
        for unknown in self.ranges.keys() & other.ranges.keys():
            if (both := hull(self.ranges[unknown], other.ranges[unknown])) != unknown.range:
                joined.ranges[unknown] = both
        for key in self.ceilings.keys() & other.ceilings.keys():
            joined.ceilings[key] = max(self.ceilings[key], other.ceilings[key])
        return joined

    def _sum_range(self, terms: Terms) -> Range:
        low = high = 0
        for unknown, weight in terms.items():
            least, most = self.ranges.get(unknown) or unknown.range
            if weight > 0:
                low, high = low + weight * least, high + weight * most
            else:
                low, high = low + weight * most, high + weight * least
        return low, high

    def tightened(self, value: Value) -> Value:
        """The value with the narrowest range that its form allows on this path."""
        least, most = value.range
        if least == most:
            return value
        low, high = self._sum_range(value.terms)
        if self.ceilings and len(value.terms) > 1:
            key, multiple = _reduced(value.terms, 1)
            if key in self.ceilings:
                high = min(high, multiple * self.ceilings[key])
            if (key := _reduced(value.terms, -1)[0]) in self.ceilings:
                low = max(low, -multiple * self.ceilings[key])
        low, high = -(-(low + value.offset) // value.divisor), (high + value.offset) // value.divisor
        if low <= least and most <= high:
            return value
        low, high = max(low, least), min(high, most)
        # An empty range means a path that cannot be taken, of which anything may be said.
        return value if low > high else value.limited(low, high)

    def assume_at_most(self, value: Value, limit: int) -> bool:
        """Learn that `value <= limit`. False if it cannot be."""
        low, high = self.tightened(value).range
        if low > limit or high <= limit:
            return low <= limit
        ceiling = limit * value.divisor - value.offset
        slack = ceiling - self._sum_range(value.terms)[0]
        if slack < 0:
            return False
        if len(value.terms) > 1:
            key, multiple = _reduced(value.terms, 1)
            self.ceilings[key] = min(ceiling // multiple, self.ceilings.get(key, ceiling // multiple))
        for unknown, weight in value.terms.items():
            least, most = self.ranges.get(unknown, unknown.range)
            if (reach := slack // abs(weight)) < most - least:
                self.ranges[unknown] = (least, least + reach) if weight > 0 else (most - reach, most)
        return True

    def assume_ordered(self, smaller: Value, larger: Value, gap: int) -> bool:
        """Learn that `smaller + gap <= larger`. False if it cannot be."""
        return (
            self.assume_at_most(smaller.minus(larger), -gap)
            and self.assume_at_most(smaller, larger.range[1] - gap)
            and self.assume_at_most(larger.times(-1), -smaller.range[0] - gap)
        )

    def assume_equal(self, left: Value, right: Value) -> bool:
        return self.assume_ordered(left, right, 0) and self.assume_ordered(right, left, 0)
