"""Evaluating and checking a kernel's expressions and conditions."""

import ast
from collections.abc import Mapping

from cardiolet_codegen.proof import arithmetic
from cardiolet_codegen.proof.ledger import WORD, Ledger
from cardiolet_codegen.proof.state import State, join
from cardiolet_codegen.proof.values import Value
from cardiolet_codegen.tree.program import Array
from cardiolet_codegen.tree.syntax import OPERATORS

_ZERO = Value.constant(0)


class Unsupported(Exception):
    """Syntax that the proof does not model. Its argument is the node."""


class Evaluator:
    def __init__(self, constants: Mapping[str, int], ledger: Ledger) -> None:
        self._constants = {name: Value.constant(number) for name, number in constants.items()}
        self._ledger = ledger

    def value(self, node: ast.expr, state: State) -> Value:
        match node:  # the commonest first, and with no sub-patterns, which are slow
            case ast.Name():
                result = self._constants.get(node.id) or state.values.get(node.id) or self._unassigned(node)
            case ast.BinOp():
                left, right = self.value(node.left, state), self.value(node.right, state)
                return self.operate(node, node.op, left, right, state)
            case ast.Constant() if isinstance(node.value, int):
                result = Value.constant(int(node.value))
            case ast.Subscript():
                result = state.load(*self.element(node, state))
            case ast.UnaryOp(ast.USub(), operand):
                result = self.value(operand, state).times(-1)
            case ast.UnaryOp(ast.Invert(), operand):
                result = arithmetic.inverted(self.value(operand, state))
            case ast.Call(ast.Name("int"), [ast.Compare() as test], []):
                if_true, if_false = self.branch(test, state.copy())
                result = Value.between(0 if if_false else 1, 1 if if_true or not if_false else 0)
            case _:
                raise Unsupported(node)
        return self._checked(node, result, state)

    def _unassigned(self, node: ast.Name) -> Value:
        self._ledger.fail(node, "may be read before it is assigned")
        return _ZERO

    def _checked(self, node: ast.expr | ast.stmt, value: Value, state: State) -> Value:
        low, high = value.range
        if low != high:
            value = state.facts.tightened(value)
        if low < WORD[0] or high > WORD[1]:
            value = self._ledger.require(node, value, WORD, "32 bits")
        self._ledger.record(node, value.range)
        return value

    def element(self, node: ast.Subscript, state: State) -> tuple[Array, Value]:
        """The array and the checked index."""
        if not (isinstance(node.value, ast.Name) and node.value.id in state.arrays):
            raise Unsupported(node)
        array = state.arrays[node.value.id]
        index = self.value(node.slice, state)
        return array, self._ledger.require(
            node.slice, index, (0, array.length - 1), f"{array.name}'s indices"
        )

    def operate(
        self, node: ast.BinOp | ast.AugAssign, op: ast.operator, left: Value, right: Value, state: State
    ) -> Value:
        if type(op) not in OPERATORS:
            raise Unsupported(node)
        operand = node.right if isinstance(node, ast.BinOp) else node.value
        if isinstance(op, (ast.LShift, ast.RShift)):
            right = self._ledger.require(operand, right, (0, 31), "a shift's counts")
        elif isinstance(op, (ast.FloorDiv, ast.Mod)):
            right = self._divisor(node, left, right)
        return self._checked(node, arithmetic.apply(op, left, right), state)

    def _divisor(self, node: ast.BinOp | ast.AugAssign, dividend: Value, divisor: Value) -> Value:
        (least, most), (low, high) = dividend.range, divisor.range
        if low <= 0 <= high:
            self._ledger.fail(node, f"may divide by zero: the divisor may be {low} to {high}")
            return Value.between(1, max(high, 1))
        # To round down, the runtime first moves the dividend by almost a whole divisor, in 32 bits.
        if (least - high + 1 < WORD[0] and least < 0 < high) or (
            low < 0 and (max(most, 0) - low > WORD[1] or least == WORD[0])
        ):
            self._ledger.fail(node, f"may overflow in the runtime: {least} to {most} over {low} to {high}")
        return divisor

    def branch(self, test: ast.expr, state: State | None) -> tuple[State | None, State | None]:
        """What is known if the test holds, and if it does not. This uses up `state`."""
        if state is None:
            return None, None
        match test:
            case ast.UnaryOp(ast.Not(), operand):
                return self.branch(operand, state)[::-1]
            case ast.BoolOp(ast.And(), operands):
                failed = None
                for operand in operands:
                    state, if_false = self.branch(operand, state)
                    failed = join(failed, if_false)
                return state, failed
            case ast.BoolOp(ast.Or(), operands):
                passed = None
                for operand in operands:
                    if_true, state = self.branch(operand, state)
                    passed = join(passed, if_true)
                return passed, state
            case ast.Compare(first, [op], [second]):
                left, right = self.value(first, state), self.value(second, state)
            case _:
                left, op, right = self.value(test, state), ast.NotEq(), _ZERO
        match op:
            case ast.Lt():
                return split_less(left, right, state)
            case ast.Gt():
                return split_less(right, left, state)
            case ast.GtE():
                return split_less(left, right, state)[::-1]
            case ast.LtE():
                return split_less(right, left, state)[::-1]
            case ast.Eq():
                return split_equal(left, right, state)
            case ast.NotEq():
                return split_equal(left, right, state)[::-1]
        raise Unsupported(test)


def split_less(left: Value, right: Value, state: State) -> tuple[State | None, State | None]:
    if left.range[1] < right.range[0]:
        return state, None
    other = state.copy()
    return (
        state if state.facts.assume_ordered(left, right, 1) else None,
        other if other.facts.assume_ordered(right, left, 0) else None,
    )


def split_equal(left: Value, right: Value, state: State) -> tuple[State | None, State | None]:
    low, high = state.facts.tightened(left.minus(right)).range
    other = state.copy()
    equal = state.facts.assume_equal(left, right)
    # A range has no holes, so inequality teaches something only at its ends.
    unequal = (low != 0 or other.facts.assume_ordered(right, left, 1)) and (
        high != 0 or other.facts.assume_ordered(left, right, 1)
    )
    return state if equal else None, other if unequal else None
