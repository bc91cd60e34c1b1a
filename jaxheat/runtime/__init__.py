"""How programs are compiled, cached and spread over cores and devices."""

from jaxheat.runtime.cache import enable_cache

__all__ = ["enable_cache"]
