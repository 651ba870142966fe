"""Joining firmware modules into one, on the way to mpy-cross. A board keeps each module's tables for good."""

import ast
import builtins
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache

from cardiolet_codegen.errors import GeneratorError
from cardiolet_codegen.mpy import namespaces
from cardiolet_codegen.mpy.namespaces import refusal
from cardiolet_codegen.mpy.shortening import shorten
from cardiolet_codegen.tree import syntax


def needed(sources: Mapping[str, str], entry: str, importers: tuple[str, ...] = ()) -> list[str]:
    """The modules that importing `entry` runs, in the order in which they finish."""
    if entry in importers:
        raise GeneratorError(f"the firmware cannot be linked: {entry} and {importers[-1]} import each other")
    imported = (name for name in _imported(sources[entry]) if name in sources)
    earlier = (each for name in imported for each in needed(sources, name, (*importers, entry)))
    return [*dict.fromkeys(earlier), entry]


@lru_cache(maxsize=256)
def _imported(source: str) -> tuple[str, ...]:
    return tuple(node.module or "" for node in syntax.parse(source).body if isinstance(node, ast.ImportFrom))


def linked(sources: Mapping[str, str], entries: Collection[str], public: Collection[str]) -> dict[str, str]:
    """A module for each entry, of all that it needs and no earlier entry holds.

    The classes in `public` keep the names of their arguments. What it cannot keep the meaning of, it refuses.
    """
    homes: dict[str, str] = {}
    for entry in entries:
        homes |= {name: entry for name in needed(sources, entry) if name not in homes}
    modules = {name: syntax.parse(sources[name]) for name in homes}
    for name, module in modules.items():
        namespaces.check(name, module, sources)
        _check_imports(name, modules, set(sources) - set(entries))
    for entry in entries:
        _refuse_clashes({name: modules[name] for name in homes if homes[name] == entry}, modules)
    shorten(modules, public)
    started: set[str] = set()

    def statements(name: str) -> Iterator[ast.stmt]:
        """With each module in the place of its first import, which is when it would have run."""
        started.add(name)
        for node in modules[name].body:
            if not (isinstance(node, ast.ImportFrom) and (source := _source_of(node, homes))):
                yield node
            elif homes[source] != homes[name]:
                yield ast.ImportFrom(homes[source], node.names, 0)
            else:
                yield from () if source in started else statements(source)
                for alias in node.names:
                    yield from ast.parse(f"{alias.asname} = {alias.name}").body if alias.asname else ()

    return {entry: syntax.source_of(ast.Module(list(statements(entry)), [])) for entry in entries}


def _source_of(node: ast.AST, modules: Collection[str]) -> str | None:
    return node.module if isinstance(node, ast.ImportFrom) and node.module in modules else None


@lru_cache(maxsize=64)
def _globals(module: ast.Module) -> Counter[str]:
    return Counter(name for statement in module.body for name in namespaces.global_bindings(statement))


def _check_imports(name: str, modules: Mapping[str, ast.Module], dissolved: Collection[str]) -> None:
    """An import copies a value, where linking shares a variable. They are alike only if neither changes."""
    module = modules[name]
    for node in (node for node in syntax.walk(module) if isinstance(node, ast.ImportFrom)):
        if node not in module.body:
            if node.module in dissolved:
                raise refusal(name, node, f"{node.module} is imported below the top level, and is no entry")
        elif source := _source_of(node, modules):
            theirs, ours = _globals(modules[source]), _globals(module)
            for alias in node.names:
                if theirs[alias.name] != 1 or ours[alias.asname or alias.name] != 1:
                    raise refusal(name, node, f"{alias.name} must be bound just once in each module")


def _meanings(name: str, modules: Mapping[str, ast.Module]) -> dict[str, str]:
    """Where each of a module's names leads in the end."""
    meanings: dict[str, str] = {}
    for statement in modules[name].body:
        own = {each: f"{name}.{each}" for each in namespaces.global_bindings(statement)}
        match statement:
            case ast.ImportFrom(str(source), aliases):
                theirs = _meanings(source, modules) if source in modules else {}
                found = {
                    each.asname or each.name: theirs.get(each.name, f"{source}.{each.name}")
                    for each in aliases
                }
            case ast.Import(aliases):
                found = {each.asname or each.name.partition(".")[0]: each.name for each in aliases}
            case _:
                found = own
        meanings |= {each: own[each] if each in meanings else found[each] for each in found}
    return meanings


def _refuse_clashes(members: Mapping[str, ast.Module], modules: Mapping[str, ast.Module]) -> None:
    seen: dict[str, str] = {}
    for name, module in members.items():
        used = {node.id for node in syntax.walk(module) if isinstance(node, ast.Name)}
        meanings = {each: each for each in used if hasattr(builtins, each)} | _meanings(name, modules)
        for each, meaning in meanings.items():
            if seen.setdefault(each, meaning) != meaning:
                raise GeneratorError(
                    f"two firmware modules define {each}, or use the built-in one; rename one"
                )
