"""Backward differences along the surface, which give the derivatives by x = ln ξ."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxheat.numerics.arrays import Batch, Cells, Mask, Nodes
from jaxheat.numerics.box_scheme import Averages


class StationStep(NamedTuple):
    """The step from the last station to this one.

    Attributes:
        first: Whether this is the first station, where the layer is taken to be similar.
        log_stride: The rise in ln s.
        stretch: This step over the one before, or 0 if there was none.
        weights: Those of the values here and at the last two stations, in d/d ln s.
    """

    first: Mask
    log_stride: Batch
    stretch: Batch
    weights: Float[Array, "3 batch"]


def station_steps(arc_length: Float[Array, "stations batch"]) -> StationStep:
    """Every step, on a first axis. The second station's is of first order, later ones of second."""
    index = np.arange(len(arc_length))[:, None]
    last = jnp.concatenate([arc_length[:1] / 2, arc_length[:-1]])
    stride = arc_length - last
    stretch = jnp.where(index > 1, stride / jnp.roll(stride, 1, axis=0), 0.0)
    weights = [(1 + 2 * stretch) / (1 + stretch), -1 - stretch, stretch**2 / (1 + stretch)]
    scale = jnp.where(index > 0, arc_length / stride, 0.0)
    return StationStep(
        first=jnp.asarray(index == 0),
        log_stride=jnp.log1p(stride / last),
        stretch=stretch,
        weights=jnp.stack(weights, 1) * scale[:, None],
    )


class StreamwiseDerivative(NamedTuple):
    """2 ∂φ/∂x = `weight` × φ + `upstream`, in each cell, for one quantity φ.

    Attributes:
        weight: That of this station in the backward difference.
        upstream: What the last two stations add: its mean in each cell, and its change across it.
    """

    weight: Batch
    upstream: Averages[Cells]

    @staticmethod
    def of(weight: Batch, upstream: Nodes) -> "StreamwiseDerivative":
        inner, outer = upstream[:-1], upstream[1:]
        return StreamwiseDerivative(weight, Averages((outer + inner) / 2, outer - inner))

    def at(self, phi: Cells, dphi: Cells) -> Averages[Cells]:
        """Its mean and its change, in cells with this mean φ, across which φ rises by `dphi`."""
        return Averages(
            self.weight * phi + self.upstream.mean, self.weight * dphi + self.upstream.change
        )


class StreamwiseDerivatives(NamedTuple):
    """2 ∂/∂x of u, h, k and K. The last is None without a foreign gas."""

    velocity: StreamwiseDerivative
    enthalpy: StreamwiseDerivative
    kinetic_energy: StreamwiseDerivative
    mass_fraction: StreamwiseDerivative | None
