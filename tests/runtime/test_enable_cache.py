import grp
import json
import os
import pwd
import subprocess
import sys
import types

import jax
import numpy as np
import pytest

import jaxheat as jh
from jaxheat.runtime.store import is_storing

pytestmark = pytest.mark.usefixtures("cache_off_afterwards")


def compile_anew():
    assert float(jax.jit(lambda x: 3.0 * x + 1.0)(np.float64(2.0))) == 7.0


def entries(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def test_where_the_cache_goes(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", "relative, and so ignored")
    assert jh.enable_cache() == tmp_path / ".cache" / "jaxheat"
    assert (tmp_path / ".cache").stat().st_mode & 0o777 == 0o700
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert jh.enable_cache() == tmp_path / "jaxheat"
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", str(tmp_path / "of-jax"))
    assert jh.enable_cache() == jh.enable_cache() == tmp_path / "of-jax"
    assert jh.enable_cache("~/own") == tmp_path / "own"


def test_the_entries_of_jax_are_found_mended_and_evicted(tmp_path):
    jh.enable_cache(tmp_path)
    compile_anew()
    (entry,) = entries(tmp_path)
    written = entry.stat()
    compile_anew()
    assert entry.stat().st_ino == written.st_ino and entry.stat().st_mtime_ns > written.st_mtime_ns
    entry.write_bytes(entry.read_bytes()[:100])
    compile_anew()
    assert entry.stat().st_size > 0.9 * written.st_size
    jax.config.update("jax_compilation_cache_max_size", 100)
    try:
        jh.enable_cache(tmp_path)
    finally:
        jax.config.update("jax_compilation_cache_max_size", -1)
    compile_anew()
    assert not entries(tmp_path)


@pytest.mark.parametrize(
    ("opened", "mode"),
    [(".", 0o777), ("cache", 0o770), ("cache", 0o1777), ("cache/*", 0o702)],
)
@pytest.mark.parametrize("name", ["cache", "link"])
def test_a_folder_that_others_can_write_is_refused(tmp_path, opened, mode, name):
    jh.enable_cache(tmp_path / "cache")
    (tmp_path / "link").symlink_to(tmp_path / "cache")
    (path,) = [tmp_path] if opened == "." else tmp_path.glob(opened)
    path.chmod(mode)
    jax.config.update("jax_compilation_cache_dir", str(tmp_path / name))
    with pytest.warns(UserWarning, match=f"cache is off, as others can write to {path},"):
        assert jh.enable_cache() is None
    compile_anew()
    assert not is_storing() and not entries(tmp_path)


def test_a_parent_may_be_sticky_or_open_to_a_group_of_one(tmp_path, monkeypatch):
    tmp_path.chmod(0o1777)
    assert jh.enable_cache(tmp_path / "cache") == tmp_path / "cache"
    tmp_path.chmod(0o775)
    group = types.SimpleNamespace(gr_gid=1000, gr_name="ada", gr_mem=[])
    user = types.SimpleNamespace(pw_gid=1000, pw_name="ada")
    monkeypatch.setattr(grp, "getgrgid", lambda number: group)
    monkeypatch.setattr(pwd, "getpwuid", lambda number: user)
    assert jh.enable_cache(tmp_path / "cache") == tmp_path / "cache"
    group.gr_mem.append("bob")
    with pytest.warns(UserWarning, match="others can write"):
        assert jh.enable_cache(tmp_path / "new") is None
    assert not (tmp_path / "new").exists()


def test_other_folders_that_cannot_be_used(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    with pytest.warns(UserWarning, match="file is not a folder"):
        assert jh.enable_cache(tmp_path / "file" / "cache") is None
    with pytest.warns(UserWarning, match="no telling who can write to gs://bucket"):
        assert jh.enable_cache("gs://bucket") is None
    monkeypatch.setattr(os, "geteuid", lambda: os.getuid() + 1)
    with pytest.warns(UserWarning, match="belongs to another user"):
        assert jh.enable_cache(tmp_path) is None


@pytest.mark.parametrize(
    "arguments",
    [{"folder": 3}, {"folder": ""}, *({"max_bytes": x} for x in (-1, "1 GB", np.nan, True))],
)
def test_bad_arguments_are_named(arguments):
    with pytest.raises(ValueError, match=f"{next(iter(arguments))} must be"):
        jh.enable_cache(**arguments)


_SESSION = """
import json, sys
import jax
import jaxheat as jh

jax.config.update("jax_enable_x64", True)
jh.enable_cache(sys.argv[1])
compiled = []
jax.monitoring.register_event_listener(lambda event: compiled.append("cache_misses" in event))


def formula(point, constants):
    return float(sys.argv[2]) * point.velocity**3


class Scaled(jh.SuttonGraves):
    def scale(self, edge):
        return float(sys.argv[2]) * super().scale(edge)


def flux(velocity, method=jh.BoundaryLayer()):
    return jh.stagnation_heating(
        jh.Gas("air"), velocity=velocity, density=3e-4, temperature=230.0, nose_radius=0.5,
        wall_temperature=300.0, method=method,
    ).heat_flux


found = [flux(7e3), jax.grad(flux)(7e3), flux(7e3, jh.CustomMethod(formula)), flux(7e3, Scaled())]
print(json.dumps([sum(compiled), *map(float, found)]))
"""


@pytest.mark.slow
def test_a_second_process_compiles_nothing_and_a_third_sees_the_users_edits(tmp_path):
    def session(factor):
        done = subprocess.run(
            [sys.executable, "-W", "error", "-c", _SESSION, tmp_path, factor],
            env=os.environ | {"JAX_ENABLE_COMPILATION_CACHE": "true"},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    compiled, *first = session("1e-6")
    written = {path: path.stat().st_ino for path in entries(tmp_path)}
    assert compiled > 0 and session("1e-6") == [0, *first]
    assert {path: path.stat().st_ino for path in entries(tmp_path)} == written
    assert session("2e-6")[1:] == pytest.approx(np.multiply(first, [1, 1, 2, 2]), rel=1e-12)
