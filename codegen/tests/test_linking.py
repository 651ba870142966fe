"""Joined modules do what the separate ones did."""

import subprocess
import sys
from types import ModuleType

import pytest

from cardiolet.targets import engines
from cardiolet_codegen import GeneratorError
from cardiolet_codegen.mpy.inlining import inlined
from cardiolet_codegen.mpy.linking import linked

SOURCES = {
    "parts": """
class Counter:
    def __init__(self, start, step=1):
        self._total, self._step, self._peeked = start, step, "here"
    def add(self, times):
        self._total += sum(self._step for _ in range(times))
        return self._total
class Base:
    def __init__(self):
        self._inherited = 7
""",
    "main": """
from parts import Counter
class Public:
    def twice(self, value):
        return 2 * value
counter = Counter(10, step=2)
result = counter.add(3), counter._peeked
""",
    "later": """
from parts import Base
class Child(Base):
    def __init__(self):
        super().__init__()
        self._own = self._inherited + 1
result = Child()._own
""",
}


def test_names_go_unless_something_outside_may_use_them(monkeypatch):
    texts = linked(SOURCES, ["main", "later"], public=["Public"])
    modules = {name: ModuleType(name) for name in texts}
    for name, module in modules.items():
        monkeypatch.setitem(sys.modules, name, module)
        exec(texts[name], vars(module))
    assert list(modules) == ["main", "later"]
    assert (modules["main"].result, modules["later"].result) == ((16, "here"), 8)
    assert modules["main"].Public().twice(value=4) == 8
    assert not any(name in texts["main"] for name in ("_total", "_step", "times", "start"))


A = "one = 1\nTWO, LOW = 2, -3\nturns = 0\ndef size(of): return len(of)\n"
A += "def turn():\n global turns\n turns += 1"
KEPT = [
    "def f(a):\n def g(b): return a - b\n return g(1)\nprint(f(5))",
    "def f(a): return (lambda b: a - b)(1)\nprint(f(5))",
    "def f(a, b): return (lambda b, c=a: a - b * c)(2) + b\nprint(f(5, 7))",
    "def f(a):\n def g():\n  nonlocal a\n  a += 1\n g()\n return a\nprint(f(5))",
    "a = 1\ndef f(a):\n def g():\n  global a\n  return a\n return g(), a\nprint(f(5))",
    "def f(a):\n def a(): return 2\n return a()\nprint(f(5))",
    "def f(a):\n try: 1 // 0\n except Exception as a: return type(a)\nprint(f(5))",
    "def f(a):\n import sys as a\n return a.maxsize > 0\nprint(f(5))",
    "def f(a):\n class C:\n  a = 2\n return C.a, a\nprint(f(5))",
    "def f(a, b): return [a + b for a in range(a)], f'{a}{b}'\nprint(f(2, 3))",
    "b = 4\ndef f(a=b, b=1, *rest, c=2, **more): return a, b, rest, c, more\nprint(f(), f(1, 2, 3, d=5))",
    "from a import one as uno, TWO as DOS\nprint(uno, DOS)",
    "from a import LOW, TWO\nprint(LOW ** TWO, -LOW, f'{LOW}', TWO.to_bytes(1, 'big'))",
    "def f(): return LATER\nLATER = 3\nprint(f())",
    "from a import TWO\nB, C = range(TWO, 4)\nALL = range(2)\nD, = range(5, 6)\nprint(B, C, list(ALL), D)",
    "TYPE_CHECKING = False\nif TYPE_CHECKING:\n x = 1\nelse:\n x = 2\nprint(x, not TYPE_CHECKING)",
    "print('first')\nfrom b import said\nprint(said)",
    "class C:\n _x = 1\n def f(self): return self._x, self.__class__ is C\nprint(C().f())",
    "class C:\n def __init__(self): self._x = 1\nprint(getattr(C(), '_x'))",
    "class C:\n def __init__(self): self._w, self._x = 1, 2\n"
    "class D:\n def f(self, c): return (lambda self: self._x)(c)\nprint(D().f(C()))",
    "class C:\n def __init__(self): self._w, self._x = 1, 2\n"
    "class D:\n @staticmethod\n def f(self): return self._x\nprint(D.f(C()))",
    "a, b = 1, 2\na, b = b, a\nc, d = (lambda: 1), (a, b)\nprint(c(), d)",
]
REFUSED = [
    ("from a import *", r"import \*"),
    ("import a", "whole"),
    ("from . import a", "relative"),
    ("def f():\n from a import one", "below the top level"),
    ("if 1:\n from a import TWO", "below the top level"),
    ("from a import turns", "just once"),
    ("from a import one\none += 1", "just once"),
    ("from a import TWO\ndef f(TWO): return TWO", "bound again"),
    ("N = 1\nN = 2", "bound again"),
    ("from a import one\nsize = 2", "define size"),
    ("from a import one\nfrom os import stat as size", "define size"),
    ("from a import one\nfor turns in (): pass", "define turns"),
    ("from a import one\ndef f():\n global size\n size = 1", "define size"),
    ("from a import one\nlen = 2", "define len"),
    ("def f(x): pass\nf(**{'x': 1})", r"`\*\*`"),
    ("getattr(print, '_' + 'x')", "written out"),
    ("print(globals())", "globals"),
    ("_0 = 1", "linker's own"),
    ("from main import x", "import each other"),
]


def sources_of(main):
    return {"a": A, "b": "print('second')\nsaid = 'third'", "main": main}


@pytest.mark.slow
@pytest.mark.parametrize("main", KEPT)
def test_micropython_prints_the_same_linked_or_not(main, tmp_path, require):
    require(engines.available("desktop"), "no desktop MicroPython")
    printed = []
    for number, texts in enumerate((sources_of(main), linked(inlined(sources_of(main)), ["main"], []))):
        (folder := tmp_path / str(number)).mkdir()
        for name, text in texts.items():
            (folder / f"{name}.py").write_text(text)
        printed.append(subprocess.check_output([*engines.micropython_command(), "main.py"], cwd=folder))
    assert printed[0] == printed[1] != b""


@pytest.mark.parametrize(("main", "cause"), REFUSED)
def test_what_would_change_its_meaning_is_refused(main, cause):
    with pytest.raises(GeneratorError, match=cause):
        linked(inlined(sources_of(main)), ["main"], [])
