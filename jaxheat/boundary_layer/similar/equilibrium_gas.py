"""The stagnation-point layer of a gas in equilibrium, by the reaction-conductivity method.

That method (Mills 1978, eq. 8.3-20) solves the equations of one gas, with the heat that reactions
carry included in its conductivity.

With no dissipation, enthalpy rises steadily across the layer, so θ = (h − h_w)/(h_e − h_w) can
serve as the coordinate. Each node then keeps its enthalpy while Newton's method moves it in f, and
the gas's properties are looked up once instead of at every step.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.boundary_layer.similar.cell import Cell
from jaxheat.boundary_layer.similar.equations import (
    Fluid,
    SimilarEquations,
    cell_balances,
    edge_conditions,
)
from jaxheat.gas.table import GasTable
from jaxheat.numerics import box_scheme
from jaxheat.numerics.arrays import Batch, Cells
from jaxheat.numerics.box_scheme import CellBalance, FixedWallLayer, at_node, extrapolate, refine
from jaxheat.numerics.linear import matmul, weighted_sum
from jaxheat.numerics.newton import Iterate
from jaxheat.runtime.fusion import computed_once

_EVERY_OTHER = slice(1, None, 2)


class _RealGasUnknowns(NamedTuple):
    """u = f' and f."""

    velocity: Array
    stream_function: Array


class _RealGasLayer(FixedWallLayer[_RealGasUnknowns]):
    """u and f at fixed θ, which is given at the outer node of each cell."""

    theta: np.ndarray | Array
    dtheta: np.ndarray | Array
    fluid: Fluid
    beta: Batch

    def wall(self) -> _RealGasUnknowns:
        """f' = f = 0."""
        zero = jnp.zeros_like(self.beta)
        return _RealGasUnknowns(zero, zero)

    def cells(
        self, mean: _RealGasUnknowns, change: _RealGasUnknowns
    ) -> SimilarEquations[CellBalance]:
        (u, f), (du, df) = mean, change
        cell = Cell.from_continuity(f, df, u)
        return cell_balances(cell, self.fluid, self.beta, None, u, du, jnp.asarray(self.dtheta))

    def beyond(self, last: _RealGasUnknowns) -> SimilarEquations[Batch]:
        fluid, theta = at_node(self.fluid, -1), jnp.asarray(self.theta[-1])
        return edge_conditions(fluid, last.stream_function, last.velocity, theta)

    def advance(self, unknowns: _RealGasUnknowns, step: _RealGasUnknowns) -> _RealGasUnknowns:
        """One factor shortens the whole step, which keeps the nodes in order."""
        worst = functools.reduce(jnp.maximum, _shrinkage(unknowns, step))
        factor = 0.7 / jnp.maximum(worst, 0.7)
        return jax.tree.map(lambda value, change: value + factor * change, unknowns, step)

    def scales(self, unknowns: _RealGasUnknowns) -> _RealGasUnknowns:
        return unknowns


@computed_once
def _shrinkage(unknowns: _RealGasUnknowns, step: _RealGasUnknowns) -> Cells:
    """The share of its velocity or of its Δf that a full step would take from each cell."""
    gap = jnp.diff(unknowns.stream_function, axis=0, prepend=0.0)
    change = jnp.diff(step.stream_function, axis=0, prepend=0.0)
    return jnp.maximum(-step.velocity / unknowns.velocity, -change / gap)


