"""The grid across a marching layer.

Its nodes sit at fixed shares ω of the flow within it, f = f_w + Φω, as in the methods that follow
Patankar and Spalding (Mills 1978, §9.5). Its extent Φ changes from station to station.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxheat.boundary_layer.marching.layer_gas import LocalGas, gas_properties
from jaxheat.boundary_layer.marching.station import Station
from jaxheat.numerics.arrays import Batch
from jaxheat.numerics.linear import matmul


def node_shares(intervals: int, *, turbulent: bool, rough: bool) -> np.ndarray:
    """ω at each node: even in y at the wall, then geometric, and even again in the outer part."""
    sublayer, inner = (1.5e-3, 0.62) if turbulent else (4e-2, 0.28)
    roots = np.linspace(0, 1, 20_001) ** 2
    near = np.arcsinh(roots / sublayer) / np.arcsinh(1 / sublayer)
    place = inner * near + (1 - inner) * (roots if not turbulent else roots**1.5)
    roots = np.interp(np.linspace(0, 1, intervals + 1), place, roots)[:, None]
    # Over crests the gas is already moving, so the flow grows as y before it grows as y².
    slip = 0.02 if rough else 0.0
    return roots * (roots + slip) / (1 + slip)


def laminar_extent(station: Station, blown: Batch) -> Batch:
    """The Φ that covers a laminar layer, into which −f_w has been `blown`."""
    if station.gases.foreign is None:
        return blown + 5.1
    # A light gas diffuses far beyond the velocity layer.
    edge = LocalGas.at_point(1 - station.dissipation, jnp.zeros_like(blown))
    return blown + 4 * (12 + gas_properties(station, edge).diffusion ** 4) ** 0.125


def summed_from_wall(rises: Float[Array, "cells batch"]) -> Float[Array, "cells+1 batch"]:
    """At each node, the sum of the `rises` across the cells inside it."""
    return matmul(np.tril(np.ones((len(rises) + 1, len(rises))), -1), rises)
