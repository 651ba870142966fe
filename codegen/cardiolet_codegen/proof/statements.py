"""Running one kernel on abstract values, from any state that its arrays' declarations allow."""

import ast
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

from cardiolet_codegen.proof import loops
from cardiolet_codegen.proof.expressions import Evaluator, Unsupported, split_less
from cardiolet_codegen.proof.ledger import WORD, Ledger
from cardiolet_codegen.proof.state import State, declared_range, join
from cardiolet_codegen.proof.values import Value
from cardiolet_codegen.tree import syntax
from cardiolet_codegen.tree.function import Function
from cardiolet_codegen.tree.program import ITEM_BYTES, Array

_UNROLLED_FOR_TURNS = 2048
_UNROLLED_WHILE_TURNS = 300
_UNROLLED_STATEMENTS = 200_000  # in one kernel; past this, every loop goes by its invariant
_MOST_CASES = 32


@dataclass
class _Jumps:
    broken: State | None = None
    continued: State | None = None


class KernelProver:
    def __init__(
        self,
        kernel: Function,
        arrays: Mapping[str, Array],
        constants: Mapping[str, int],
        ledger: Ledger,
    ) -> None:
        self._kernel, self._arrays, self._constants, self._ledger = kernel, arrays, constants, ledger
        self._evaluator = Evaluator(constants, ledger)
        self._jumps: list[_Jumps] = []
        self._statements_run = 0
        nodes = list(syntax.in_order(kernel.body))
        numbers = {syntax.fold(node, constants) or 0 for node in nodes}
        for array in arrays.values():
            numbers |= {
                array.low,
                array.high,
                *(end for slot in array.slots for end in (slot.low, slot.high)),
            }
        self._landmarks = sorted(number for number in {*numbers, *WORD} if WORD[0] <= number <= WORD[1])
        self._selectors = {node: name for node in nodes if (name := _selector(node, constants)) is not None}
        self._named = {
            node: {each.id for each in syntax.walk(node) if isinstance(each, ast.Name)}
            for node in self._selectors
        }

    def prove(self) -> None:
        self._ledger.kernel = self._kernel.name
        try:
            if state := self._run(self._kernel.body, State(self._arrays)):
                self._check_slots(self._kernel.body[-1], state)
        except Unsupported as error:
            self._ledger.fail(error.args[0], "is not in the part of viper that the proof understands")

    def _run(self, statements: list[ast.stmt], state: State | None) -> State | None:
        for statement in statements:
            if state is None:
                break
            self._statements_run += 1
            state = self._statement(statement, state)
        return state

    def _statement(self, node: ast.stmt, state: State) -> State | None:
        match node:
            case ast.Assign(targets=[_]) | ast.AugAssign():
                return self._assign_by_cases(node, state)
            case ast.If(test, body, orelse):
                if_true, if_false = self._evaluator.branch(test, state)
                return join(self._run(body, if_true), self._run(orelse, if_false))
            case ast.For(ast.Name(variable), ast.Call(ast.Name("range"), [_, *_] as limits, []), _, []):
                return self._for(node, variable, limits, state)
            case ast.While(orelse=[]):
                return self._while(node, state)
            case ast.Break() if self._jumps:
                self._jumps[-1].broken = join(self._jumps[-1].broken, state)
            case ast.Continue() if self._jumps:
                self._jumps[-1].continued = join(self._jumps[-1].continued, state)
            case ast.Return(result):
                if result:
                    self._evaluator.value(result, state)
                self._check_slots(node, state)
            case ast.Pass() | ast.Expr(ast.Constant()):
                return state
            case _:
                raise Unsupported(node)
        return None

    def _assign_by_cases(self, node: ast.Assign | ast.AugAssign, state: State) -> State | None:
        """A variable shift count or sign mask hides a linear form, so try each of its few values."""
        if node not in self._selectors or not (selector := state.values.get(self._selectors[node])):
            return self._assign(node, state)
        low, high = state.facts.tightened(selector).range
        if not 0 < high - low < _MOST_CASES:
            return self._assign(node, state)
        part, after = state.of(self._named[node]), None
        for number in range(low, high + 1):
            if (case := part.copy()).facts.assume_equal(selector, Value.constant(number)):
                after = join(after, self._assign(node, case))
        return after and replace(after, values=state.values | after.values)

    def _assign(self, node: ast.Assign | ast.AugAssign, state: State) -> State:
        target = node.target if isinstance(node, ast.AugAssign) else node.targets[0]
        value = self._evaluator.value(node.value, state)
        if isinstance(node, ast.AugAssign):
            value = self._evaluator.operate(node, node.op, self._evaluator.value(target, state), value, state)
        match target:
            case ast.Name(name) if name not in self._arrays and name not in self._constants:
                state.assign(name, value)
            case ast.Subscript():
                array, index = self._evaluator.element(target, state)
                state.store(array, index, self._storable(node, array, index, value))
            case _:
                raise Unsupported(node)
        return state

    def _storable(self, node: ast.stmt, array: Array, index: Value, value: Value) -> Value:
        first, last = index.range
        if array.values is not None:
            self._ledger.fail(node, f"writes to the table {array.name}")
        elif not array.slots:
            value = self._ledger.require(node, value, (array.low, array.high), f"the range of {array.name}")
        elif first != last:
            for slot in array.slots[first : last + 1]:
                value = self._ledger.require(node, value, (slot.low, slot.high), f"the range of {slot.name}")
        elif (bits := 8 * ITEM_BYTES[array.typecode]) < 32:
            value = self._ledger.require(node, value, (0, 2**bits - 1), f"{bits} bits")
        return value

    def _check_slots(self, node: ast.stmt, state: State) -> None:
        """A slot at a known index may leave its range for a while, if it is back by the return."""
        for place, value in state.values.items():
            if not isinstance(place, str) and (array := self._arrays[place[0]]).slots:
                self._ledger.require(
                    node,
                    state.facts.tightened(value),
                    declared_range(array, place[1], place[1]),
                    "its range on return",
                    f"{array.name}[{array.slots[place[1]].name}]",
                )

    def _body(self, node: ast.For | ast.While, state: State | None) -> tuple[State | None, State | None]:
        self._jumps.append(jumps := _Jumps())
        state = self._run(node.body, state)
        self._jumps.pop()
        return join(state, jumps.continued), jumps.broken

    def _while(self, node: ast.While, state: State) -> State | None:
        def turn(head: State) -> tuple[State | None, State | None]:
            if_true, if_false = self._evaluator.branch(node.test, head)
            again, broken = self._body(node, if_true)
            return again, join(if_false, broken)

        after = None
        for _ in range(_UNROLLED_WHILE_TURNS):
            if self._statements_run > _UNROLLED_STATEMENTS:
                break
            again, leaving = loops.one_turn(turn, state)
            after = join(after, leaving)
            if again is None:
                return after
            changes = again.changes(state)
            settled, state = again.covers(state, changes) and state.covers(again, changes), again
            if settled:
                break
        return join(after, loops.by_invariant(turn, state, self._landmarks, self._ledger))

    def _for(self, node: ast.For, variable: str, limits: list[ast.expr], state: State) -> State | None:
        step = syntax.fold(limits[2], self._constants) if len(limits) == 3 else 1
        if not step or len(limits) > 3 or variable in self._arrays or variable in self._constants:
            raise Unsupported(node.iter)
        start, stop = [Value.constant(0), *(self._evaluator.value(end, state) for end in limits[:2])][-2:]
        # MicroPython adds the step before it compares.
        overshoot = stop.plus(Value.constant(step - (1 if step > 0 else -1)))
        self._ledger.require(node.iter, overshoot, WORD, "32 bits")
        distance = stop.minus(start) if step > 0 else start.minus(stop)
        most_turns = max(0, -(-state.facts.tightened(distance).range[1] // abs(step)))

        def turn(first: int, last: int, head: State) -> tuple[State | None, State | None]:
            counter = head.facts.tightened(start.plus(Value.between(first, last).times(step)))
            running, ended = split_less(counter, stop, head) if step > 0 else split_less(stop, counter, head)
            if running:
                running.values[variable] = counter
            again, broken = self._body(node, running)
            return again, join(ended, broken)

        after = None
        for number in range(most_turns):
            if number and (most_turns > _UNROLLED_FOR_TURNS or self._statements_run > _UNROLLED_STATEMENTS):
                rest = partial(turn, number, most_turns)
                return join(after, loops.by_invariant(rest, state, self._landmarks, self._ledger))
            again, leaving = loops.one_turn(partial(turn, number, number), state)
            after = join(after, leaving)
            if again is None:
                return after
            state = again
        return join(after, state)


def _selector(statement: ast.AST, constants: Mapping[str, int]) -> str | None:
    """The first local that an assignment shifts by, or takes an exclusive or with."""
    if isinstance(statement, ast.Assign | ast.AugAssign):
        for node in syntax.walk(statement):
            match node:
                case ast.BinOp(_, op, ast.Name(name)) | ast.AugAssign(_, op, ast.Name(name)):
                    if isinstance(op, ast.LShift | ast.RShift | ast.BitXor) and name not in constants:
                        return name
    return None
