"""The stagnation-point layer of a gas in equilibrium, by the reaction-conductivity method.

With no dissipation, enthalpy rises steadily across the layer, so it can serve as the coordinate.
Each node then keeps its enthalpy while Newton's method moves it in f, and the gas's properties
are looked up once instead of at every step.
"""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.boundary_layer.box_scheme import Fields, Layer, extrapolate, refine, solve
from jaxheat.boundary_layer.similar_equations import Fluid, Node, cell_fluxes, edge_fluxes


class _RealGasLayer(Layer):
    """Unknowns u and f at fixed θ = (h − h_w)/(h_e − h_w)."""

    enthalpy: Array  # θ at the nodes
    fluid: Fluid  # in the cells
    beta: Array

    def wall(self) -> Fields:
        return [jnp.zeros_like(self.beta)] * 2

    def cells(self, inner: Fields, outer: Fields) -> tuple[Fields, Fields]:
        ends = (
            Node(inner[1], inner[0], self.enthalpy[:-1]),
            Node(outer[1], outer[0], self.enthalpy[1:]),
        )
        return cell_fluxes(*ends, self.fluid, self.beta)

    def beyond(self, last: Fields) -> Fields:
        fluid = Fluid(*(row[-1] for row in self.fluid))
        return edge_fluxes(Node(last[1], last[0], self.enthalpy[-1]), fluid)

    def advance(self, unknowns: Fields, step: Fields) -> tuple[Fields, Fields]:
        # One factor for the whole step keeps the nodes in order.
        (u, f), (du, df) = unknowns, step
        gap, change = (jnp.diff(row, axis=0, prepend=0.0) for row in (f, df))
        worst = jnp.max(jnp.maximum(-du / u, -change / gap), axis=0)
        factor = 0.7 / jnp.maximum(worst, 0.7)
        return [u + factor * du, f + factor * df], unknowns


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
    samples = [fluid_at(theta[:-1] + widths * (1 + x) / 2) for x in points]
    conduction = sum(
        w / 2 * fluid.conduction for w, fluid in zip(weights.tolist(), samples, strict=True)
    )
    fluid = samples[1]._replace(conduction=conduction)
    share = widths[::2] / (widths[::2] + widths[1::2])
    merged = Fluid(*(row[1::2] + share * (row[::2] - row[1::2]) for row in fluid))
    coarse = _RealGasLayer(jnp.asarray(theta[::2]), merged, beta)
    fine = _RealGasLayer(jnp.asarray(theta), fluid, beta)

    # Roughly, u follows θ, and f grows as in a layer of uniform properties.
    shapes = [np.tanh(1.5 * depth[1:]), depth[1:] ** 2 / (0.7 + depth[1:]) ** 1.4]
    scales = [jnp.ones_like(beta), jnp.sqrt(conduction[2 * cells // 3])]
    rough, rough_found = solve(coarse, [a[1::2] * b for a, b in zip(shapes, scales, strict=True)])
    guess = [shape * refine(row / shape[1::2]) for shape, row in zip(shapes, rough, strict=True)]
    unknowns, found = solve(fine, guess)
    flux = extrapolate(coarse.wall_fluxes(rough)[1], fine.wall_fluxes(unknowns)[1])
    return flux, rough_found & found
