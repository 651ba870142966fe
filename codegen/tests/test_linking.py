"""Joined modules do what the separate ones did."""

import sys
from types import ModuleType

import pytest

from cardiolet_codegen import GeneratorError
from cardiolet_codegen.linking import linked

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


def test_a_name_that_two_modules_define_is_refused():
    sources = {"a": "def size(): pass\nother = 1", "b": "from a import other\nsize = 2"}
    with pytest.raises(GeneratorError, match="define size"):
        linked(sources, ["b"], public=[])
