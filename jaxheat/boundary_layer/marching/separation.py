"""Where a layer separates or is blown off."""

import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float

from jaxheat.boundary_layer.marching.downstream import MarchedStations
from jaxheat.numerics.arrays import Batch


def separation(
    arc_length: Float[Array, "stations batch"],
    stations: MarchedStations,
    blown: Bool[Array, "stations batch"],
) -> Batch:
    """The arc length at which the layer leaves the wall, and infinity if it does not.

    There τ_w² falls linearly to zero (Goldstein), which places the point between two stations. A
    layer that fails with neither an adverse pressure gradient nor blowing has not separated.
    """
    count = jnp.sum(stations.solution.attached.astype(jnp.int32), axis=0)

    def at(values: Array, shift: int) -> Array:
        """The value this many stations behind the first that failed."""
        index = jnp.clip(count + shift, 0, len(values) - 1)
        return jnp.take_along_axis(values, index[None], axis=0)[0]

    before, last, failed = (at(arc_length, shift) for shift in (-2, -1, 0))
    earlier, latest = (at(stations.solution.shear, shift) ** 2 for shift in (-2, -1))
    ahead = (last - before) * latest / jnp.maximum(earlier - latest, 1e-12)
    lifted = (count < len(arc_length)) & ((at(stations.beta, 0) < 0) | at(blown, 0))
    return jnp.where(lifted, jnp.minimum(last + ahead, failed), jnp.inf)
