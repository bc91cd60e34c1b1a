"""The stagnation-point layer of a gas in equilibrium, by the reaction-conductivity method.

With no dissipation, enthalpy rises steadily across the layer, so it can serve as the coordinate.
Each node then keeps its enthalpy while Newton's method moves it in f, and the gas's properties
are looked up once instead of at every step.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.boundary_layer.similar.equations import Fields, Flow, Fluid, cell_fluxes, edge_fluxes
from jaxheat.numerics.box_scheme import CellBalance, FixedWallLayer, extrapolate, refine, solve
from jaxheat.numerics.linear import matmul, weighted_sum
from jaxheat.runtime.fusion import keep


class _RealGasLayer(FixedWallLayer[Fields]):
    """Unknowns u and f at fixed θ = (h − h_w)/(h_e − h_w)."""

    enthalpy: Any  # θ at each node
    step: Any  # and its rise across the cell inside it
    fluid: Fluid
    beta: Array

    def wall(self) -> Fields:
        return [jnp.zeros_like(self.beta)] * 2

    def cells(self, mean: Fields, change: Fields) -> list[CellBalance]:
        middle = Flow(mean[1], mean[0], self.enthalpy - self.step / 2)
        return cell_fluxes(middle, Flow(change[1], change[0], self.step), self.fluid, self.beta)

    def beyond(self, last: Fields) -> Fields:
        fluid = Fluid(*(row[-1] for row in self.fluid))
        return edge_fluxes(Flow(last[1], last[0], self.enthalpy[-1]), fluid)

    def advance(self, unknowns: Fields, step: Fields) -> Fields:
        # One factor for the whole step keeps the nodes in order.
        (u, f), (du, df) = unknowns, step
        gap, change = (jnp.diff(row, axis=0, prepend=0.0) for row in (f, df))
        worst = functools.reduce(jnp.maximum, keep(jnp.maximum(-du / u, -change / gap)))
        factor = 0.7 / jnp.maximum(worst, 0.7)
        return [u + factor * du, f + factor * df]

    def scales(self, unknowns: Fields) -> Fields:
        return unknowns


def wall_conductance(
    fluid_at: Callable[[np.ndarray], Fluid], beta: Array, cells: int
) -> tuple[Array, Array]:
    """(C θ'/Pr)_w and where it converged, given the properties for a column of θ."""
    # Nodes crowd at the wall, where a cold gas changes fastest, and end at θ = 0.995.
    s = np.linspace(0, 1, cells + 1)[:, None]
    depth = 1.5 * s**2 + 3.8 * s**4
    theta = -np.expm1(-depth)
    widths = np.diff(theta, axis=0)

    # Reactions put peaks in the conductivity, narrower than a cell. Its mean over the cell, which
    # is Kirchhoff's transformation, keeps them from showing as noise in the flux.
    points, weights = np.polynomial.legendre.leggauss(3)
    samples = [fluid_at(theta[:-1] + widths * (1 + point) / 2) for point in points]
    conduction = weighted_sum((weights / 2).tolist(), [at.conduction for at in samples])
    fluid = keep(samples[1]._replace(conduction=conduction))
    share = widths[::2] / (widths[::2] + widths[1::2])
    merged = Fluid(*(row[1::2] + share * (row[::2] - row[1::2]) for row in fluid))
    coarse = _RealGasLayer(theta[2::2], widths[::2] + widths[1::2], merged, beta)
    fine = _RealGasLayer(theta[1:], widths, fluid, beta)

    shapes = keep(_rough_profiles(depth, jax.lax.stop_gradient(fluid.conduction)))
    rough, rough_found = solve(coarse, [shape[1::2] for shape in shapes])
    guess = [shape * refine(row / shape[1::2]) for shape, row in zip(shapes, rough, strict=True)]
    unknowns, found = solve(fine, guess)
    flux = extrapolate(coarse.wall_fluxes(rough)[1], fine.wall_fluxes(unknowns)[1])
    return flux, rough_found & found


def _rough_profiles(depth: np.ndarray, conduction: Array) -> Fields:
    """u and f from typical shapes of u and of the flux Q, by df = u (C/Pr) dθ/Q and Q_w = ∫f dθ."""
    defect, middle = np.exp(-depth), (depth[1:] + depth[:-1]) / 2
    velocity, widths = 1 - defect**1.6, -np.diff(defect, axis=0)
    flux = np.exp(-middle) * (1 + middle / (1 + 0.1 * middle))
    steps = (velocity[1:] + velocity[:-1]) / 2 * widths / flux
    stream = matmul(np.tril(np.ones((len(steps),) * 2)) * steps.T, conduction)
    weights = (widths + np.vstack([widths[1:], 2 * defect[-1:]])) / 2
    return [jnp.ones_like(stream) * velocity[1:], stream / jnp.sqrt(matmul(weights.T, stream))]
