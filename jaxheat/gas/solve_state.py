"""`equilibrium` and `frozen`: a state from any of the usual pairs of properties."""

from typing import Any

import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxheat.gas.chemistry import Chemistry, Equilibrium, Frozen, with_status
from jaxheat.gas.composition import Gas, per_composition
from jaxheat.gas.state import GasState
from jaxheat.numerics.ranges import FINITE, POSITIVE, admit_all, require
from jaxheat.numerics.status import Status, blank_failures, flag
from jaxheat.runtime.blocks import map_blocks

BLOCK = 512

_Conditions = tuple[dict[str, Array], Any]  # pressure and temperature, and the status so far

# What each argument may be, and what stands in for an element that is not.
_ARGUMENTS = {
    "pressure": (POSITIVE, 1e5),
    "temperature": (POSITIVE, 300.0),
    "density": (POSITIVE, 1.0),
    "enthalpy": (FINITE, 1e6),
    "entropy": (FINITE, 1e4),
}
_PAIRS = (
    {"pressure", "temperature"},
    {"pressure", "enthalpy"},
    {"pressure", "entropy"},
    {"density", "temperature"},
)


def equilibrium(
    gas: Gas,
    *,
    pressure: ArrayLike | None = None,
    temperature: ArrayLike | None = None,
    enthalpy: ArrayLike | None = None,
    entropy: ArrayLike | None = None,
    density: ArrayLike | None = None,
) -> GasState:
    """The state of `gas` in chemical equilibrium, with ionisation.

    Give `pressure` with one of `temperature`, `enthalpy` and `entropy`, or `density` with
    `temperature`. The gas is ideal and nothing condenses. It holds from 40 to 20,000 K and from
    0.01 Pa to 100 MPa, and is computed and flagged beyond. An enthalpy or entropy that no
    temperature from 5 to 100,000 K reaches is `NOT_CONVERGED`.

    >>> air = equilibrium(Gas("air"), pressure=101325.0, temperature=5000.0)
    >>> print(f"{air.mole_fraction('O'):.2f}")
    0.32
    """
    given = (pressure, temperature, density, enthalpy, entropy)
    return _state(Equilibrium, gas, dict(zip(_ARGUMENTS, given, strict=True)))


def frozen(
    gas: Gas,
    *,
    pressure: ArrayLike | None = None,
    temperature: ArrayLike | None = None,
    enthalpy: ArrayLike | None = None,
    entropy: ArrayLike | None = None,
    density: ArrayLike | None = None,
) -> GasState:
    """The state of `gas` at its given composition. Arguments and range are as in `equilibrium`."""
    given = (pressure, temperature, density, enthalpy, entropy)
    return _state(Frozen, gas, dict(zip(_ARGUMENTS, given, strict=True)))


def _state(kind: type[Chemistry], gas: Gas, arguments: dict[str, ArrayLike | None]) -> GasState:
    given = {
        name: require(name, value, _ARGUMENTS[name][0])
        for name, value in arguments.items()
        if value is not None
    }
    if set(given) not in _PAIRS:
        raise ValueError(
            "give pressure with one of temperature, enthalpy and entropy, or density with "
            f"temperature; got {', '.join(given) or 'none of them'}"
        )

    def solve(gas: Gas, given: dict[str, Array]) -> GasState:
        chemistry = kind(gas)
        elements: _Conditions = (given, np.int32(0))
        if set(given) != _PAIRS[0]:
            elements = map_blocks(_pressure_and_temperature, given, chemistry, block=BLOCK)
        return map_blocks(_properties, elements, chemistry, block=BLOCK)

    return per_composition(solve, gas, given, together=BLOCK)


def _pressure_and_temperature(given: dict[str, Array], chemistry: Chemistry) -> _Conditions:
    values, status = admit_all(given, _ARGUMENTS)
    if "density" in values:
        temperature = values["temperature"]
        pressure, found = chemistry.pressure_at(values["density"], temperature)
    else:
        pressure = values.pop("pressure")
        temperature, found = chemistry.temperature_at(pressure, *values.popitem())
    status |= flag(~found & (status == 0), Status.NOT_CONVERGED)
    return {"pressure": pressure, "temperature": temperature}, status


def _properties(conditions: _Conditions, chemistry: Chemistry) -> GasState:
    values, status = admit_all(conditions[0], _ARGUMENTS)
    state = with_status(chemistry.state(**values), status | conditions[1])
    return blank_failures(state, state.status, batch_last=True)
