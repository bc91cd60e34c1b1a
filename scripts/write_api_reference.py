"""Write docs/api.md and docs/api/ from the docstrings: python scripts/write_api_reference.py

Signatures come from the source text, where `ArrayLike` is still one word and a default still reads
as it would be typed. That also keeps the pages the same under every version of Python and JAX.
"""

import ast
import enum
import functools
import importlib
import inspect
import re
import sys
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import jaxheat
from jaxheat.moved import moved_from

DOCS = Path(__file__).parent.parent / "docs"
SUBPACKAGES = (
    "gas",
    "flow",
    "boundary_layer",
    "flight",
    "surface",
    "heating",
    "forced_convection",
    "probes",
    "studies",
    "files",
    "cases",
    "runs",
    "numerics",
    "runtime",
)
WIDTH = 100

_NOTICE = """\
<!-- Written from the docstrings by scripts/write_api_reference.py. Edit those. -->
<!-- fmt:off -->"""
_INTRODUCTION = """\
Every public name, with `import jaxheat as jh`. A name is used as `jh.Gas`, or in a namespace as
`jh.correlations.zoby`; the folder that it comes from is not part of the interface. Numbers are in
SI. [Conventions](conventions.md) has what all functions share."""
_SECTIONS = {"Args": "Argument", "Attributes": "Attribute"}


def pages() -> dict[str, str]:
    """The text of every page, by its path under docs/."""
    index, found = [f"{_NOTICE}\n# API reference", _INTRODUCTION], {}
    for title, prefix, module, names in _groups():
        path, summary = f"api/{title}.md", inspect.getdoc(module) or ""
        links = ", ".join(f"[`{name}`]({path}#{anchor})" for name, anchor in _anchors(names))
        index += [f"## [{title}]({path})", _escaped(summary.split("\n\n")[0]), links]
        entries = [part for name in names for part in _entry(prefix, name, getattr(module, name))]
        head = [f"{_NOTICE}\n# API reference: {title}", *_prose(summary), "[All names](../api.md)"]
        found[path] = "\n\n".join([*head, *entries]) + "\n"
    return {"api.md": "\n\n".join(index) + "\n", **found}


def undocumented() -> list[str]:
    """The public functions and classes with no docstring of their own."""
    return [
        prefix + name
        for _, prefix, module, names in _groups()
        for name in names
        if callable(value := getattr(module, name)) and not ast.get_docstring(_definition(value))
    ]


def _groups() -> Iterator[tuple[str, str, ModuleType, list[str]]]:
    """The title, the prefix of the names, the module and the names of each page."""
    namespaces = [name for name in jaxheat.__all__ if inspect.ismodule(getattr(jaxheat, name))]
    for title in SUBPACKAGES:
        module = importlib.import_module(f"jaxheat.{title}")
        names = set(module.__all__) & set(jaxheat.__all__) - {
            *namespaces,
            *moved_from(module.__name__),
        }
        yield title, "jh.", module, sorted(names, key=_alphabetical)
    for title in namespaces:
        module = getattr(jaxheat, title)
        yield title, f"jh.{title}.", module, sorted(module.__all__, key=_alphabetical)


def _alphabetical(name: str) -> tuple[str, str]:
    return name.lower().replace("_", ""), name


def _anchors(names: list[str]) -> Iterator[tuple[str, str]]:
    """An anchor is in lower case, so the second of `Sensitivity` and `sensitivity` is numbered."""
    for index, name in enumerate(names):
        earlier = [other.lower() for other in names[:index]].count(name.lower())
        yield name, name.lower() + (f"-{earlier}" if earlier else "")


def _entry(prefix: str, name: str, value: Any) -> Iterator[str]:
    yield f"## {name}"
    if inspect.isclass(value):
        yield from _class(prefix + name, value)
    elif callable(value):
        node = _definition(value)
        yield _block(_signature(prefix + name, node, inspect.unwrap(value).__globals__))
        yield from _prose(ast.get_docstring(node) or "")
        if ranges := getattr(value, "valid_range", None):
            yield "Valid range: " + "; ".join(f"`{k}` {v}" for k, v in ranges.items()) + "."
    elif isinstance(value, Mapping):
        items = [f"{key!r}: {item:.6g}" for key, item in value.items()]
        yield _block(_wrapped(f"{prefix}{name} = {{", items, "}"))
    else:
        yield _block(f"{prefix}{name} = {value!r}")


def _class(name: str, kind: type) -> Iterator[str]:
    members = _members(kind)
    fields = [_field(*pair) for pair in members.values() if isinstance(pair[0], ast.AnnAssign)]
    if issubclass(kind, enum.Enum):
        fields = [f"{key} = {member.value!r}" for key, member in kind.__members__.items()]
    bases = [base.__name__ for base in kind.__mro__[1:] if _is_public(base)][:1]
    head = f"class {name}" + "".join(f"({base})" for base in bases)
    declaration = "\n    ".join([f"{head}:", *fields]) if fields else head
    if constructor := members.pop("__init__", None):
        call = _signature(name, *constructor, bound=True).removesuffix(" -> None")
        declaration = f"{call}\n\n{declaration}" if fields or bases else call
    yield _block(declaration)
    yield from _prose(ast.get_docstring(_definition(kind)) or "")
    for member, (node, scope) in members.items():
        if isinstance(node, ast.FunctionDef):
            marks = " ".join(map(ast.unparse, node.decorator_list))
            yield f"### {kind.__name__}.{member}".replace("__call__", r"\_\_call\_\_")
            if "property" in marks:
                yield _block(f"{member}: {_annotation(node.returns)}")
            else:
                on_class = "classmethod" in marks or "staticmethod" in marks
                label = f"{name}.{member}" if on_class else member
                yield _block(_signature(label, node, scope, bound="staticmethod" not in marks))
            yield from _prose(inspect.getdoc(getattr(kind, member)) or "")


