"""Minimise with any optax optimiser, on all the data or on random rows of them."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxheat.studies.marquardt import Search
from jaxheat.studies.objective import Objective

Sampler = Callable[[Array, Array], Array]
"""The model's values at some parameters, for the rows with these indices."""


def descend(
    objective: Objective,
    start: Array,
    max_steps: Array,
    optimizer: Any,
    batches: tuple[Sampler, int, int, Array] | None,
) -> Search:
    """`batches` holds the sampler, the rows in all and in a batch, and the key that draws them."""
    import optax

    optimizer = optax.with_extra_args_support(optimizer)

    def seen_at(step: Array) -> Objective:
        if batches is None:
            return objective
        sampler, rows, size, key = batches
        chosen = jax.random.randint(jax.random.fold_in(key, step), (size,), 0, rows, jnp.int32)
        observed, weight, counts = (
            column.reshape(rows, -1)[chosen].ravel()
            for column in (objective.observed, objective.weight, objective.counts)
        )
        return dataclasses.replace(
            objective,
            model=lambda x: sampler(x, chosen),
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
