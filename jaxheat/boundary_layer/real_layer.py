"""The stagnation-point layer of a gas in equilibrium, by the reaction-conductivity method.

With no dissipation, enthalpy rises steadily across the layer, so it can serve as the coordinate.
Each node then keeps its enthalpy while Newton's method moves it in f, and the gas's properties
are looked up once instead of at every step.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.boundary_layer.box_scheme import Fields, Layer, extrapolate, refine, solve
from jaxheat.boundary_layer.similar_equations import Fluid, Node, cell_fluxes, edge_fluxes


def enthalpy_nodes(cells: int) -> np.ndarray:
    """θ = (h − h_w)/(h_e − h_w) at each node, from 0 to 0.995.

    They crowd at the wall, where a cold gas's properties change fastest, and thin out as
    1 − θ does in the tail.
    """
    s = np.linspace(0, 1, cells + 1)
    return -np.expm1(-(1.5 * s**2 + 3.8 * s**4))


class _RealGasLayer(Layer):
    """Unknowns u and f at fixed θ."""

    enthalpy: Array
    fluid: Fluid  # at the nodes
    beta: Array

    def wall(self) -> Fields:
        return [jnp.zeros_like(self.beta)] * 2

    def cells(self, inner: Fields, outer: Fields) -> tuple[Fields, Fields]:
        return cell_fluxes(
            Node(inner[1], inner[0], self.enthalpy[:-1]),
            Node(outer[1], outer[0], self.enthalpy[1:]),
            Fluid(*((row[:-1] + row[1:]) / 2 for row in self.fluid)),
            self.beta,
        )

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


def wall_conductance(nodes: np.ndarray, fluid: Fluid, beta: Array) -> tuple[Array, Array]:
    """(C θ'/Pr)_w and where it converged, from the `fluid` at the `enthalpy_nodes`."""
    theta = jnp.asarray(nodes)[:, None]
    coarse = _RealGasLayer(theta[::2], Fluid(*(row[::2] for row in fluid)), beta)
    fine = _RealGasLayer(theta, fluid, beta)

    # Roughly, u follows θ and the flux falls as in a layer of uniform properties.
    depth = -np.log1p(-nodes[1:, None])
    shapes = [
        np.minimum(1.25 * nodes[1:, None], nodes[1:, None] ** 0.5),
        depth**2 / (1 + depth) ** 1.5,
    ]
    conduction = jnp.sqrt(fluid.conduction[1:])
    guess = [
        shapes[0][1::2] * jnp.ones_like(beta),
        shapes[1][1::2] * conduction[len(conduction) // 2],
    ]
    rough, rough_found = solve(coarse, guess)
    guess = [shape * refine(row / shape[1::2]) for shape, row in zip(shapes, rough, strict=True)]
    unknowns, found = solve(fine, guess)
    flux = extrapolate(coarse.wall_fluxes(rough)[1], fine.wall_fluxes(unknowns)[1])
    return flux, rough_found & found
