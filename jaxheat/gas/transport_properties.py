"""`transport` and `binary_diffusion`: transport properties of a state, by any model."""

import dataclasses
import math
from typing import TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from jaxheat.gas.kinetic_theory import ByPair, MixtureTransport, TransportModel
from jaxheat.gas.modern_transport import CollisionIntegrals
from jaxheat.gas.state import GasState
from jaxheat.numerics.constants import GAS_CONSTANT
from jaxheat.numerics.record import Record
from jaxheat.numerics.status import blank_failures, failed, settled
from jaxheat.runtime.blocks import Kernel, map_blocks

Result = TypeVar("Result")


class TransportProperties(Record):
    """Transport properties in SI.

    Attributes:
        conductivity: Includes the heat carried by reacting species, for an equilibrium state.
        prandtl: μ cp/k, with the state's `cp` and `conductivity`.
        mean_free_path: (μ/p) √(πRT/2M), that of hard spheres with the same viscosity.
        diffusivity: Of a tagged molecule of each species, 1/Σ(x_j/D_ij), on the last axis.
        lewis: ρ D cp/k of each species, with frozen cp and k. This is Pr/Sc, as in Mills (1978);
            some books use its inverse.
    """

    viscosity: Array
    conductivity: Array
    frozen_conductivity: Array
    prandtl: Array
    frozen_prandtl: Array
    mean_free_path: Array
    diffusivity: Array = eqx.field(repr=False)
    lewis: Array = eqx.field(repr=False)
    status: Array


def transport(state: GasState, model: TransportModel = CollisionIntegrals()) -> TransportProperties:
    """Viscosity, conductivity and diffusion of a state from `equilibrium` or `frozen`.

    >>> air = equilibrium(Gas("air"), pressure=101325.0, temperature=300.0)
    >>> print(f"{transport(air).prandtl:.2f}")
    0.71
    """
    return _over_states(_properties, state, model)


def binary_diffusion(state: GasState, model: TransportModel = CollisionIntegrals()) -> Array:
    """D_ij in m²/s for every pair of the state's species, on the last two axes."""
    return _over_states(_binary_diffusion, state, model)


def _over_states(kernel: Kernel[Result], state: GasState, model: TransportModel) -> Result:
    if not isinstance(state, GasState):
        raise TypeError(f"state must come from equilibrium or frozen, got {state!r}")
    if not isinstance(model, TransportModel):
        raise TypeError(f"model must be a transport model such as LennardJones(), got {model!r}")
    by_species = jnp.unstack(state.mole_fractions, axis=-1)
    elements = dataclasses.replace(state, mole_fractions=by_species)  # type: ignore[arg-type]
    return map_blocks(kernel, elements, model.for_mixture(state.mixture), block=128)


def _usable(state: GasState) -> GasState:
    """The block with species first, and ones in place of a failed element."""
    state = dataclasses.replace(state, mole_fractions=jnp.stack(state.mole_fractions))
    bad = failed(state.status)
    return jax.tree.map(lambda leaf: jnp.where(bad, 1, leaf), state)


def _properties(given: GasState, model: MixtureTransport) -> TransportProperties:
    state = _usable(given)
    viscosity, frozen, reaction, resistance, status = model(state)
    status = settled(jnp.where(failed(given.status), given.status, given.status | status))
    molar_diffusion = 1 / jnp.sum(state.mole_fractions * resistance, axis=1)  # c D_i
    result = TransportProperties(
        viscosity=viscosity,
        conductivity=frozen + reaction,
        frozen_conductivity=frozen,
        prandtl=viscosity * state.cp / (frozen + reaction),
        frozen_prandtl=viscosity * state.frozen_cp / frozen,
        mean_free_path=viscosity * jnp.sqrt(math.pi / 2 / state.pressure / state.density),
        diffusivity=molar_diffusion * GAS_CONSTANT * state.temperature / state.pressure,
        lewis=molar_diffusion * state.molar_mass * state.frozen_cp / frozen,
        status=status,
    )
    return blank_failures(result, status, batch_last=True)


def _binary_diffusion(given: GasState, model: MixtureTransport) -> ByPair:
    state = _usable(given)
    coefficients = model(state)
    diffusion = GAS_CONSTANT * state.temperature / state.pressure / coefficients.resistance
    return blank_failures(diffusion, given.status | coefficients.status, batch_last=True)
