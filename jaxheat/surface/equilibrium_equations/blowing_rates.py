"""The dimensionless mass transfer rates, B' = ṁ/(ρ_e u_e C_M) (Mills 1978, §5.2 and 5.3).

B' without a subscript is that of the gas which enters the boundary layer. Where a phase fails, the
report calls it B'_bl.
"""

import jax.numpy as jnp

from jaxheat.numerics.arrays import Batch
from jaxheat.numerics.smooth import reciprocal
from jaxheat.runtime.fusion import computed_once
from jaxheat.runtime.precision import by_precision
from jaxheat.surface.equilibrium_equations.problem import ByPhase
from jaxheat.surface.equilibrium_equations.wall_gas import SaturatedGas
from jaxheat.surface.system import WallSystem

LOG_MOST_EXCESS = 45.0
"""The logarithm of the largest factor by which a demand may exceed the most blowing."""


def blowing_rate(gas: SaturatedGas, stream_mass: Batch) -> Batch:
    """B' = (ρv)_w/(ρ_e u_e C_M) = M/e − 1 (eq. 5.3-2, and the definition of the stream mass e)."""
    return gas.sums.mass * reciprocal(stream_mass) - 1


def char_rate(system: WallSystem, supplied: Batch) -> Batch:
    """B'c = ṁ_c/(ρ_e u_e C_M), from the amount of the key element that the char supplies."""
    return supplied * system.char_mass


def removal_rates(system: WallSystem, removed: ByPhase) -> ByPhase:
    """B'_l = ṁ_l/(ρ_e u_e C_M), from the amount of the key element in each failing phase."""
    return removed * system.phase_masses[:, None]


def mass_balance(char_rate: Batch, pyrolysis_rate: Batch, removal_rates: ByPhase) -> Batch:
    """B' = B'c + B'g − Σ B'_l (eq. 5.3-5)."""
    return char_rate + pyrolysis_rate - jnp.sum(removal_rates, axis=0)


def most_blowing() -> float:
    """The cap on 1 + B'. Beyond it the stream is lost in the rounding of the wall's vapour."""
    return by_precision(double=1e12, single=1e5)


def blowing_margin(gas: SaturatedGas) -> Batch:
    """ln[cap/(1 + B')], which is negative where the state asks for more than the cap."""
    return gas.log_stream_mass - jnp.log(gas.sums.mass / most_blowing())


@computed_once
def stream_mass(gas: SaturatedGas, margin: Batch) -> Batch:
    """m_s = M/(1 + B'), with 1 + B' held at its cap."""
    return jnp.where(margin > 0, jnp.exp(gas.log_stream_mass), gas.sums.mass / most_blowing())


def excess_blowing(margin: Batch) -> Batch:
    """(1 + B')/cap where that exceeds 1, and otherwise 1."""
    return jnp.exp(jnp.clip(-margin, 0.0, LOG_MOST_EXCESS + 5))
