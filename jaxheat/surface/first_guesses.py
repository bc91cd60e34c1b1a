"""Where the searches for the gas at a wall, and for the wall's temperature, begin."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxheat.gas.potential_steps import Logarithms
from jaxheat.numerics.arrays import Batch
from jaxheat.numerics.constants import BAR, STEFAN_BOLTZMANN
from jaxheat.runtime.fusion import computed_once
from jaxheat.surface.conditions import AblationConditions
from jaxheat.surface.equilibrium_equations import saturation
from jaxheat.surface.equilibrium_equations.blowing_rates import most_blowing
from jaxheat.surface.equilibrium_equations.problem import EquilibriumProblem, PhaseIndex

_ByElement = Float[Array, "other_elements batch"]  # all but the key

_ATOMS_IN_A_MOLECULE = 1.7
_TYPICAL_KEY_SUPPLY = 20.0  # mol/kg, which is a B'c of about a quarter


def first_state(problem: EquilibriumProblem, surface: PhaseIndex, vapour: Batch) -> Logarithms:
    """Raise each potential in turn, oxygen first, until a gas holds all of that element.

    `vapour` is the share of the pressure that the surface's own vapour takes.
    """
    stoichiometry = saturation.stoichiometry(problem.system, surface)[:-1]
    supply = problem.supply
    if problem.pyrolysis_per_key is not None:
        supply += _TYPICAL_KEY_SUPPLY * problem.pyrolysis_per_key
    supply = jnp.abs(supply[1 : len(stoichiometry) + 1])

    least_share = 1 / most_blowing() if problem.demand is None else 0.02
    log_stream_mass = _log_stream_mass(supply, jnp.maximum(1 - vapour, least_share))
    log_limits = _log_diatomic_pressures(supply, log_stream_mass)

    state = saturation.log_equilibrium_constants(problem, surface)
    for k in reversed(range(len(stoichiometry))):
        state = _with_potential_raised(state, stoichiometry, k, log_limits[k], problem.gas_count)
    return state.at[-1].set(log_stream_mass)


@computed_once
def _log_stream_mass(supply: _ByElement, share: Batch) -> Batch:
    """The ln m_s at which the molecules of the supply make up this share of the pressure."""
    return jnp.log(_ATOMS_IN_A_MOLECULE * share / jnp.sum(supply, axis=0))


@computed_once
def _log_diatomic_pressures(supply: _ByElement, log_stream_mass: Batch) -> _ByElement:
    """ln(P_i/P) of a diatomic gas that holds all the supply of each element."""
    return jnp.log(supply) + log_stream_mass - math.log(2.0)


@computed_once
def _with_potential_raised(
    state: Logarithms,
    stoichiometry: Float[Array, "other_elements logarithms"],
    element: int,
    log_limit: Batch,
    gas_count: int,
) -> Logarithms:
    """The state at the potential of an element at which the first of its gases reaches a limit.

    Gases that also hold an element whose potential is still to be raised do not count.
    """
    atoms = stoichiometry[element]
    counts = (atoms > 0) & jnp.all(stoichiometry[:element] == 0, axis=0)
    per_atom = 1 / jnp.where(counts, atoms, 1.0)[:gas_count, None]
    reaching = (log_limit - state[:gas_count]) * per_atom
    potential = jnp.min(jnp.where(counts[:gas_count, None], reaching, jnp.inf), axis=0)
    return state + atoms[:, None] * jnp.where(potential < jnp.inf, potential, 0.0)


def first_temperature(conditions: AblationConditions, estimate: Batch) -> Batch:
    """An `estimate`, held below the temperatures at which the char boils and fails."""
    hottest = jnp.minimum(
        0.98 * _boiling_point(conditions), 0.9999 * conditions.fail_temperatures[0]
    )
    return jnp.minimum(estimate, hottest)


def _boiling_point(conditions: AblationConditions) -> Batch:
    """Roughly that of the char, or 6000 K, with the ln P of its vapour linear in 1/T."""
    system, cool, hot = conditions.system, 2500.0, 4000.0
    samples = jnp.array([cool, hot])
    gases, phases = system.gases.thermo(samples), system.phases.thermo(samples)
    held = system.conserved(system.gases)
    char_gibbs = (phases.enthalpy - phases.entropy)[0] / system.formula_units[0].item()
    log_pressures = held[0][:, None] * char_gibbs - (gases.enthalpy - gases.entropy)
    is_vapour = ~np.any(held[1:], axis=0, keepdims=True).T
    at_cool, at_hot = jax.nn.logsumexp(log_pressures, axis=0, where=is_vapour)
    share = (jnp.log(conditions.pressure / BAR) - at_cool) / (at_hot - at_cool)
    inverse = (1 - share) / cool + share / hot
    return jax.lax.stop_gradient(1 / jnp.where(inverse > 1 / 6000, inverse, 1 / 6000))


def radiating_temperature(
    conditions: AblationConditions,
    *,
    conductance: Batch,
    recovery_enthalpy: Batch,
    received_radiation: Batch,
    emissivity: Batch,
) -> Batch:
    """The T of εσT⁴ = g (h_r − h_ew) + q_rad: a wall that radiates all that a cold one gets."""
    cold = conditions.enthalpies(jnp.full_like(conditions.pressure, 300.0)).frozen_edge
    convected = conductance * jnp.maximum(recovery_enthalpy - cold, 1e5)
    return ((convected + received_radiation) / (emissivity * STEFAN_BOLTZMANN)) ** 0.25
