"""x ← (1 + Σ rates) x, until x passes 100. Failed elements are those that start below zero."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxheat.numerics.forward_mode import map_marches
from jaxheat.numerics.marching import march
from tests.assertions import assert_allclose

STARTS, STEPS = np.array([1.0, -1.0, 30.0]), np.array([7, 2])


def growth(elements, unit, reversible):
    start, *rates = elements

    def step(x):
        return jnp.where(x < 100, (unit + sum(rates)) * x, x), x

    options = {"max_steps": 16, "reversible": reversible}
    end, _ = march(step, abs(start), running=lambda x: x < 100, **options)
    return jnp.where(start > 0, end, jnp.nan), start > 0


def log_total(rates, unit=1.0):
    """The logarithm sends NaN back into the failed element."""
    end, valid = map_marches(growth, (STARTS, *rates), unit, block=2)
    return jnp.sum(jnp.where(valid, jnp.log(end), 0.0))


@pytest.mark.parametrize("inputs", [1, 2, 5])
def test_both_modes_beside_a_failure(inputs):
    rates = np.full(inputs, 1 / inputs)
    for derivative in (jax.grad(log_total), jax.jit(jax.jacfwd(log_total))):
        assert_allclose(derivative(rates), np.full(inputs, STEPS.sum() / 2))


def test_only_many_inputs_or_a_shared_one_need_the_reversible_march():
    def is_reversed(function, *arguments):
        return "cond[" in str(jax.make_jaxpr(jax.grad(function))(*arguments))

    assert not is_reversed(log_total, np.full(2, 0.5))
    assert is_reversed(log_total, np.full(4, 0.25))
    assert is_reversed(lambda unit: log_total([1.0], unit), 1.0)


def test_second_derivatives_in_every_order():
    for second in (jax.hessian(log_total), jax.jacrev(jax.grad(log_total))):
        assert_allclose(jax.jit(second)(np.full(2, 0.5)), np.full((2, 2), -STEPS.sum() / 4))
    mixed = jax.grad(lambda unit: jax.grad(log_total)(np.ones(1), unit)[0])
    assert_allclose(jax.jit(mixed)(1.0), -STEPS.sum() / 4)
