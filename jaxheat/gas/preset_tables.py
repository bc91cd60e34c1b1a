"""The tables that ship for the preset gases, and the choice between them and building one.

`scripts/make_preset_tables.py` writes one NumPy archive for each preset, with entries named
"part/array". A float is stored as the planes of its six highest bytes, which compress well and keep
eleven digits.
"""

import functools
from collections.abc import Callable, Hashable, Mapping
from importlib import resources
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.gas.composition import PRESETS, Gas
from jaxheat.runtime.precision import float_type, is_traced

Table = TypeVar("Table")

_KEPT_BYTES = 6
_DROPPED_BITS = 8 * (8 - _KEPT_BYTES)


def preset_or_built(
    gas: Gas, load: Callable[..., Table], build: Callable[[Gas], Table], *settings: Hashable
) -> Table:
    """`load(name, *settings)` if the gas is a preset, and otherwise `build(gas)`."""
    ready = {
        name: functools.partial(_loaded, load, float_type(), name, *settings)
        for name in _with_components(gas.components)
        if gas.mixture == _preset(name).mixture
    }
    if is_traced(gas.fractions):
        return _chosen_when_run(gas, ready, build) if ready else build(gas)
    for name, table in ready.items():
        if _is_preset(np.asarray(gas.fractions), name):
            return table()
    return build(gas)


@functools.cache
def _loaded(load: Callable[..., Any], precision: np.dtype, *arguments: Hashable) -> Any:
    with jax.core.eval_context():
        return jax.device_put(load(*arguments))


@functools.cache
def _with_components(components: tuple[str, ...]) -> list[str]:
    return [name for name, amounts in PRESETS.items() if tuple(amounts) == components]


_preset = functools.cache(Gas)


def _is_preset(fractions: Any, preset: str) -> Array:
    """To within the rounding of the fractions."""
    exact = np.asarray(_preset(preset).fractions, fractions.dtype)
    return (abs(fractions - exact) <= np.finfo(fractions.dtype).eps).all()


def _chosen_when_run(
    gas: Gas, ready: Mapping[str, Callable[[], Table]], build: Callable[[Gas], Table]
) -> Table:
    """A gas that is an argument of a compiled function may yet turn out to be a preset."""

    @eqx.filter_custom_jvp
    def table(gas: Gas) -> Table:
        found = jnp.array([*(_is_preset(gas.fractions, name) for name in ready), True])
        return jax.lax.switch(jnp.argmax(found), [*ready.values(), lambda: build(gas)])

    table.def_jvp(functools.partial(eqx.filter_jvp, build))
    return table(gas)


def shipped(preset: str, part: str) -> dict[str, Any]:
    """The arrays of one table, by name."""
    path = resources.files("jaxheat.gas") / "data" / "tables" / f"{preset}.npz"
    with path.open("rb") as file, np.load(file) as archive:
        return {
            key.removeprefix(f"{part}/"): unpacked(archive[key])
            for key in archive.files
            if key.startswith(f"{part}/")
        }


def packed(array: Any) -> np.ndarray:
    """An array as it is stored."""
    array = np.asarray(array)
    if array.dtype.kind != "f":
        return array
    bits = array.astype(np.float64).view(np.uint64) + np.uint64(1 << (_DROPPED_BITS - 1))
    return np.stack([(bits >> shift).astype(np.uint8) for shift in _shifts()])


def unpacked(stored: np.ndarray) -> np.ndarray:
    """The inverse of `packed`, in the working precision."""
    if stored.dtype != np.uint8:
        return stored
    planes = (
        plane.astype(np.uint64) << shift for plane, shift in zip(stored, _shifts(), strict=True)
    )
    return np.asarray(functools.reduce(np.bitwise_or, planes)).view(np.float64).astype(float_type())


def _shifts() -> np.ndarray:
    return np.arange(_DROPPED_BITS, 64, 8, dtype=np.uint64)
