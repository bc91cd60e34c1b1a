import contextlib
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import brentq

from jaxheat.numerics import bordered, box_scheme, newton
from jaxheat.numerics.box_scheme import CellBalance
from jaxheat.numerics.tridiagonal import Bands, solve_blocks
from tests.assertions import assert_allclose
from tests.gpu import as_on_a_gpu


class Place(NamedTuple):
    x: jax.Array
    y: jax.Array


class CircleAndLine(newton.NewtonSystem):
    """x² + y² = r² and y = 1, which meet only where r is at least 1."""

    radius: jax.Array

    def residuals(self, place):
        return place.x**2 + place.y**2 - self.radius**2, place.y - 1


def crossing(radius, wanted=None):
    ones = jnp.ones_like(radius)
    return newton.solve(CircleAndLine(radius), Place(ones, ones / 2), wanted)


def test_a_system_that_gives_only_its_residuals_is_solved_and_differentiated_twice():
    radius = jnp.array([1.5, 2.0, 40.0])
    x = np.sqrt(radius**2 - 1)
    total = lambda r: crossing(r).unknowns.x.sum()  # noqa: E731
    assert_allclose(crossing(radius).unknowns.x, x, rtol=1e-12)
    assert_allclose(jax.grad(total)(radius), radius / x, rtol=1e-10)
    assert_allclose(np.diag(jax.hessian(total)(radius)), -(x**-3), rtol=1e-8)


def test_an_element_with_no_solution_or_that_is_not_wanted_fails_alone():
    radius, wanted = jnp.array([2.0, 0.5, 2.0]), jnp.array([True, True, False])
    place, converged = crossing(radius, wanted)
    assert converged.tolist() == [True, False, False]
    assert_allclose(place.x, [3**0.5, 1, 1])
    slope = jax.grad(lambda r: crossing(r, wanted).unknowns.x.sum())(radius)
    assert_allclose(slope, [2 / 3**0.5, 0, 0])


@pytest.mark.parametrize(
    ("size", "nodes", "gpu"),
    [(1, 6, False), (3, 6, False), (12, 6, False), (1, 13, True), (3, 6, True), (6, 2, True)],
)
def test_a_block_tridiagonal_solution_and_its_transpose_are_lapacks(size, nodes, gpu):
    random = np.random.default_rng(size)
    bands = random.normal(size=(3, size, size, nodes, 2))
    bands[1] += (5 + size) * np.eye(size)[..., None, None]
    right = random.normal(size=(size, nodes, 2))
    dense = sum(
        np.einsum("ijnb,nm->binjm", band, np.eye(nodes, k=offset))
        for band, offset in zip(bands, (-1, 0, 1), strict=True)
    ).reshape(2, size * nodes, size * nodes)

    def ours(right):
        matrix = Bands(*([list(row) for row in band] for band in bands))
        return jnp.stack(solve_blocks(matrix, list(right)))

    def theirs(matrix):
        return np.linalg.solve(matrix, right.reshape(-1, 2).T[..., None]).T.reshape(right.shape)

    with as_on_a_gpu() if gpu else contextlib.nullcontext():
        found, pull_back = jax.vjp(ours, jnp.asarray(right))
    assert_allclose(found, theirs(dense), rtol=1e-9)
    assert_allclose(pull_back(jnp.asarray(right))[0], theirs(dense.swapaxes(1, 2)), rtol=1e-9)


class Fin(bordered.BorderedLayer):
    """θ'' = m² θ on 0 < x < 1, with θ(0) = 1 and θ'(1) = 0. With a border, m² = strength/θ(1)."""

    strength: jax.Array
    border: jax.Array | None

    def cells(self, mean, change):
        width = 1 / 64
        square = self.strength * (1 if self.border is None else jnp.exp(-self.border))
        return CellBalance(change / width, -square * mean * width)

    def conditions(self, values, fluxes):
        return values - 1

    def beyond(self, last):
        return 0 * last

    def constraints(self, unknowns, wall_fluxes):
        return None if self.border is None else self.border - jnp.log(unknowns[-1])

    def advance(self, unknowns, step):
        return unknowns + step

    def scales(self, unknowns):
        return 1e-3 * unknowns

    def near(self, unknowns):
        return self


def test_the_box_scheme_gives_the_flux_into_a_fin_and_its_derivative():
    def flux(m):
        fin = Fin(m**2, None)
        return -fin.wall_fluxes(box_scheme.solve(fin, jnp.ones((65, 2))).unknowns)

    m = jnp.array([0.5, 2.0])
    value, slope = jax.jvp(flux, (m,), (jnp.ones(2),))
    assert_allclose(value, m * np.tanh(m), rtol=1e-4)
    assert_allclose(slope, np.tanh(m) + m / np.cosh(m) ** 2, rtol=1e-4)


def test_a_border_that_depends_on_the_solution():
    def log_tip(strength):
        fin = Fin(strength, jnp.zeros(1))
        return bordered.solve(fin, jnp.ones((65, 1)), jnp.array([True])).unknowns.border[0]

    m = brentq(lambda m: m**2 / np.cosh(m) - 0.5, 0, 2)
    value, slope = jax.value_and_grad(log_tip)(jnp.array([0.5]))
    assert_allclose(value, -np.log(np.cosh(m)), rtol=1e-4)
    assert_allclose(slope, -np.tanh(m) / (0.5 * (2 / m - np.tanh(m))), rtol=1e-4)
