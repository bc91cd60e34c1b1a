import pytest

from scripts.check_names import faults

BASE = "class Base:\n    _limit = 1\n    def _hook(self): return self._limit\ndef _helper(): ...\n"


@pytest.mark.parametrize(
    ("code", "fault"),
    [
        ("from base import _helper", "_helper is private"),
        ("def f(model): return model._hook()", "_hook is private"),
        ("class Child(Base):\n    def f(self): return self._limit", "_limit is private"),
        ("class A(Base): ...\nclass B(A):\n    def _hook(self): ...", "_hook is private"),
        ("class _Base: ...", "class Base is defined in"),
        ("class Own:\n    def _hook(self): return self._hook()._replace()", None),
    ],
)
def test_each_kind_of_fault_is_found(tmp_path, code, fault):
    (tmp_path / "base.py").write_text(BASE)
    (tmp_path / "other.py").write_text(code)
    assert [fault in line for line in faults(tmp_path)] == [True] * (fault is not None)
