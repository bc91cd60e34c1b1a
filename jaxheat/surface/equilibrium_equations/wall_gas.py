"""The sums over species in which the equations of a wall are written.

A state is a stack of logarithms: ln(P_i/P) of the gases, ln a of the phases, where a is the
activity, and last ln m_s of the stream mass.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxheat.gas.potential_steps import Logarithms
from jaxheat.gas.potentials import log_floor, moments
from jaxheat.numerics.arrays import Batch, BySpecies
from jaxheat.numerics.linear import matmul
from jaxheat.numerics.smooth import reciprocal
from jaxheat.runtime.fusion import computed_once
from jaxheat.surface.equilibrium_equations.problem import ByPhase, EquilibriumProblem

ByTerm = Float[Array, "terms batch"]
"""The positive terms of each conserved quantity, and then the negative ones if there are any."""


class GasSums(NamedTuple):
    """Σ P_i, Σ M_i P_i, Σ c_ki P_i and Σ H_i P_i, with c_ki atoms and a molar enthalpy H_i."""

    moles: Batch
    mass: Batch
    atoms: ByTerm
    enthalpy: Batch


class SaturatedGas(NamedTuple):
    """The gas of a state. P_i/P, its sums and e are divided by exp(log_scale), lest they overflow.

    In the `diffusing` sums each gas has the weight F_i^−γ, which is 1 if all diffuse alike.
    """

    log_scale: Batch
    partial_pressures: BySpecies
    sums: GasSums
    diffusing: GasSums
    log_activities: ByPhase
    log_stream_mass: Batch


def mole_fractions(gas: SaturatedGas) -> BySpecies:
    """x_i = P_i/ΣP_j."""
    return gas.partial_pressures * reciprocal(gas.sums.moles)


def wall_enthalpy(gas: SaturatedGas) -> Batch:
    """h_w = Σ H_i P_i / Σ M_i P_i."""
    return gas.sums.enthalpy * reciprocal(gas.sums.mass)


@jax.jit
def wall_gas(problem: EquilibriumProblem, state: Logarithms) -> SaturatedGas:
    """The gas of a state."""
    gas = _summed(problem, state, jnp.ones((1, problem.gas_count)))
    return _with_sums(gas, 0)


def wall_gas_with_slopes(
    problem: EquilibriumProblem,
    state: Logarithms,
    stoichiometry: Float[Array, "potentials logarithms"],
) -> tuple[SaturatedGas, SaturatedGas]:
    """Like `jax.jvp` of `wall_gas`, with the slope by each unknown on a new first axis.

    As ∂P_i/∂λ_k = ν_ki P_i, the slopes of a sum are further sums, and one product gives them all.
    """
    count = problem.gas_count
    factors = jnp.concatenate([jnp.ones((1, count)), stoichiometry[:, :count]])
    gas = _summed(problem, state, factors)
    slopes = jnp.broadcast_to(stoichiometry[..., None], (len(stoichiometry), *state.shape))
    return _with_sums(gas, 0), _with_sums(gas, slice(1, None))._replace(
        log_scale=jnp.zeros_like(slopes[:, -1]),
        partial_pressures=slopes[:, :count] * gas.partial_pressures,
        log_activities=slopes[:, count:-1],
        log_stream_mass=slopes[:, -1],
    )


@computed_once
def _partial_pressures(log_pressures: BySpecies, log_scale: Batch) -> BySpecies:
    """P_i/P, scaled, and held above the floor at which a species no longer counts."""
    return jnp.exp(jnp.maximum(log_pressures - log_scale, log_floor()))


def _summed(
    problem: EquilibriumProblem, state: Logarithms, factors: Float[Array, "factors species"]
) -> SaturatedGas:
    """The gas with a new first axis on its sums, whose terms are multiplied by each factor."""
    system, count = problem.system, problem.gas_count
    log_scale = jax.lax.stop_gradient(jnp.maximum(jnp.max(state[:count], axis=0), state[-1]))
    pressures = _partial_pressures(state[:count], log_scale)

    held = system.conserved(system.gases)
    terms = [np.maximum(held, 0), np.maximum(-held, 0)] if (held < 0).any() else [held]
    rows = np.vstack([np.ones(count), system.masses(system.gases), *terms])

    def weighted(weights: Float[Array, " species"]) -> GasSums:
        table = moments(factors, weights * rows, pressures)
        enthalpy = matmul(weights * factors, problem.enthalpies * pressures)
        return GasSums(table[:, 0], table[:, 1], table[:, 2:], enthalpy)

    sums, weights = weighted(jnp.ones(count)), problem.diffusion_weights
    return SaturatedGas(
        log_scale,
        pressures,
        sums,
        diffusing=sums if weights is None else weighted(weights),
        log_activities=state[count:-1],
        log_stream_mass=state[-1] - log_scale,
    )


def _with_sums(gas: SaturatedGas, factors: int | slice) -> SaturatedGas:
    """The gas of `_summed`, with only the sums for some of its factors."""
    sums, diffusing = jax.tree.map(lambda rows: rows[factors], (gas.sums, gas.diffusing))
    return gas._replace(sums=sums, diffusing=diffusing)
