"""Smooth tables of two frozen gases and all their blends, over temperature."""

import math
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.gas.composition import Gas, Result, per_composition
from jaxheat.gas.kinetic_theory import TransportModel
from jaxheat.gas.solve_state import frozen
from jaxheat.gas.state import GasState
from jaxheat.gas.transport_properties import TransportProperties, binary_diffusion, transport
from jaxheat.numerics.linear import matmul
from jaxheat.numerics.splines import curve, fit_surface, interpolation_matrix, surface
from jaxheat.numerics.status import Status, merge_along
from jaxheat.runtime.precision import is_traced
from jaxheat.runtime.programs import remembered

_COLDEST, _HOTTEST, _TEMPERATURES, _BLENDS = 20.0, 30_000.0, 64, 20
_LOG_STEP = math.log(_HOTTEST / _COLDEST) / (_TEMPERATURES - 1)
_PRESSURE = 1e5


def _node(temperature: Array) -> Array:
    return jnp.log(temperature / _COLDEST) / _LOG_STEP


class PairTable(eqx.Module):
    """From 20 to 30,000 K. Beyond, the gases go on as rigid spheres of constant heat capacity."""

    molar_masses: Array
    blends: Array  # ln(μ/√T) and ln(k/√T), over the first gas's mole fraction and ln T
    curves: Array  # ln(pD/T^1.5), each gas's ln cp, and each one's ln(h/T), over ln T
    valid: Array  # the least and the greatest temperature of the transport model
    status: Array

    def transport(self, mole_fraction: Array, temperature: Array) -> tuple[Array, Array]:
        """μ/√T and k/√T."""
        place = mole_fraction * (_BLENDS - 1), _node(temperature)
        return jnp.exp(surface(self.blends[0], *place)), jnp.exp(surface(self.blends[1], *place))

    def diffusion_and_capacities(self, temperature: Array) -> Array:
        """pD/T^1.5, and the cp of each gas."""
        return jnp.exp(curve(self.curves[:3], _node(temperature)))

    def enthalpies(self, temperature: Array) -> Array:
        """Of each gas, from absolute zero."""
        return temperature * jnp.exp(curve(self.curves[3:], _node(temperature)))


def tabulate_pair(first: Gas, second: Gas, model: TransportModel) -> PairTable:
    """For one composition of each."""
    return remembered(_build, first, second, model)


def atomised(gas: Gas) -> Gas:
    """The same matter as free atoms."""
    members = [gas.mixture.species[place] for place in gas.component_indices]
    elements = sorted({element for species in members for element in species.atoms})
    amounts = {
        element: sum(gas.fractions[k] * s.atoms.get(element, 0.0) for k, s in enumerate(members))
        for element in elements
    }
    return Gas(amounts, species=elements, database={s.name: s for s in gas.mixture.species})


def _build(first: Gas, second: Gas, model: TransportModel) -> PairTable:
    names = list(dict.fromkeys(first.components + second.components))
    xp = jnp if is_traced((first, second)) else np

    def spread(gas: Gas) -> Array:
        return xp.asarray(gas.fractions) @ (np.array(gas.components)[:, None] == names).astype(
            float
        )

    ends, share = (spread(first), spread(second)), np.linspace(0, 1, _BLENDS)[:, None, None]
    amounts = share * ends[0] + (1 - share) * ends[1]
    database = {s.name: s for gas in (first, second) for s in gas.mixture.species}
    blends = Gas(
        {name: amounts[..., k] for k, name in enumerate(names)}, species=names, database=database
    )
    state = frozen(
        blends, pressure=_PRESSURE, temperature=np.geomspace(_COLDEST, _HOTTEST, _TEMPERATURES)
    )
    properties = transport(state, model)
    pairs = binary_diffusion(jax.tree.map(lambda leaf: leaf[0], state), model)
    valid = model.valid_range["temperature"]
    return _fit(state, properties, pairs, ends, np.array([valid.low, valid.high]))


@jax.jit
def _fit(
    state: GasState,
    properties: TransportProperties,
    pairs: Array,
    ends: tuple[Array, Array],
    valid: Array,
) -> PairTable:
    status = merge_along(properties.status.ravel()) & ~Status.OUT_OF_RANGE.value
    pure, temperature = np.array([-1, 0]), state.temperature[0]
    # Blanc's law, for every kind of molecule in one gas against every kind in the other.
    resistance = jnp.sum(ends[0][:, None] * ends[1] / pairs, axis=(1, 2))
    cp, enthalpy = state.frozen_cp[pure], state.enthalpy[pure]
    enthalpy += cp[:, :1] * _COLDEST - enthalpy[:, :1]
    curves = jnp.vstack([_PRESSURE / resistance / temperature**1.5, cp, enthalpy / temperature])
    blends = jnp.stack([properties.viscosity, properties.conductivity]) / jnp.sqrt(temperature)
    masses, blends, curves = (
        jnp.where(status == 0, values, 1) for values in (state.molar_mass[pure, 0], blends, curves)
    )
    along = matmul(jnp.log(curves), interpolation_matrix(_TEMPERATURES).T)
    return PairTable(masses, fit_surface(jnp.log(blends)), along, valid, status)


def per_two_compositions(
    function: Callable[[Gas, Gas, Any], Result], first: Gas, second: Gas, elements: Any
) -> Result:
    """Broadcast `function(first, second, elements)` over arrays of either composition."""
    if second.fractions.ndim == 1:
        return per_composition(lambda gas, x: function(gas, second, x), first, elements, together=1)
    if first.fractions.ndim == 1:
        return per_composition(lambda gas, x: function(first, gas, x), second, elements, together=1)
    raise ValueError("only one of the two gases may be an array of compositions")
