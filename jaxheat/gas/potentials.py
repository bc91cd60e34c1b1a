"""Equilibrium mole fractions at given pressure and temperature, by element potentials.

ln x = Σ λ·(row of a balance) + λ₀·(atoms in the molecule) − g/RT − ln p, with one unknown λ for
each conserved quantity. Each balance is solved as ln(positive terms / negative terms) = 0 and the
total as ln Σx = 0. Those are nearly linear in λ, so Newton's method needs few steps.
The gas at an ablating wall has other balances, and shares the sums and the control of the steps.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.gas.conservation import Balances
from jaxheat.numerics.derivatives import implicit
from jaxheat.numerics.linear import matmul, solve_unrolled
from jaxheat.numerics.newton import iterate
from jaxheat.runtime.precision import by_precision

_MAX_STEPS = 200


def log_floor() -> float:
    """The ln x below which a species no longer counts."""
    return by_precision(double=-500.0, single=-75.0)


def _directions(balances: Balances) -> Array:
    return jnp.concatenate([balances.rows, balances.mixture.atoms.sum(axis=0)[None]])


def moments(weights: Array, factors: Array, fractions: Array) -> Array:
    """Σ weight × factor × x over species for every pair of rows, as one matrix product."""
    products = (weights[:, None] * factors[None]).reshape(-1, len(fractions))
    return matmul(products, fractions).reshape(len(weights), len(factors), -1)


def ridge() -> float:
    """What stands in for the pivot of a balance that no species can shift, or rounding has lost."""
    return by_precision(double=1e-15, single=3e-7)


def _solve(matrix: list[list[Array]], right: list[Array], damping: Array | float = 0.0) -> Array:
    extra = ridge() + damping
    padded = [
        [a + extra if i == j else a for j, a in enumerate(row)] for i, row in enumerate(matrix)
    ]
    return jnp.stack(solve_unrolled(padded, right))


def controlled_step(
    solve: Callable[[Array], Array], residual: Array, steps: Array
) -> tuple[Array, Array]:
    """The shift of the potentials from `solve(damping)`, kept safe, and where it is the last.

    Far from the solution one species can dominate several sums, and the matrix is singular.
    Damping turns the step downhill in Gibbs energy, and a shrinking cap breaks cycles.
    """
    step_tolerance = by_precision(double=1e-6, single=1e-3)
    rounding = by_precision(double=1e-13, single=5e-6)
    error = jnp.max(jnp.abs(residual), axis=0)
    shift = solve(0.1 * jnp.minimum(error, 1.0))
    size = jnp.max(jnp.abs(shift), axis=0)
    cap = jnp.minimum(20 + 2 * error, 3 + 100 * 0.93 ** steps.astype(size.dtype))
    shift = jnp.where(jnp.isfinite(size), shift * (cap / jnp.maximum(size, cap)), 0.0)
    settled = error < rounding * jnp.where(steps < 50, 1.0, 100.0)
    shift = jnp.where(settled & (size > step_tolerance), 0.0, shift)
    return shift, settled | (size < step_tolerance)


def log_fractions(balances: Balances, gibbs: Array) -> tuple[Array, Array]:
    """ln x for `gibbs` = g/RT + ln(p/1 bar), both (species, batch), and where it converged."""
    return implicit(_search, _tangent, (balances, gibbs))


def _search(parameters: tuple[Balances, Array]) -> tuple[Array, Array]:
    balances, gibbs = parameters
    rows, directions = balances.rows, _directions(balances)
    count, ones = len(rows), jnp.ones_like(directions[:1])
    weights = jnp.concatenate([jnp.maximum(rows, 0), jnp.maximum(-rows, 0), ones])
    factors = jnp.concatenate([directions, ones])
    tiny = np.exp(log_floor()).item()

    def newton(log_x: Array, steps: Array) -> tuple[Array, Array]:
        largest = jnp.max(log_x, axis=0)
        sums = moments(weights, factors, jnp.exp(jnp.maximum(log_x - largest, log_floor())))
        total = sums[-1, -1]
        matrix, residual = [], []
        for k in range(count):
            gain, loss = sums[k, -1] + tiny, sums[count + k, -1] + tiny
            matrix.append([sums[k, j] / gain - sums[count + k, j] / loss for j in range(count + 1)])
            residual.append(jnp.where(gain + loss > 1e3 * tiny, jnp.log(gain / loss), 0.0))
        matrix.append([sums[-1, j] / total for j in range(count + 1)])
        residual.append(jnp.log(total) + largest)

        solve = functools.partial(_solve, matrix, residual)
        shift, last = controlled_step(solve, jnp.stack(residual), steps)
        return log_x - matmul(directions.T, shift), last

    return iterate(newton, _first_guess(balances, gibbs), max_steps=_MAX_STEPS)


def _first_guess(balances: Balances, gibbs: Array) -> Array:
    """The cold composition, thinned until no species exceeds a mole fraction of one."""
    mixture = balances.mixture
    # In a cold gas traces would underflow. Capping their cost holds them near exp(-depth) instead.
    depth = by_precision(double=120.0, single=30.0)
    formation = jnp.minimum(matmul(balances.formation, gibbs), depth * balances.products[:, None])
    log_x = balances.start[:, None] - formation
    size = mixture.atoms.sum(axis=0)[:, None]
    if mixture.is_electron.any():
        # Give ions and electrons an even share of the commonest ionisation.
        ions = jnp.where(mixture.charges[:, None] > 0, log_x, -jnp.inf)
        excess = jnp.maximum(jnp.max(ions, axis=0), -1e4) / 2
        log_x -= mixture.charges[:, None] * excess
    share = np.where(size > 0, 1 / np.maximum(size, 1), 0.0)
    return log_x - size * jnp.maximum(jnp.max(log_x * share, axis=0), 0.0)


def shift_of(
    balances: Balances, log_x: Array, gibbs_change: Array, row_change: Array | None = None
) -> Array:
    """The change in equilibrium ln x when g/RT, and perhaps the composition, change a little."""
    rows, directions = balances.rows, _directions(balances)
    x = jnp.exp(jnp.maximum(log_x, log_floor()))
    weights = jnp.concatenate([rows, jnp.ones_like(directions[:1])])
    scale = 1 / (matmul(jnp.abs(weights), x) + np.exp(log_floor()).item())
    sums = moments(weights, directions, x) * scale[:, None]
    # Measured from the cold species, the change is zero for them, which spares a cancellation.
    change = matmul(balances.formation, gibbs_change)
    right = matmul(weights, x * change)
    if row_change is not None:
        right -= jnp.pad(matmul(row_change, x), ((0, 1), (0, 0)))
    shift = _solve([list(row) for row in sums], list(right * scale))
    return matmul(directions.T, shift) - change


def _tangent(log_x: Array, converged: Array, parameters: Any, change: Any) -> Array:
    gibbs_change = jnp.zeros_like(log_x) if change[1] is None else change[1]
    usable = jnp.where(converged, log_x, -1.0)
    return shift_of(parameters[0], usable, gibbs_change, change[0].rows)
