"""Numbering the firmware's arguments and private attributes from the same few names.

A board keeps every name that any module uses on its heap for good. Functions and classes keep theirs, so that
a traceback still says where it arose.
"""

import ast
from collections.abc import Collection, Iterable, Mapping

from cardiolet_codegen.mpy.namespaces import names_bound, refusal
from cardiolet_codegen.tree import syntax


def shorten(modules: Mapping[str, ast.Module], public: Collection[str]) -> None:
    """In place. Classes in `public` keep the names of their arguments, and only they may be given `**`."""
    for name, module in modules.items():
        for node in syntax.walk(module):
            if isinstance(node, ast.Call) and any(each.arg is None for each in node.keywords):
                if ast.unparse(node.func) not in public:
                    raise refusal(name, node, "`**` may name arguments that linking renames")
            elif isinstance(node, ast.Name) and node.id in ("getattr", "setattr", "hasattr", "delattr"):
                calls = (
                    each for each in syntax.walk(module) if isinstance(each, ast.Call) and each.func is node
                )
                if not any(isinstance(each, ast.Constant) for call in calls for each in call.args[1:2]):
                    raise refusal(name, node, f"{node.id} needs a name that is written out")
    nodes = [node for module in modules.values() for node in syntax.walk(module)]
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    top = [node for module in modules.values() for node in module.body]
    methods = [node for owner in classes if owner in top and owner.name not in public for node in owner.body]
    keywords = {node.arg for node in nodes if isinstance(node, ast.keyword) and node.arg}
    for function in (node for node in (*top, *methods) if isinstance(node, ast.FunctionDef)):
        _shorten_arguments(function, {"self", *keywords})
    _shorten_attributes(nodes, classes)


def _numbered(names: Iterable[str]) -> dict[str, str]:
    return {name: f"_{number}" for number, name in enumerate(dict.fromkeys(names))}


def _shorten_arguments(function: ast.FunctionDef, kept: set[str]) -> None:
    """Every use of the name in the body changes with it, inner functions' own too, so no two scopes mix."""
    inner = [node for statement in function.body for node in syntax.walk(statement)]
    if any(isinstance(node, ast.ClassDef) for node in inner):
        return
    kept = kept | {
        name for node in inner if not isinstance(node, ast.Name | ast.arg) for name in names_bound(node)
    }
    short = _numbered(each.arg for each in function.args.args if each.arg not in kept)
    for node in (*function.args.args, *inner):
        if isinstance(node, ast.Name):
            node.id = short.get(node.id, node.id)
        elif isinstance(node, ast.arg):
            node.arg = short.get(node.arg, node.arg)


def _shorten_attributes(nodes: list[ast.AST], classes: list[ast.ClassDef]) -> None:
    """Only those of a class with no relatives, which nothing but its own methods can reach."""
    bases = {ast.unparse(base) for owner in classes for base in owner.bases}
    alone = [owner for owner in classes if not owner.bases and owner.name not in bases]
    own = {owner: [use for method in owner.body for use in _private_uses(method)] for owner in alone}
    inside = {use for uses in own.values() for use in uses}
    shared = {node.attr for node in nodes if isinstance(node, ast.Attribute) and node not in inside}
    shared |= {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}
    members = (node for owner in classes for node in owner.body)
    shared |= {
        name
        for member in members
        for node in ([member] if isinstance(member, ast.FunctionDef) else syntax.walk(member))
        for name in names_bound(node)
    }
    for uses in own.values():
        short = _numbered(use.attr for use in uses if use.attr not in shared)
        for use in uses:
            use.attr = short.get(use.attr, use.attr)


def _private_uses(method: ast.stmt) -> list[ast.Attribute]:
    """Of `self._name`, in a method where `self` can only be the instance."""
    nodes = syntax.walk(method)
    if not isinstance(method, ast.FunctionDef) or [each.arg for each in method.args.args[:1]] != ["self"]:
        return []
    if sum(names_bound(node).count("self") for node in nodes) > 1 or "staticmethod" in map(
        ast.unparse, method.decorator_list
    ):
        return []
    uses = (node for node in nodes if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "self")
    return [use for use in uses if use.attr.startswith("_") and not use.attr.startswith("__")]
