"""Keys of stored programs and tables: all that one depends on beyond the `fingerprint`.

A pickle names a class or function, and says nothing of its code. That is enough for code that the
fingerprint covers. Anything else has no key, and is left to JAX's cache, which traces it first.
"""

import io
import pickle
import re
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxheat.runtime.devices import is_on_sole_device
from jaxheat.runtime.fingerprint import LIBRARIES, is_unchanged
from jaxheat.runtime.user_formula import FormulaSteps

_KNOWN_CODE = {"jaxheat", *LIBRARIES, "builtins", "collections", "copyreg", "enum", "functools"}

# Every other setting of JAX is in the key, so that a new one is safe by default.
_IDLE_SETTING = re.compile(
    r"_cache|_log_|_logging|_traceback|_pprint_|_async_dispatch|_platforms$|_visible_devices$"
)


def program_key(function: Callable[..., Any], arguments: Any, *, brief: bool) -> bytes | None:
    """From the structure and types of the arguments. None if the program cannot be stored."""
    leaves, structure = jax.tree.flatten(arguments)
    # A stored program is tied to its device.
    if not is_on_sole_device(leaves):
        return None
    types = [(kind.shape, str(kind.dtype), kind.weak_type) for kind in map(jax.typeof, leaves)]
    return _key(function, structure, types, jax.local_devices()[0].id, brief)


def table_key(build: Callable[..., Any], arguments: Any) -> bytes | None:
    """From the very numbers of the arguments. None if the table cannot be stored."""
    leaves, structure = jax.tree.flatten(arguments)
    numbers = [(x.shape, str(x.dtype), x.tobytes()) for x in map(np.asarray, leaves)]
    return _key(build, structure, numbers)


def pickled(value: Any) -> bytes:
    """A pickle that runs no one's code but jaxheat's and its libraries', or else an exception."""
    file = io.BytesIO()
    _KnownCodePickler(file).dump(value)
    return file.getvalue()


def _key(function: Callable[..., Any], *details: Any) -> bytes | None:
    device, settings = jax.local_devices()[0], jax.config.values
    if not is_unchanged():
        return None
    context = (
        sorted((k, repr(value)) for k, value in settings.items() if not _IDLE_SETTING.search(k)),
        repr(jax.sharding.get_abstract_mesh()),
        (jax.default_backend(), device.device_kind, device.client.platform_version),
    )
    file = io.BytesIO()
    pickler = _KeyPickler(file)
    # Without its memo, a pickle does not depend on which equal objects happen to be the same one.
    pickler.fast = True
    try:
        pickler.dump((function.__module__, function.__qualname__, context, details))
    except Exception:  # any object may refuse in its own way
        return None
    return file.getvalue()


class _KnownCodePickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        kind = value if isinstance(value, type) else type(value)
        for module in (kind.__module__, getattr(value, "__module__", None)):
            if module is not None and module.partition(".")[0] not in _KNOWN_CODE:
                raise pickle.PicklingError(f"the code of {module} may change")
        return NotImplemented


class _KeyPickler(_KnownCodePickler):
    def reducer_override(self, value: Any) -> Any:
        if type(value) is object:
            raise pickle.PicklingError("it stands for what has no name")
        if not isinstance(value, FormulaSteps):
            return super().reducer_override(value)
        if (computed := value.lasting_key()) is None:
            raise pickle.PicklingError("the formula does more than its steps show")
        return tuple, (computed,)