def stagnation_factor(
    table: GasTable,
    log_pressure: Batch,
    enthalpy: Batch,
    wall_enthalpy: Batch,
    beta: Batch | float,
    cells: int,
) -> Iterate[Batch]:
    """(C θ'/Pr)_w √((ρμ)_e/(p β)), which is the conductance over √(p du_e/ds)."""
    at_edge = table.diffusion_products(log_pressure, enthalpy).viscous
    edge_volume = table.flow_work(log_pressure, enthalpy)

    def fluid_at(theta: np.ndarray) -> Fluid:
        state = log_pressure, wall_enthalpy + theta * (enthalpy - wall_enthalpy)
        viscous, thermal = table.diffusion_products(*state)
        return Fluid(viscous / at_edge, thermal / at_edge, table.flow_work(*state) / edge_volume)

    flux, converged = _wall_conductance(fluid_at, jnp.full_like(at_edge, beta), cells)
    return Iterate(flux * jnp.sqrt(at_edge / beta), converged)


def _wall_conductance(
    fluid_at: Callable[[np.ndarray], Fluid], beta: Batch, cells: int
) -> Iterate[Batch]:
    """(C θ'/Pr)_w and where it converged, given the properties for a column of θ."""
    # Nodes crowd at the wall, where a cold gas changes fastest, and end at θ = 0.995.
    s = np.linspace(0, 1, cells + 1)[:, None]
    depth = 1.5 * s**2 + 3.8 * s**4
    theta = -np.expm1(-depth)
    widths = np.diff(theta, axis=0)

    fluid = _cell_properties(fluid_at, theta)
    pair_widths = widths[::2] + widths[1::2]
    share = widths[::2] / pair_widths
    merged = Fluid(*(row[1::2] + share * (row[::2] - row[1::2]) for row in fluid))
    coarse = _RealGasLayer(theta[2::2], pair_widths, merged, beta)
    fine = _RealGasLayer(theta[1:], widths, fluid, beta)

    guess = _first_guess(depth, jax.lax.stop_gradient(fluid.conduction))
    on_coarse = box_scheme.solve(coarse, at_node(guess, _EVERY_OTHER))
    better = jax.tree.map(
        lambda rough, solved: rough * refine(solved / rough[_EVERY_OTHER]),
        guess,
        on_coarse.unknowns,
    )
    on_fine = box_scheme.solve(fine, better)
    flux = extrapolate(
        coarse.wall_fluxes(on_coarse.unknowns).energy, fine.wall_fluxes(on_fine.unknowns).energy
    )
    return Iterate(flux, on_coarse.converged & on_fine.converged)


@computed_once
def _cell_properties(fluid_at: Callable[[np.ndarray], Fluid], theta: np.ndarray) -> Fluid:
    """Those in the middle of each cell, but with the mean of C/Pr over the cell.

    Reactions put peaks in the conductivity that are narrower than a cell. Its mean, which is
    Kirchhoff's transformation, keeps them from showing as noise in the flux.
    """
    points, weights = np.polynomial.legendre.leggauss(3)
    widths = np.diff(theta, axis=0)
    samples = [fluid_at(theta[:-1] + widths * (1 + point) / 2) for point in points]
    conduction = weighted_sum((weights / 2).tolist(), [at.conduction for at in samples])
    return samples[1]._replace(conduction=conduction)


@computed_once
def _first_guess(depth: np.ndarray, conduction: Cells) -> _RealGasUnknowns:
    """u and f from typical shapes of u and of the flux Q, by df = u (C/Pr) dθ/Q and Q_w = ∫f dθ.

    `depth` is −ln(1 − θ) at each node.
    """
    defect, middle = np.exp(-depth), (depth[1:] + depth[:-1]) / 2
    velocity, widths = 1 - defect**1.6, -np.diff(defect, axis=0)
    flux = np.exp(-middle) * (1 + middle / (1 + 0.1 * middle))
    steps = (velocity[1:] + velocity[:-1]) / 2 * widths / flux
    stream = matmul(np.tril(np.ones((len(steps),) * 2)) * steps.T, conduction)
    weights = (widths + np.vstack([widths[1:], 2 * defect[-1:]])) / 2
    return _RealGasUnknowns(
        velocity=jnp.ones_like(stream) * velocity[1:],
        stream_function=stream / jnp.sqrt(matmul(weights.T, stream)),
    )
