"""Conservation of the elements in the open system at a wall (Mills 1978, eqs. 5.2-9 and 5.3-3).

    (1 + B') K_k,w + Σ B'_l K_k,l = K_k,e + B'g K_k,g + B'c K_k,c

K_k is the mass fraction of element k, in the wall gas w, a failing phase l, the stream e, the
pyrolysis gas g and the char c. Each element but the key is counted less what goes with the key in
the char, as in `WallSystem.conserved`. B'c then appears only in the balance of the key.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from jaxheat.numerics.arrays import Batch, BySpecies
from jaxheat.numerics.linear import matmul
from jaxheat.numerics.smooth import reciprocal
from jaxheat.runtime.precision import by_precision
from jaxheat.surface.equilibrium_equations.problem import (
    ByConserved,
    ByPhase,
    EquilibriumProblem,
    PhaseIndex,
)
from jaxheat.surface.equilibrium_equations.wall_gas import ByTerm, SaturatedGas
from jaxheat.surface.system import WallSystem


class ElementFlows(NamedTuple):
    """The two sides of some balances. Every term is on the side where it is positive."""

    outflow: Float[Array, "balances batch"]
    inflow: Float[Array, "balances batch"]


class KeyFlows(NamedTuple):
    """The amounts of the key element, as in `Exchange`."""

    released: Batch
    supplied: Batch
    removed: ByPhase


def known_supply(
    system: WallSystem, edge: BySpecies, pyrolysis_rate: ArrayLike, pyrolysis_gas: ByConserved
) -> ByConserved:
    """(K_k,e + B'g K_k,g)/M_k, from compositions in mol/kg (eq. 5.2-9)."""
    # A trace stands in for an amount of zero, so that the gradient is the one-sided one.
    trace = by_precision(double=1e-30, single=1e-12)
    return matmul(system.conserved(system.edge), edge) + pyrolysis_rate * pyrolysis_gas + trace


def leaving_as_gas(gas: SaturatedGas, stream_mass: Batch) -> ByTerm:
    """(1 + B') K_k,w/M_k = Σ c_ki P_i/(P m_s) (eqs. 5.2-9 and 5.2-17)."""
    return gas.sums.atoms * reciprocal(stream_mass)


def element_balances(
    problem: EquilibriumProblem, leaving: ByTerm, shed_oxygen: Batch
) -> ElementFlows:
    """The two sides of eq. 5.3-3 for each element but the key, before any failing oxide forms.

    A surface that fails takes `shed_oxygen` atoms of oxygen with each atom of the key.
    """
    system, supply, key_in_gas = problem.system, problem.supply, leaving[0]
    count, elements = len(supply), len(system.elements)
    outflow = leaving[:count]
    inflow = leaving[count:] if len(leaving) > count else jnp.zeros_like(supply)
    if problem.phase_count > 1:
        # The surface sheds all of the key that arrives, less what leaves as gas. The oxygen that
        # goes with it counts beyond the char's, in the last element's row and any after it.
        counts_oxygen = (np.arange(count) >= elements - 1)[:, None].astype(float)
        shed = counts_oxygen * (shed_oxygen - system.oxygen_per_key[0].item())
        supply -= shed * (supply[0] + problem.leg_supply)
        inflow += shed * key_in_gas
    if problem.pyrolysis_per_key is not None:
        pyrolysis = _steady_pyrolysis(problem.pyrolysis_per_key, key_in_gas, problem.supply[0])
        outflow, inflow = outflow + pyrolysis.outflow, inflow + pyrolysis.inflow
    sides = jnp.stack([outflow + jnp.maximum(-supply, 0.0), inflow + jnp.maximum(supply, 0.0)])
    if count > elements:
        # Where the supply has over half the oxygen that would burn it, the balance of the oxygen
        # left after burning takes the place of the balance of all oxygen.
        oxidising = problem.supply[-2] + problem.supply[-1] > 0
        sides = sides.at[:, -2].set(jnp.where(oxidising, sides[:, -1], sides[:, -2]))
    return ElementFlows(sides[0, 1:elements], sides[1, 1:elements])


def imbalance(flows: ElementFlows) -> Float[Array, "balances batch"]:
    """ln(outflow/inflow), which is zero where an element is conserved."""
    return jnp.log(flows.outflow * reciprocal(flows.inflow))


def key_balance(
    problem: EquilibriumProblem, surface: PhaseIndex, in_gas: Batch, in_oxides: ByPhase
) -> KeyFlows:
    """Eq. 5.3-3 for the key element: what leaves as gas and in failing phases is what arrives.

    It gives what the wall supplies. On a vertical leg that is known, and it gives what the failing
    surface sheds.
    """
    leaving = in_gas + jnp.sum(in_oxides, axis=0)
    arriving = problem.supply[0] + problem.leg_supply
    is_shed = problem.on_leg & (problem.system.phase_indices == surface)
    return KeyFlows(
        released=jnp.where(problem.on_leg, arriving, leaving),
        supplied=jnp.where(problem.on_leg, problem.leg_supply, leaving - problem.supply[0]),
        removed=jnp.where(is_shed, arriving - leaving, in_oxides),
    )


def _steady_pyrolysis(
    pyrolysis_per_key: ByConserved, key_in_gas: Batch, key_in_stream: Batch
) -> ElementFlows:
    """B'g K_k,g/M_k, where pyrolysis gas comes in proportion to the key that the wall gives."""
    # A wall that would gain mass gives no pyrolysis gas. What it gives can be lost in the
    # rounding of what the stream brings, so a little of that on both sides drowns the noise.
    key_from_wall = jnp.maximum(key_in_gas - key_in_stream, 0.0)
    on_both_sides = 0.03 * jnp.abs(pyrolysis_per_key) * key_in_stream
    return ElementFlows(
        outflow=jnp.maximum(-pyrolysis_per_key, 0.0) * key_from_wall + on_both_sides,
        inflow=jnp.maximum(pyrolysis_per_key, 0.0) * key_from_wall + on_both_sides,
    )
