"""The law of mass action in a gas that is saturated with the surface phase (Mills 1978, §5.2).

With λ_k the potential of element k, and c_ki its atoms in a gas i or a condensed phase l,

    ln(P_i/P) = Σ c_ki λ_k − g_i/RT − ln P   (eq. 5.2-13),
    ln a_l    = Σ c_kl λ_k − g_l/RT.

The surface phase s has an activity a_s of 1 (eq. 5.2-14). That removes λ_1 of the key element, and
leaves each of those logarithms as ln K + Σ ν_k λ_k over the other elements.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxheat.gas.potential_steps import ByPotential, Logarithms
from jaxheat.numerics.arrays import Batch, Mask
from jaxheat.numerics.linear import weighted_sum
from jaxheat.runtime.fusion import computed_once
from jaxheat.surface.equilibrium_equations.problem import (
    ByPhase,
    EquilibriumProblem,
    PhaseIndex,
    log_tolerance,
)
from jaxheat.surface.system import WallSystem


def log_equilibrium_constants(problem: EquilibriumProblem, surface: PhaseIndex) -> Logarithms:
    """ln K_i = (c_1i g_s − g_i)/RT, for forming each gas and phase with its key from the surface.

    A gas's includes −ln P. This is the state whose unknowns are all zero, so its last row is too.
    """
    key_atoms = _atoms(problem.system)[0]
    of_surface = problem.gibbs[problem.gas_count + surface]
    return jnp.pad(key_atoms[:, None] * of_surface - problem.gibbs, ((0, 1), (0, 0)))


def stoichiometry(system: WallSystem, surface: PhaseIndex) -> Float[Array, "potentials logarithms"]:
    """ν_ki = c_ki − c_1i c_ks, the atoms that this reaction takes from the gas.

    The last row and column are for ln m_s, which is both an unknown and a row of the state.
    """
    atoms = _atoms(system)
    from_gas = atoms[1:] - jnp.outer(jnp.asarray(system.recipes)[1:, surface], atoms[0])
    return jnp.pad(from_gas, ((0, 1), (0, 1))).at[-1, -1].set(1.0)


def mass_action(system: WallSystem, surface: PhaseIndex, shift: ByPotential) -> Logarithms:
    """Δ ln P_i = Σ ν_ki Δλ_k, and likewise Δ ln a_l (eq. 5.2-13, with eq. 5.2-14 kept)."""
    return weighted_sum(stoichiometry(system, surface)[..., None], shift)


def no_phase_is_supersaturated(log_activities: ByPhase) -> Mask:
    """a_l ≤ 1 for every condensed phase (eq. 5.2-15, which is printed with its sign reversed)."""
    return jnp.max(log_activities, axis=0) < log_tolerance()


@computed_once
def vapour_fraction(problem: EquilibriumProblem, surface: PhaseIndex) -> Batch:
    """Σ P_i/P = Σ K_i over the gases that have the composition of the surface.

    It reaches one where the surface boils. No gas counts for more than that.
    """
    count = problem.gas_count
    is_vapour = jnp.all(stoichiometry(problem.system, surface)[:, :count] == 0, axis=0)
    log_pressures = jnp.minimum(log_equilibrium_constants(problem, surface)[:count], 0.0)
    return jnp.sum(jnp.where(is_vapour[:, None], jnp.exp(log_pressures), 0.0), axis=0)


def _atoms(system: WallSystem) -> np.ndarray:
    """c_ki of the gases, and then c_kl of the phases for one atom of the key element."""
    return np.hstack([system.atoms(system.gases), system.recipes])
