"""Newton's method on the balances of a wall, the choice of its surface, and the derivatives."""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.gas.potentials import controlled_step, ridge
from jaxheat.numerics.derivatives import implicit, response
from jaxheat.numerics.linear import solve_unrolled, weighted_sum
from jaxheat.numerics.newton import iterate
from jaxheat.numerics.smooth import reciprocal
from jaxheat.runtime.fusion import junction, keep
from jaxheat.surface.equilibrium_equations import Exchange, Problem, balanced, most_blowing, summed
from jaxheat.surface.system import WallSystem

_MAX_STEPS = 120
_MOST_RISE = 3.0


class Solution(NamedTuple):
    """`excess_pressure` is ln(Σp_i/p), and `surface` indexes the phases."""

    mole_fractions: Array
    exchange: Exchange
    excess_pressure: Array
    surface: Array
    found: Array


@jax.jit
def solve(problem: Problem) -> Solution:
    """Try each phase as the surface, and keep one that is stable.

    Near the temperature at which an oxide gives out, both it and the bare char may be. The char is
    then taken, unless there is a demand: only the oxide has the rates between those of the two.
    """
    count = len(problem.failing)
    if count == 1:
        return _with_surface(problem, np.int32(0))
    tried = jax.vmap(_with_surface, (None, 0))(problem, jnp.arange(count, dtype=jnp.int32))
    # Below the foot of a leg the surface would have to gain what it sheds. That ranks last.
    shedding = jnp.all(tried.exchange.removed >= 0, axis=1)
    liking = count - tried.surface if problem.demand is None else 1 + tried.surface
    best = jnp.argmax(
        jnp.where(tried.found, jnp.where(shedding, liking + count, liking), 0), axis=0
    )

    def pick(leaf: Array) -> Array:
        chosen = leaf[0]
        for surface in range(1, count):
            chosen = jnp.where(best == surface, leaf[surface], chosen)
        return chosen

    return jax.tree.map(pick, tried)


def _with_surface(problem: Problem, surface: Any) -> Solution:
    state, found = implicit(_search, _tangent, (problem, jnp.asarray(surface)))
    x, sums, rest, largest = summed(problem, state)
    balance = balanced(problem, surface, sums, rest, largest)
    return Solution(
        mole_fractions=x * reciprocal(sums.moles),
        exchange=balance.exchange,
        excess_pressure=balance.excess_pressure,
        surface=jnp.full(found.shape, surface, jnp.int32),
        found=found,
    )


def _keys(system: WallSystem) -> np.ndarray:
    """The atoms of the key element in each gas, and then in each phase."""
    return np.concatenate([system.atoms(system.gases)[0], system.recipes[0]])


def _directions(system: WallSystem, surface: Any) -> Array:
    """How the state follows each unknown, with the surface phase kept saturated."""
    atoms = np.hstack([system.atoms(system.gases), system.recipes])
    free = atoms[1:] - jnp.outer(jnp.asarray(system.recipes)[1:, surface], atoms[0])
    return jnp.pad(free, ((0, 1), (0, 1))).at[-1, -1].set(1.0)


def _along(system: WallSystem, surface: Any, shift: Array) -> Array:
    """The change in the state for a shift of the unknowns."""
    return weighted_sum(_directions(system, surface)[..., None], shift)


def _formation(problem: Problem, surface: Any) -> Array:
    """g/RT of forming each gas and phase with its key element from the surface, and a zero."""
    own = problem.gibbs[len(problem.enthalpies) + surface]
    return jnp.pad(problem.gibbs - _keys(problem.system)[:, None] * own, ((0, 1), (0, 0)))


@jax.jit
def _linearised(problem: Problem, surface: Any, state: Array) -> tuple[Array, Array]:
    """The residuals and their Jacobian. The sums over species have slopes in closed form."""
    directions = _directions(problem.system, surface)
    _, sums, rest, largest = summed(problem, state, directions)
    residuals, slope = jax.linearize(
        lambda sums, rest: balanced(problem, surface, sums, rest, largest).residuals,
        jax.tree.map(lambda s: s[0], sums),
        rest,
    )
    along = directions[:, -len(rest) :, None] * jnp.ones_like(rest)
    return keep(
        (residuals, jax.vmap(slope, out_axes=1)(jax.tree.map(lambda s: s[1:], sums), along))
    )


