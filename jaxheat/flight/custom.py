"""An atmosphere from a user's own formula."""

from collections.abc import Callable, Mapping
from typing import Self

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.flight.atmosphere import (
    HEAT_CAPACITY_RATIO,
    Atmosphere,
    Level,
    Profile,
    admit_gamma,
    admit_molar_mass,
)
from jaxheat.numerics.arrays import Points
from jaxheat.numerics.constants import GAS_CONSTANT
from jaxheat.numerics.hermite import clamp
from jaxheat.numerics.model import admit_constants, require_constants
from jaxheat.numerics.ranges import NON_NEGATIVE, POSITIVE, Range, require, require_range
from jaxheat.runtime.user_formula import UserFormula

_FARTHEST = 1e9  # what stands for an altitude without limit
_VACUUM = 1e-35


class CustomAtmosphere(Atmosphere):
    """An atmosphere of your own, to use wherever one is taken.

    Args:
        function: `function(altitude, constants)` gives `(density, temperature)` in kg/m³ and
            kelvin, for one altitude in metres. Write it with `jax.numpy`. Whatever else it reads is
            read now, and not again. Where either is negative or not finite, the result is
            `NOT_CONVERGED`.
        constants: Its constants by name. They are leaves, so arrays of them make an ensemble.
        valid_range: The altitudes that it covers, as `(low, high)` or a `Range`.
        molar_mass: In kg/mol. With `gamma` it sets only the pressure and the speed of sound. Both
            default to those of the `Planet` that is given the atmosphere, or else to those of air.

    >>> def exponential(altitude, constants):
    ...     return constants["surface"] * jnp.exp(-altitude / constants["height"]), 210.0
    >>> thin = CustomAtmosphere(exponential, constants={"surface": 0.02, "height": 11.1e3})
    >>> print(f"{thin(11.1e3).density:.5f}")
    0.00736
    """

    function: UserFormula
    constants: dict[str, Array]
    molar_mass: Array | None
    gamma: Array | None
    _altitudes: Range = eqx.field(static=True, repr=False)

    def __init__(
        self,
        function: Callable[[Array, dict[str, Array]], tuple[ArrayLike, ArrayLike]],
        constants: Mapping[str, ArrayLike] | None = None,
        valid_range: Range | tuple[float | None, float | None] = Range(),
        *,
        molar_mass: ArrayLike | None = None,
        gamma: ArrayLike | None = None,
    ) -> None:
        self.constants = require_constants(constants)
        self.function = UserFormula(function, 1.0, dict.fromkeys(self.constants, 1.0))
        if (count := self.function.results) != 2:
            raise ValueError(f"function must return (density, temperature), got {count} number(s)")
        self._altitudes = require_range("valid_range", valid_range)
        self.molar_mass = (
            None if molar_mass is None else require("molar_mass", molar_mass, POSITIVE)
        )
        self.gamma = None if gamma is None else require("gamma", gamma, HEAT_CAPACITY_RATIO)

    @property
    def valid_range(self) -> Range:
        return self._altitudes

    def with_default_gas(self, *, molar_mass: ArrayLike, gamma: ArrayLike) -> Self:
        own = (
            require("molar_mass", molar_mass, POSITIVE)
            if self.molar_mass is None
            else self.molar_mass,
            require("gamma", gamma, HEAT_CAPACITY_RATIO) if self.gamma is None else self.gamma,
        )
        return eqx.tree_at(
            lambda a: (a.molar_mass, a.gamma), self, own, is_leaf=lambda x: x is None
        )

    def profile(self) -> Profile:
        constants, status = admit_constants(self.constants)
        molar_mass, bad_gas = admit_molar_mass(self.molar_mass)
        gamma, bad_gamma = admit_gamma(self.gamma)
        limits = max(self._altitudes.low, -_FARTHEST), min(self._altitudes.high, _FARTHEST)
        low, high = map(jnp.asarray, limits)

        def is_defined(altitude: Points) -> Array:
            return _is_usable(*self.function(clamp(altitude, low, high), constants))

        def inside(altitude: Points) -> Level:
            density, temperature = self.function(altitude, constants)
            usable = _is_usable(density, temperature)
            log_density = jnp.log(jnp.where(usable & (density > _VACUUM), density, _VACUUM))
            return Level(
                log_density, jnp.where(usable, temperature, 250.0), GAS_CONSTANT / molar_mass
            )

        def slope(end: Points) -> Points:
            """d ln ρ/dz at an end of the range. Beyond it the density never grows with altitude."""
            return jnp.minimum(jax.jvp(inside, (end,), (jnp.ones_like(end),))[1].log_density, 0.0)

        below, above = slope(low), slope(high)

        def level(altitude: Points) -> Level:
            nearest = clamp(altitude, low, high)
            found = inside(nearest)
            beyond = (altitude - nearest) * jnp.where(altitude < low, below, above)
            return found._replace(log_density=found.log_density + beyond)

        return Profile(level, gamma, low, high, status | bad_gas | bad_gamma, is_defined=is_defined)


def _is_usable(density: Points, temperature: Points) -> Array:
    return NON_NEGATIVE.contains(density) & POSITIVE.contains(temperature)
