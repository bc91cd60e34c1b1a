"""How composition follows the state: in equilibrium, or frozen. Both work on one block."""

import abc
import math

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from jaxheat.gas.composition import Gas, unreacted
from jaxheat.gas.conservation import Balances, balances
from jaxheat.gas.mixture import Mixture
from jaxheat.gas.potentials import log_fractions, shift_of
from jaxheat.gas.state import GasState, mix
from jaxheat.numerics.constants import BAR, GAS_CONSTANT
from jaxheat.numerics.roots import rising_root
from jaxheat.numerics.status import Status, flag, settled

SEARCHED_TEMPERATURES = (5.0, 100_000.0)
"""An enthalpy or entropy that needs a temperature beyond these is unreachable."""


class Chemistry(eqx.Module):
    """One composition. Arguments are vectors, results are finite even where they fail."""

    @abc.abstractmethod
    def __init__(self, gas: Gas) -> None: ...

    @abc.abstractmethod
    def state(self, pressure: Array, temperature: Array) -> GasState:
        """The state at a pressure and a temperature."""

    def temperature_at(self, pressure: Array, name: str, target: Array) -> tuple[Array, Array]:
        """The temperature at which "enthalpy" or "entropy" has its target, and where it does."""

        def excess(log_t: Array, parameters: tuple[Chemistry, Array, Array]) -> Array:
            chemistry, pressure, target = parameters
            return getattr(chemistry.state(pressure, jnp.exp(log_t)), name) - target

        low, high = map(math.log, SEARCHED_TEMPERATURES)
        guess = jnp.full_like(target, math.log(4000.0))
        log_t, found = rising_root(excess, guess, (self, pressure, target), low=low, high=high)
        return jnp.exp(log_t), found

    def pressure_at(self, density: Array, temperature: Array) -> tuple[Array, Array]:
        """The pressure at a density and a temperature, and where it was found."""

        def excess(log_moles: Array, parameters: tuple[Chemistry, Array, Array]) -> Array:
            chemistry, density, temperature = parameters
            pressure = density * GAS_CONSTANT * temperature * jnp.exp(log_moles)
            return log_moles + jnp.log(chemistry.state(pressure, temperature).molar_mass)

        guess = jnp.full_like(density, 3.5)  # ln(mol/kg)
        parameters = (self, density, temperature)
        log_moles, found = rising_root(excess, guess, parameters, low=-1.0, high=9.0)
        return density * GAS_CONSTANT * temperature * jnp.exp(log_moles), found


class Equilibrium(Chemistry):
    """The composition of least Gibbs energy."""

    balances: Balances

    def __init__(self, gas: Gas) -> None:
        self.balances = balances(gas)

    def state(self, pressure: Array, temperature: Array) -> GasState:
        mixture = self.balances.mixture
        thermo = mixture.thermo(temperature)
        gibbs = thermo.enthalpy - thermo.entropy + jnp.log(pressure / BAR)
        log_x, converged = log_fractions(self.balances, gibbs)
        log_x = jnp.where(converged, log_x, -math.log(len(log_x)))
        shifts = (
            shift_of(self.balances, log_x, -thermo.enthalpy),
            shift_of(self.balances, log_x, jnp.ones_like(log_x)),
        )
        x = jnp.exp(log_x)
        state = mix(mixture, thermo, pressure, temperature, x / jnp.sum(x, axis=0), log_x, shifts)
        return with_status(state, self.balances.status | flag(~converged, Status.NOT_CONVERGED))


class Frozen(Chemistry):
    """The composition as given."""

    mixture: Mixture = eqx.field(static=True)
    fractions: Array
    status: Array

    def __init__(self, gas: Gas) -> None:
        self.mixture = gas.mixture
        self.fractions, self.status = _unreacted(gas)

    def state(self, pressure: Array, temperature: Array) -> GasState:
        x = self.fractions[:, None] * jnp.ones_like(temperature)
        log_x = jnp.log(self.fractions + 1e-30)[:, None]
        thermo = self.mixture.thermo(temperature)
        return with_status(mix(self.mixture, thermo, pressure, temperature, x, log_x), self.status)


_unreacted = jax.jit(unreacted)


def with_status(state: GasState, status: Array) -> GasState:
    """`state` with further flags."""
    return eqx.tree_at(lambda s: s.status, state, settled(state.status | status))
