"""A table of the solved normal shock in one gas, which takes the place of the iteration.

It holds κ = Δ(p/ρ)/Δh, which changes slowly, and leaves the Mach number to the jump conditions. Its
axes are two things that the shock conserves, P = p + ρu² and H = h + u²/2, so that they fix the gas
behind it, and x = √(1 − (h/H)^¼), which is 0 at rest and 1 in a stream with no heat of its own.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.flow.hugoniot import Stream, fast_enough, possible, ratio_from_slope, shock_slope
from jaxheat.gas.enthalpy_axis import SOLUTION_PRESSURES, Axis, Grading, axis_position, graded_axis
from jaxheat.gas.table import GasTable, fourth_root, grid_position
from jaxheat.numerics.arrays import Batch, Points
from jaxheat.numerics.newton import Iterate
from jaxheat.numerics.splines import Tricubic, fit_volume, volume
from jaxheat.runtime.fusion import computed_once
from jaxheat.runtime.programs import program

_TOTAL_ENTHALPIES = Grading(nodes=80, floor=0.5, tilt=0.0)
_SPEEDS = np.linspace(0, 1, 24)


class ShockTable(NamedTuple):
    """κ over ln P, H and x, and whether the solver converged at every node."""

    axis: Axis
    slope: Tricubic
    converged: Array

    def volume_ratio(self, gas: GasTable, ahead: Stream) -> Iterate[Array]:
        """ε = ρ₁/ρ₂, as `hugoniot.volume_ratio` gives it."""
        ahead = fast_enough(ahead)
        total = ahead.enthalpy + ahead.velocity**2 / 2
        kappa = volume(
            self.slope,
            grid_position(_log_momentum_flux(ahead), SOLUTION_PRESSURES),
            axis_position(self.axis, gas, total),
            grid_position(_speed_coordinate(ahead.enthalpy / total), _SPEEDS),
        )
        return Iterate(possible(ratio_from_slope(kappa, ahead)), self.converged)


@computed_once
def _log_momentum_flux(stream: Stream) -> Points:
    """ln P = ln p + ln(1 + ρu²/p)."""
    return stream.log_pressure + jnp.log1p(stream.velocity**2 / stream.flow_work)


@computed_once
def _speed_coordinate(static_share: Points) -> Points:
    """x = √(1 − (h/H)^¼)."""
    return jnp.sqrt(1 - fourth_root(static_share))


@program
def tabulate_shock(gas: GasTable) -> ShockTable:
    """Solve the shock at every node, given the `thermodynamics` of a table."""
    axis, totals, _ = graded_axis(gas, _TOTAL_ENTHALPIES)
    log_momentum, total, x = jnp.meshgrid(SOLUTION_PRESSURES, totals, _SPEEDS, indexing="ij")
    kappa, found = shock_slope(gas, _stream_at(gas, log_momentum.ravel(), total.ravel(), x.ravel()))
    return ShockTable(axis, fit_volume(kappa.reshape(x.shape)), jnp.all(found))


def _stream_at(gas: GasTable, log_momentum: Batch, total: Batch, x: Batch) -> Stream:
    """The stream at a node. p/ρ barely depends on the pressure, so iterating on that converges."""
    static_share = jnp.clip((1 - x**2) ** 4, 1e-8, 1 - 1e-6)
    enthalpy, velocity = static_share * total, jnp.sqrt(2 * (1 - static_share) * total)

    def improve(_: Array, stream: Stream) -> Stream:
        log_pressure = log_momentum - jnp.log1p(velocity**2 / stream.flow_work)
        return Stream(velocity, log_pressure, enthalpy, gas.flow_work(log_pressure, enthalpy))

    return jax.lax.fori_loop(0, 5, improve, Stream(velocity, log_momentum, enthalpy, enthalpy / 4))
