"""An underscore means private: no package reads such a name of another."""

import ast
from collections import namedtuple
from pathlib import Path

import symbolic_polling as sp

ROOT = Path(sp.__file__).parent


def is_private(name):
    return name.startswith("_") and not name.endswith("_") and not hasattr(namedtuple("Any", ""), name)


def defined(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield getattr(node, "id", None) or node.attr


def used(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") not in ("self", "cls"):
            yield node.attr
        elif isinstance(node, ast.ImportFrom):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.keyword) and node.arg:
            yield node.arg


def test_no_package_reads_the_private_names_of_another():
    trees = {path.relative_to(ROOT): ast.parse(path.read_text(encoding="utf-8")) for path in ROOT.rglob("*.py")}
    owners = {}
    for path, tree in trees.items():
        for name in filter(is_private, defined(tree)):
            owners.setdefault(name, set()).add(path.parts[0])
    reads = {(path, name) for path, tree in trees.items() for name in used(tree) if name in owners}
    assert reads and sorted((str(path), name) for path, name in reads if path.parts[0] not in owners[name]) == []
