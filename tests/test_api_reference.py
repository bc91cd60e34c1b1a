import re

import pytest

import jaxheat as jh
from scripts import write_api_reference as reference


@pytest.fixture(scope="module")
def pages():
    return reference.pages()


def test_the_pages_are_up_to_date(pages):
    paths = [reference.DOCS / "api.md", *(reference.DOCS / "api").glob("*.md")]
    kept = {path.relative_to(reference.DOCS).as_posix(): path.read_text("utf-8") for path in paths}
    stale = sorted(name for name in kept | pages if kept.get(name) != pages.get(name))
    assert not stale, "run python scripts/write_api_reference.py"


def test_the_index_leads_to_every_public_name(pages):
    links = re.findall(r"\[`(\w+)`\]\(([^#]+)#", pages["api.md"])
    assert all(f"\n## {name}\n" in pages[path] for name, path in links)
    namespaces = ("correlations", "diffusion", "film")
    names = [name for name in jh.__all__ if name not in (*namespaces, "__version__")]
    names += [name for space in namespaces for name in getattr(jh, space).__all__]
    assert sorted(name for name, _ in links) == sorted(names)


def test_signatures_read_as_they_would_be_typed(pages):
    assert "    method: StagnationMethod = BoundaryLayer(),\n" in pages["api/heating.md"]
    assert not re.search(r" at 0x|numpy\.ndarray|```python", "".join(pages.values()))


def test_every_public_function_and_class_has_a_docstring():
    assert reference.undocumented() == []
