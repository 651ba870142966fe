"""One function of a proved program, in C."""

import ast
import re

from cardiolet_codegen.errors import GeneratorError
from cardiolet_codegen.flavours.counting import shared_counters, stored
from cardiolet_codegen.flavours.printing import Printer
from cardiolet_codegen.proof import Proof
from cardiolet_codegen.tree import syntax
from cardiolet_codegen.tree.function import Function

HELPERS = {
    "floor_divide": """\
static inline int32_t floor_divide(int32_t dividend, int32_t divisor) {
    return dividend / divisor - (dividend % divisor != 0 && (dividend ^ divisor) < 0);
}
""",
    "floor_modulo": """\
static inline int32_t floor_modulo(int32_t dividend, int32_t divisor) {
    int32_t rest = dividend % divisor;
    return rest != 0 && (rest ^ divisor) < 0 ? rest + divisor : rest;
}
""",
    "shift_left": """\
static inline int32_t shift_left(int32_t value, int32_t bits) {
    return (int32_t)((uint32_t)value << bits);
}
""",
}
_SIGNS: dict[type[ast.AST], str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.FloorDiv: "/", ast.Mod: "%"},
    **{ast.LShift: "<<", ast.RShift: ">>", ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
    **{ast.And: "&&", ast.Or: "||", ast.USub: "-", ast.Invert: "~", ast.Not: "!"},
}
# How tightly an expression binds. C has its own order of shifts, bits and comparisons, so those get brackets.
_LOGIC, _COMPARISON, _BITS, _SUM, _PRODUCT, _UNARY, _ATOM = range(7)
_RESERVED = re.compile(
    r"auto|asm|bool|case|catch|char|class|const|default|delete|do|double|enum|explicit|export|extern|false|float"
    r"|friend|goto|inline|int|linux|long|mutable|namespace|new|operator|private|protected|public|register"
    r"|restrict|self|short|signed|sizeof|static|struct|switch|template|this|throw|true|typedef|typeof|union|unix"
    r"|unsigned|using|virtual|void|volatile|exp|log|log2|pow|sqrt|round|floor|ceil|gamma|abs|\w+_t"
    rf"|NULL|[0-9]\w*|(SIZE|U?INT\w*|PTRDIFF|WCHAR|WINT)_(MIN|MAX)|{'|'.join(HELPERS)}"
)


def c_name(name: str) -> str:
    """C keeps a leading underscore for itself, and a user's feature may take any other word of it."""
    name = name.lstrip("_")
    return f"own_{name}" if _RESERVED.fullmatch(name) else name


def c_comment(text: str) -> str:
    """A backslash or a trigraph at its end would take in the next line."""
    return "//" + re.sub(r"\?(?=\?)", "? ", " " + " ".join(text.split("\n"))).rstrip("\\ ")


