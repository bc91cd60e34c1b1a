"""Minimise with any optax optimiser, on all the data or on random rows of them."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxheat.numerics.arrays import Count
from jaxheat.studies.marquardt import Search
from jaxheat.studies.objective import ByParameter, Objective


class MiniBatches(NamedTuple):
    """Each step uses `size` of the `rows` of the data, which are drawn with `key`.

    `predict(x, indices)` gives the model's values for the rows with those indices.
    """

    predict: Callable[[ByParameter, Array], Array]
    rows: int
    size: int
    key: Array


def descend(
    objective: Objective,
    start: ByParameter,
    max_steps: Count,
    optimizer: Any,
    batches: MiniBatches | None,
) -> Search:
    """Take all of `max_steps`. The search counts as converged if it ends where all is finite."""
    import optax

    optimizer = optax.with_extra_args_support(optimizer)

    def seen_at(step: Array) -> Objective:
        if batches is None:
            return objective
        rows, size, key = batches.rows, batches.size, batches.key
        chosen = jax.random.randint(jax.random.fold_in(key, step), (size,), 0, rows, jnp.int32)
        observed, weight, counts = (
            column.reshape(rows, -1)[chosen].ravel()
            for column in (objective.observed, objective.weight, objective.counts)
        )
        return dataclasses.replace(
            objective,
            model=lambda x: batches.predict(x, chosen),
            observed=observed,
            weight=weight,
            counts=counts * rows / size,
        )

    # With the cost near 1 at the start, a learning rate means the same in any units.
    size = jnp.sum(objective.counts * (objective.observed * objective.weight) ** 2)
    size = jnp.where(size > 0, size, jnp.sum(objective.counts))

    def advance(step: Array, carry: tuple[Array, Any]) -> tuple[Array, Any]:
        x, state = carry
        seen = seen_at(step)

        def cost(x: Array, noise: Array | None = None) -> tuple[Array, Array]:
            residuals = seen.residuals(seen.model(x))
            noise = jax.lax.stop_gradient(seen.noise(residuals)) if noise is None else noise
            return seen.cost(x, residuals, noise) / size, noise

        (value, noise), gradient = jax.value_and_grad(cost, has_aux=True)(x)
        with jax.numpy_dtype_promotion("standard"):  # some optimisers mix their integer types
            change, state = optimizer.update(
                gradient, state, x, value=value, grad=gradient, value_fn=lambda x: cost(x, noise)[0]
            )
        return jnp.clip(x + change, objective.limits.low, objective.limits.high), state

    x, _ = jax.lax.fori_loop(jnp.int32(0), max_steps, advance, (start, optimizer.init(start)))
    point = objective.at(x)
    finite = jnp.isfinite(jnp.sum(objective.residuals(point.predicted)) + jnp.sum(point.jacobian))
    return Search(point, finite, max_steps)
