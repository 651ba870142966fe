"""Each operator on abstract values, in integers that never wrap. The caller checks the operands."""

import ast
from itertools import product

from cardiolet_codegen.proof.values import Value
from cardiolet_codegen.tree.syntax import OPERATORS

_COMMUTING = (ast.Add, ast.Mult, ast.BitAnd, ast.BitOr, ast.BitXor)


def apply(op: ast.operator, left: Value, right: Value) -> Value:
    """Shift counts must not be negative, and a divisor's range must not hold zero."""
    if _is_known(left):
        if _is_known(right):
            return Value.constant(OPERATORS[type(op)](left.range[0], right.range[0]))
        if isinstance(op, _COMMUTING):
            left, right = right, left
    if isinstance(op, ast.Add):
        return left.plus(right)
    if _is_known(right) and (linear := _with_constant(op, left, right.range[0])):
        return linear
    match op:
        case ast.Sub():
            return left.minus(right)
        case ast.Mult() if left.same_form(right):
            low, high = left.range
            return Value.between(max(low, -high, 0) ** 2, max(-low, high) ** 2)
        case ast.Mod():
            return _remainder(left, right)
        case ast.BitAnd() | ast.BitOr() | ast.BitXor():
            return _bitwise(op, left, right)
    # The rest are monotonic in each operand, so their extremes are at the corners.
    corners = [OPERATORS[type(op)](*pair) for pair in product(left.range, right.range)]
    return Value.between(min(corners), max(corners))


def inverted(value: Value) -> Value:
    return value.times(-1).plus(Value.constant(-1))


def _is_known(value: Value) -> bool:
    return value.range[0] == value.range[1]


def _with_constant(op: ast.operator, value: Value, number: int) -> Value | None:
    """The cases that keep the value's linear form."""
    match op:
        case ast.Mult():
            return value.times(number)
        case ast.LShift():
            return value.times(1 << number)
        case ast.RShift():
            return value.floor_divided(1 << number)
        case ast.FloorDiv() if number > 0:
            return value.floor_divided(number)
        case ast.Mod() if number > 0 and value.range[0] // number == value.range[1] // number:
            return value.minus(Value.constant(value.range[0] // number * number))
        case ast.BitAnd() if number >= 0 and (number + 1).bit_count() == 1:
            return _with_constant(ast.Mod(), value, number + 1)
        case ast.BitAnd() if number < 0 and number.bit_count() == 1:
            return value.floor_divided(-number).times(-number)
        case ast.BitOr() | ast.BitXor() if number == 0:
            return value
        case ast.BitXor() if number == -1:
            return inverted(value)
    return None


def _remainder(dividend: Value, divisor: Value) -> Value:
    if divisor.range[1] < 0:
        return Value.between(divisor.range[0] + 1, 0)
    low, high = dividend.range
    return Value.between(0, divisor.range[1] - 1 if low < 0 else min(high, divisor.range[1] - 1))


def _bitwise(op: ast.operator, left: Value, right: Value) -> Value:
    unsigned_highs = [high for low, high in (left.range, right.range) if low >= 0]
    if isinstance(op, ast.BitAnd) and unsigned_highs:
        return Value.between(0, min(unsigned_highs))
    limit = 1 << max(max(end, ~end).bit_length() for end in (*left.range, *right.range))
    if len(unsigned_highs) < 2:
        return Value.between(-limit, limit - 1)
    low = max(left.range[0], right.range[0]) if isinstance(op, ast.BitOr) else 0
    return Value.between(low, min(limit - 1, sum(unsigned_highs)))
