"""Joining firmware modules into one with fewer names, on the way to mpy-cross.

A board keeps every module's tables, and every name that any of them uses, on its heap for good. Functions and
classes keep theirs, so that a traceback still says where it arose.
"""

import ast
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from itertools import count

from cardiolet_codegen import syntax
from cardiolet_codegen.errors import GeneratorError


def needed(sources: Mapping[str, str], entry: str) -> list[str]:
    """The modules that importing `entry` runs, in the order in which they finish."""
    imported = (_source_of(node, sources) for node in syntax.parse(sources[entry]).body)
    return [*dict.fromkeys(each for name in imported if name for each in needed(sources, name)), entry]


def linked(sources: Mapping[str, str], entries: Collection[str], public: Collection[str]) -> dict[str, str]:
    """A module for each entry, of all that it needs and no earlier entry holds.

    The classes in `public` keep the names of their arguments.
    """
    modules = {name: syntax.parse(text) for name, text in sources.items()}
    _shorten(ast.Module([node for module in modules.values() for node in module.body], []), public)
    homes: dict[str, str] = {}
    joined = {}
    for entry in entries:
        members = [name for name in needed(sources, entry) if homes.setdefault(name, entry) == entry]
        body = [node for name in members for node in modules[name].body]
        _refuse_clashes(body)
        joined[entry] = syntax.source_of(ast.Module(list(_redirected(body, homes, entry)), []))
    return joined


def _source_of(node: ast.stmt, modules: Collection[str]) -> str | None:
    return node.module if isinstance(node, ast.ImportFrom) and node.module in modules else None


def _redirected(body: list[ast.stmt], homes: Mapping[str, str], entry: str) -> Iterator[ast.stmt]:
    for node in body:
        if not (isinstance(node, ast.ImportFrom) and (source := _source_of(node, homes))):
            yield node
        elif homes[source] != entry:
            yield ast.ImportFrom(homes[source], node.names, 0)


def _refuse_clashes(body: list[ast.stmt]) -> None:
    names = [node.name for node in body if isinstance(node, ast.FunctionDef | ast.ClassDef)]
    targets = (target for node in body if isinstance(node, ast.Assign) for target in node.targets)
    names += [node.id for target in targets for node in ast.walk(target) if isinstance(node, ast.Name)]
    for name, times in Counter(names).items():
        if times > 1:
            raise GeneratorError(f"two firmware modules define {name}; rename one")


def _short_names() -> Iterator[str]:
    return (f"_{number}" for number in count())


def _shorten(program: ast.Module, public: Collection[str]) -> None:
    """Number each function's arguments, and each class's private attributes, from the same few names."""
    nodes = list(ast.walk(program))
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    keywords = {node.arg for node in nodes if isinstance(node, ast.keyword)}
    kept = {method for owner in classes if owner.name in public for method in owner.body}
    for function in (node for node in nodes if isinstance(node, ast.FunctionDef) and node not in kept):
        arguments = [each for each in function.args.args if each.arg not in {"self", *keywords}]
        short = dict(zip((each.arg for each in arguments), _short_names(), strict=False))
        for argument in arguments:
            argument.arg = short[argument.arg]
        for node in (node for statement in function.body for node in ast.walk(statement)):
            if isinstance(node, ast.Name):
                node.id = short.get(node.id, node.id)

    # Names that may be reached from outside their class: methods, and all that a family of classes uses.
    bases = {ast.unparse(base) for owner in classes for base in owner.bases}
    alone = [owner for owner in classes if not owner.bases and owner.name not in bases]
    own = {owner: [node for node in ast.walk(owner) if _is_private_to_self(node)] for owner in alone}
    inside = {node for uses in own.values() for node in uses}
    shared = {node.attr for node in nodes if isinstance(node, ast.Attribute) and node not in inside}
    shared |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    for uses in own.values():
        attributes = [node for node in uses if isinstance(node, ast.Attribute) and node.attr not in shared]
        short = dict(zip(dict.fromkeys(node.attr for node in attributes), _short_names(), strict=False))
        for attribute in attributes:
            attribute.attr = short[attribute.attr]


def _is_private_to_self(node: ast.AST) -> bool:
    return isinstance(node, ast.Attribute) and node.attr.startswith("_") and ast.unparse(node.value) == "self"
