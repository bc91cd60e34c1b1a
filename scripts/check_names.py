"""Check what ruff cannot see: private names that cross modules, and class names used twice."""

import ast
import collections
import sys
from collections.abc import Iterator
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "jaxheat"
_OF_NAMED_TUPLES = {"_asdict", "_field_defaults", "_fields", "_make", "_replace"}
_OF_JAX = "compilation_cache._cache"  # the only way to give JAX's cache another store
_OF_PYTHON = "os._exit"  # public, in spite of its name


def _is_private(name: str) -> bool:
    return name.startswith("_") and not name.startswith("__") and name not in _OF_NAMED_TUPLES


def _classes(tree: ast.AST) -> list[ast.ClassDef]:
    return [node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)]


def _members(definition: ast.ClassDef) -> set[str]:
    """The methods and fields of a class, and the attributes that its methods assign."""
    names = {node.name for node in definition.body if isinstance(node, ast.FunctionDef)}
    for statement in definition.body:
        kind = ast.Attribute if isinstance(statement, ast.FunctionDef) else ast.Name
        for node in ast.walk(statement):
            if isinstance(node, kind) and isinstance(node.ctx, ast.Store):
                names.add(ast.unparse(node).rpartition(".")[2])
    return names


def faults(package: Path) -> Iterator[str]:
    trees = {path: ast.parse(path.read_text("utf-8")) for path in sorted(package.rglob("*.py"))}
    homes = collections.defaultdict(list)
    for path, tree in trees.items():
        for definition in _classes(tree):
            homes[definition.name.lstrip("_")].append((path, definition))
    for name, found in homes.items():
        if len(found) > 1:
            yield f"class {name} is defined in " + " and ".join(str(path) for path, _ in found)

    def ancestors(definition: ast.ClassDef) -> Iterator[tuple[Path, ast.ClassDef]]:
        for base in definition.bases:
            name = ast.unparse(base).partition("[")[0].rpartition(".")[2].lstrip("_")
            for home, parent in homes.get(name, [])[:1]:
                if parent is not definition:
                    yield home, parent
                    yield from ancestors(parent)

    for path, tree in trees.items():
        own = {name for definition in _classes(tree) for name in _members(definition)}
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                foreign = {alias.name for alias in node.names}
            elif isinstance(node, ast.Attribute) and ast.unparse(node) not in (_OF_JAX, _OF_PYTHON):
                foreign = {node.attr} - own
            elif isinstance(node, ast.ClassDef):
                inherited = (_members(parent) for home, parent in ancestors(node) if home != path)
                foreign = _members(node) & set().union(*inherited)
            else:
                continue
            for name in sorted(filter(_is_private, foreign)):
                yield f"{path}:{node.lineno}: {name} is private to another module"


if __name__ == "__main__":
    sys.exit("\n".join(faults(PACKAGE)) or None)
