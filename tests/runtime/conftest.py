import jax
import pytest

import jaxheat as jh


@pytest.fixture
def cache_off_afterwards(monkeypatch):
    """For a test that calls `enable_cache`, which would otherwise hold for all later ones."""
    monkeypatch.delenv("JAX_COMPILATION_CACHE_DIR", raising=False)
    was_allowed = jax.config.jax_enable_compilation_cache
    jax.config.update("jax_enable_compilation_cache", True)
    jax.config.update("jax_compilation_cache_dir", None)
    yield
    jax.config.update("jax_enable_compilation_cache", False)
    assert jh.enable_cache() is None
    jax.config.update("jax_enable_compilation_cache", was_allowed)