class FunctionPrinter(Printer):
    def __init__(self, function: Function, proof: Proof) -> None:
        super().__init__(function)
        program = proof.program
        self.helpers: set[str] = set()
        self.tables = {
            array.name for array in program.arrays if array.values and array.name in function.arguments
        }
        self._ranges, self._constants, self._is_step = proof.ranges, program.numbers, function is program.step
        self._shared = shared_counters(function.body)
        self._gives_result = True
        self._declaring: set[ast.stmt] = set()

    def definition(self, struct: str, tested: bool) -> str:
        function, body = self.function, self.function.body
        results = [node.value for node in syntax.in_order(body) if isinstance(node, ast.Return)]
        self._gives_result = tested or any(result and syntax.fold(result, {}) != 0 for result in results)
        name = f"{struct}_step" if self._is_step else c_name(function.name)
        result = "static " * (not self._is_step) + ("int32_t" if self._gives_result else "void")
        self.line(c_comment(function.summary))
        self.line(f"{result} {name}({struct} *self) {{")
        with self.indented():
            self._declare()
        self.block(body[:-1] if isinstance(body[-1], ast.Return) and not self._gives_result else body)
        if self._gives_result and not isinstance(body[-1], ast.Return):
            self.line("    return 0;")
        return "\n".join([*(text for text, _ in self.lines), "}\n"])

    def _declare(self) -> None:
        """Each local where it is first set, if all its uses follow in that block. The others come first."""
        body = self.function.body
        names = [node for node in syntax.in_order(body) if isinstance(node, ast.Name)]
        read = {node.id for node in names if isinstance(node.ctx, ast.Load)}
        counters = {ast.unparse(node.target) for node in syntax.in_order(body) if isinstance(node, ast.For)}
        for name in dict.fromkeys(node.id for node in names if isinstance(node.ctx, ast.Store)):
            if name in counters - self._shared:
                continue
            if name in read and (first := _first_setting(name, body)):
                self._declaring.add(first)
            else:
                self.line(f"int32_t {c_name(name)} = 0;" + f" (void){c_name(name)};" * (name not in read))
        if not self._is_step and set(self.function.arguments) <= self.tables:
            self.line("(void)self;")

    def comment(self, text: str) -> str:
        return c_comment(text)

    def statement(self, node: ast.stmt, opening: str = "") -> None:
        match node:
            case ast.Assign([ast.Name(name)], ast.Name(same)) if name == same:
                pass
            case ast.Assign([target], value):
                self.long_line(
                    f"{'int32_t ' * (node in self._declaring)}{self._text(target)} = {self._text(value)};"
                )
            case ast.AugAssign(target, operator, value) if self._is_plain(target, operator, value):
                self.line(f"{self._text(target)} {_SIGNS[type(operator)]}= {self._text(value)};")
            case ast.AugAssign(target, operator, value):
                self.line(f"{self._text(target)} = {self._operation(target, operator, value)[0]};")
            case ast.If(test, body, orelse):
                self.line(f"{opening}if ({self._test(test)}) {{")
                self.block(body)
                if len(orelse) == 1 and isinstance(orelse[0], ast.If):
                    self.statement(orelse[0], "} else ")
                    return
                if orelse:
                    self.line("} else {")
                    self.block(orelse)
                self.line("}")
            case ast.For(ast.Name(name), ast.Call(_, limits), body):
                self._for(name, limits, body)
            case ast.While(test, body):
                self.line(f"while ({self._test(test)}) {{")
                self.block(body)
                self.line("}")
            case ast.Return(value):
                self.line(f"return {self._text(value) if value else 0};" if self._gives_result else "return;")
            case ast.Break() | ast.Continue():
                self.line(f"{type(node).__name__.lower()};")
            case ast.Expr(ast.Call() as call):
                self.line(f"{self._text(call)};")

    def _for(self, name: str, limits: list[ast.expr], body: list[ast.stmt]) -> None:
        """Python works the end out once, and counts on its own whatever the body does to the name."""
        start, stop = [ast.Constant(0), *limits[:2]][-2:]
        step = syntax.fold(limits[2], self._constants) or 1 if len(limits) == 3 else 1
        counter, end = c_name(name) + "__next" * (name in self._shared), self._text(stop, _SUM)
        setting = f"{counter} = {self._text(start)}"
        nodes = list(ast.walk(stop))
        if any(isinstance(each, ast.Subscript) for each in nodes) or (
            {each.id for each in nodes if isinstance(each, ast.Name)} & {name, *stored(body)}
        ):
            setting, end = f"{setting}, {c_name(name)}__end = {self._text(stop)}", f"{c_name(name)}__end"
        move = f"{counter}++" if step == 1 else f"{counter} {'+' if step > 0 else '-'}= {abs(step)}"
        self.line(f"for (int32_t {setting}; {counter} {'<' if step > 0 else '>'} {end}; {move}) {{")
        if name in self._shared:
            self.line(f"    {c_name(name)} = {counter};")
        self.block(body)
        self.line("}")

    def _test(self, node: ast.expr, least: int = _LOGIC) -> str:
        """Compilers warn of a product or a shift that is taken for a truth."""
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.LShift):
            node = ast.Compare(node, [ast.NotEq()], [ast.Constant(0)])
        return self._text(node, least)

    def _text(self, node: ast.expr, least: int = _LOGIC) -> str:
        text, binding = self._expression(node)
        return text if binding >= least else f"({text})"

    def _expression(self, node: ast.expr) -> tuple[str, int]:
        match node:
            case ast.Constant(int(number), kind):
                return f"0x{number:X}" if kind else str(int(number)), _ATOM
            case ast.Name(name):
                return c_name(name), _ATOM
            case ast.Subscript(ast.Name(array), index):
                return f"{'self->' * (array not in self.tables)}{c_name(array)}[{self._text(index)}]", _ATOM
            case ast.BinOp(left, operator, right):
                return self._operation(left, operator, right)
            case ast.UnaryOp(ast.Not(), operand):
                return f"!{self._test(operand, _ATOM)}", _UNARY
            case ast.UnaryOp(sign, operand):
                return _SIGNS[type(sign)] + self._text(operand, _ATOM), _UNARY
            case ast.Compare(left, [comparison], [right]):
                return (
                    f"{self._text(left, _SUM)} {_SIGNS[type(comparison)]} {self._text(right, _SUM)}",
                    _COMPARISON,
                )
            case ast.BoolOp(word, operands):
                texts = (
                    self._test(each, _SUM if isinstance(each, ast.BinOp) else _COMPARISON)
                    for each in operands
                )
                return f" {_SIGNS[type(word)]} ".join(texts), _LOGIC
            case ast.Call(ast.Name("int"), [test]):
                return f"(int32_t){self._text(test, _ATOM)}", _UNARY
            case ast.Call(ast.Name(kernel), []):
                return f"{c_name(kernel)}(self)", _ATOM
        raise GeneratorError(f"{self.function.place(node.lineno)}: `{ast.unparse(node)}` has no form in C")

    def _is_plain(self, left: ast.expr, operator: ast.operator, right: ast.expr) -> bool:
        """Whether C's operator means what Python's does. Code that is never reached has no ranges."""
        lows = [self._ranges.get(operand, (-1, 0))[0] for operand in (left, right)]
        return min(lows) >= 0 or not isinstance(operator, ast.FloorDiv | ast.Mod | ast.LShift)

    def _operation(self, left: ast.expr, operator: ast.operator, right: ast.expr) -> tuple[str, int]:
        if not self._is_plain(left, operator, right):
            divisor = syntax.fold(right, self._constants) or 0
            if isinstance(operator, ast.FloorDiv) and divisor > 0 and divisor.bit_count() == 1:
                return self._operation(left, ast.RShift(), ast.Constant(divisor.bit_length() - 1))
            helper = {ast.FloorDiv: "floor_divide", ast.Mod: "floor_modulo"}.get(type(operator), "shift_left")
            self.helpers.add(helper)
            return f"{helper}({self._text(left)}, {self._text(right)})", _ATOM
        if isinstance(operator, ast.Add | ast.Sub):
            binding, sides = _SUM, (_SUM, _PRODUCT)
        elif isinstance(operator, ast.Mult | ast.FloorDiv | ast.Mod):
            binding, sides = _PRODUCT, (_PRODUCT, _UNARY)
        else:
            binding, sides = _BITS, (_UNARY, _UNARY)
        return f"{self._text(left, sides[0])} {_SIGNS[type(operator)]} {self._text(right, sides[1])}", binding


def _first_setting(name: str, block: list[ast.stmt]) -> ast.stmt | None:
    """The assignment that comes before every other use of a local, in the innermost block with them all."""
    first, *others = [each for each in block if _mentions(each, name)]
    if isinstance(first, ast.Assign):
        return first if ast.unparse(first.targets[0]) == name and not _mentions(first.value, name) else None
    if others or not isinstance(first, ast.If | ast.For | ast.While):
        return None
    heads = [first.target, first.iter] if isinstance(first, ast.For) else [first.test]
    parts = [part for part in (first.body, first.orelse) if any(_mentions(each, name) for each in part)]
    if len(parts) != 1 or any(_mentions(each, name) for each in heads):
        return None
    return _first_setting(name, parts[0])


def _mentions(tree: ast.AST, name: str) -> bool:
    return any(isinstance(node, ast.Name) and node.id == name for node in ast.walk(tree))