def _is_public(kind: type) -> bool:
    exported = kind.__name__ in jaxheat.__all__ and getattr(jaxheat, kind.__name__) is kind
    return exported or kind is ValueError


def _members(kind: type) -> dict[str, tuple[Any, dict[str, Any]]]:
    """The public fields and methods, inherited ones too, each with the globals of its module."""
    members: dict[str, tuple[Any, dict[str, Any]]] = {}
    for base in (b for b in reversed(kind.__mro__) if b.__module__.startswith("jaxheat.")):
        for node in _definition(base).body:
            if isinstance(node, ast.FunctionDef):
                name = node.name
            elif isinstance(node, ast.AnnAssign):
                name = ast.unparse(node.target)
            else:
                continue
            if not name.startswith("_") or name in ("__init__", "__call__"):
                members[name] = node, vars(sys.modules[base.__module__])
    return members


def _field(node: ast.AnnAssign, scope: dict[str, Any]) -> str:
    default = node.value
    if isinstance(default, ast.Call) and ast.unparse(default.func).endswith(".field"):
        default = next((k.value for k in default.keywords if k.arg == "default"), None)
    if "ClassVar" in ast.unparse(node.annotation) and not isinstance(default, ast.Constant):
        default = None
    return _declared(ast.unparse(node.target), node.annotation, default, scope)


def _signature(name: str, node: Any, scope: dict[str, Any], *, bound: bool = False) -> str:
    def declared(argument: ast.arg, default: ast.expr | None = None) -> str:
        return _declared(argument.arg, argument.annotation, default, scope)

    given = node.args
    ordered = [*given.posonlyargs, *given.args]
    defaults = [None] * (len(ordered) - len(given.defaults)) + given.defaults
    parts = list(map(declared, ordered, defaults))
    if len(given.posonlyargs) > bound:
        parts.insert(len(given.posonlyargs), "/")
    if given.vararg or given.kwonlyargs:
        parts.append("*" + (declared(given.vararg) if given.vararg else ""))
    parts += map(declared, given.kwonlyargs, given.kw_defaults)
    if given.kwarg:
        parts.append("**" + declared(given.kwarg))
    return _wrapped(f"{name}(", parts[bound:], f") -> {_annotation(node.returns)}")


def _declared(name: str, kind: ast.expr | None, default: ast.expr | None, scope: Any) -> str:
    text = f"{name}: {_annotation(kind)}".removesuffix(": ClassVar")
    if default is None:
        return text
    # The name of a constant means nothing outside its module, so its value stands in for it.
    if isinstance(default, ast.Name | ast.Subscript):
        value = eval(ast.unparse(default), dict(scope))
        if type(value) in (int, str, tuple):
            return f"{text} = {value!r}"
        if isinstance(value, float):
            return f"{text} = {float(f'{value:.6g}')!r}"
    return f"{text} = {ast.unparse(default)}"


def _annotation(node: ast.expr | None) -> str:
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return node.value
    if isinstance(node, ast.Subscript) and ast.unparse(node.value).endswith("Var"):
        node = node.slice  # To a user, a class variable or an abstract one is just an attribute.
    return ast.unparse(node) if node else "Any"


def _definition(value: Any) -> Any:
    source = value if inspect.isclass(value) else inspect.unwrap(value)
    return _definitions(source.__module__)[source.__name__]


@functools.cache
def _definitions(module: str) -> dict[str, ast.stmt]:
    """The last of each name, which for an overloaded function is the real one."""
    tree = ast.parse(inspect.getsource(sys.modules[module]))
    return {n.name: n for n in tree.body if isinstance(n, ast.FunctionDef | ast.ClassDef)}


def _wrapped(start: str, parts: list[str], end: str) -> str:
    line = start + ", ".join(parts) + end
    return line if len(line) <= WIDTH else "\n".join([start, *(f"    {p}," for p in parts), end])


def _block(code: str, language: str = "py") -> str:
    """Not marked "python", which in the manual is code that the tests run."""
    return f"```{language}\n{code}\n```"


def _prose(docstring: str) -> Iterator[str]:
    """The paragraphs of a docstring as Markdown."""
    for paragraph in filter(None, docstring.split("\n\n")):
        first, _, rest = paragraph.partition("\n")
        if first.startswith(">>>"):
            yield _block(paragraph, "pycon")
        elif first.startswith("    "):
            yield _block(textwrap.dedent(paragraph), "text")
        elif heading := _SECTIONS.get(first.removesuffix(":")):
            items = re.split(r"\n(?=\S)", textwrap.dedent(rest))
            rows = (" ".join(item.split()).partition(": ") for item in items)
            cells = ((f"`{name}`", _escaped(text).replace("|", r"\|")) for name, _, text in rows)
            lines = (f"| {name} | {text} |" for name, text in cells)
            yield "\n".join([f"| {heading} | Meaning |", "|---|---|", *lines])
        else:
            yield _escaped(paragraph)


def _escaped(text: str) -> str:
    """Formulas are full of signs that Markdown would take for emphasis, tags, links or lists."""
    signs = r"[*<\\$~]|(?<![^\W_])_|\](?=\()|(?<=\n)[+>#]"
    return re.sub(rf"(`[^`]*`)|{signs}", lambda found: found[1] or "\\" + found[0], text)


def main() -> None:
    written = pages()
    (DOCS / "api").mkdir(exist_ok=True)
    for old in (DOCS / "api").glob("*.md"):
        old.unlink()
    for path, text in written.items():
        (DOCS / path).write_text(text, encoding="utf-8", newline="\n")
    for name in undocumented():
        print(f"{name} has no docstring")


if __name__ == "__main__":
    main()