def _newton(problem: Problem, surface: Any, state: Array, steps: Array) -> tuple[Array, Array]:
    residuals, matrix = _linearised(problem, surface, state)

    def damped(damping: Array) -> Array:
        return jnp.stack(solve_unrolled(matrix, residuals, ridge() + damping))

    shift, last = controlled_step(damped, residuals, steps)
    change = -_along(problem.system, surface, keep(shift))
    # A gas that leaps far above the pressure would dominate every sum, and start a cycle.
    count = len(problem.enthalpies)
    ceiling = jnp.maximum(jnp.max(state[:count], axis=0), 0.0) + _MOST_RISE
    rise = change[:count]
    overshoot = jnp.max(jnp.where(rise > 0, rise / (ceiling - state[:count]), 0.0), axis=0)
    return state + change * (1 / jnp.maximum(overshoot, 1.0)), last


def _search(parameters: tuple[Problem, Array]) -> tuple[Array, Array]:
    problem, surface = parameters
    vapour = _own_vapour(problem, surface)
    # A phase that boils cannot be the surface. A demand needs an answer, and gets the char's.
    hopeless = vapour >= 1
    if problem.yielding is not None:
        hopeless &= (surface > 0) | (problem.yielding == 0)

    def step(state: Array, steps: Array) -> tuple[Array, Array]:
        state, last = _newton(problem, surface, state, steps)
        return state, last | hopeless

    state, found = iterate(step, _first_guess(problem, surface, vapour), max_steps=_MAX_STEPS)
    found &= ~hopeless
    state = jnp.where(found, state, -3.0)
    return state, found & balanced(problem, surface, *summed(problem, state)[1:]).admissible


def _own_vapour(problem: Problem, surface: Any) -> Array:
    """The mole fraction of the gases that have the composition of the surface, if below one."""
    count = len(problem.enthalpies)
    own = jnp.all(_directions(problem.system, surface)[:, :count] == 0, axis=0)
    log_x = jnp.minimum(-_formation(problem, surface)[:count], 0.0)
    return keep(jnp.sum(jnp.where(own[:, None], jnp.exp(log_x), 0.0), axis=0))


def _first_guess(problem: Problem, surface: Any, vapour: Array) -> Array:
    """Raise each potential in turn, oxygen first, until a gas holds all of that element."""
    directions, count = _directions(problem.system, surface)[:-1], len(problem.enthalpies)
    state, supply = -_formation(problem, surface), problem.supply
    if problem.companions is not None:
        supply += 20.0 * problem.companions  # B'c of about a quarter
    supply = jnp.abs(supply[1 : len(directions) + 1])

    least = 1 / most_blowing() if problem.demand is None else 0.02
    room = jnp.maximum(1 - vapour, least)
    log_stream = keep(jnp.log(1.7 * room / jnp.sum(supply, axis=0)))
    amounts = keep(jnp.log(supply) + log_stream - math.log(2.0))

    for k, direction in reversed(list(enumerate(directions))):
        holders = (direction > 0) & jnp.all(directions[:k] == 0, axis=0)
        per_atom = 1 / jnp.where(holders, direction, 1.0)[:count, None]
        allowed = jnp.where(holders[:count, None], (amounts[k] - state[:count]) * per_atom, jnp.inf)
        potential = jnp.min(allowed, axis=0)
        state = keep(state + direction[:, None] * jnp.where(potential < jnp.inf, potential, 0.0))
    return state.at[-1].set(log_stream)


def _tangent(state: Array, found: Array, parameters: Any, change: Any) -> Array:
    problem, surface = parameters

    def at_fixed_unknowns(problem: Problem) -> tuple[Array, Array]:
        formation = _formation(problem, surface)
        moved = junction(state + (fixed - formation))
        return moved, balanced(problem, surface, *summed(problem, moved)[1:]).residuals

    fixed = _formation(problem, surface)
    direct, pushed = response(at_fixed_unknowns, problem, change[0])
    _, matrix = _linearised(problem, surface, state)
    matrix = jnp.where(found, matrix, np.eye(len(matrix))[..., None])
    shift = jnp.stack(solve_unrolled(matrix, pushed, ridge()))
    return jnp.where(found, direct - _along(problem.system, surface, shift), 0.0)
