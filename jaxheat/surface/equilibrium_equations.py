"""The gas in equilibrium with a wall, by element potentials (Mills 1978, §5.2 to 5.4).

Saturating the gas with the surface phase fixes the potential of the key element. The unknowns are
the potentials of the others, and ln e, where e = M/(1 + B') is the mass of stream in a mole of wall
gas. As in a closed gas, each balance is the logarithm of a ratio, and so nearly linear. The rate of
the char drops out of them, and follows from the balance of the key element.

Inequalities ride along as the larger or smaller of two residuals. A failing oxide caps the
potential of oxygen, and takes away what the gas then cannot hold. As only one phase can set that
cap, and the total pressure takes one more element, the phase rule of §5.3 holds by construction.

Everything here works on one block, with amounts in moles for each kilogram of stream.
"""

import abc
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.gas.potentials import log_floor, moments
from jaxheat.numerics.linear import matmul
from jaxheat.numerics.smooth import reciprocal
from jaxheat.runtime.fusion import keep
from jaxheat.runtime.precision import by_precision
from jaxheat.surface.system import WallSystem

_LOG_MOST_OVERFLOW = 45.0
_ABSENT = 1e6  # the residual of an inequality that does not apply


def most_blowing() -> float:
    """The 1 + B' beyond which the stream is lost in the rounding of the wall's own vapour."""
    return by_precision(double=1e12, single=1e5)


def slack() -> float:
    """By how much a solution may miss a condition, as a logarithm."""
    return by_precision(double=1e-8, single=1e-3)


class Exchange(NamedTuple):
    """What passes between a wall and its gas.

    Attributes:
        blowing: B' of the gas that leaves.
        overflow: 1, unless a demand asks for more than the most blowing, and then by what factor.
        released: All of the key element that leaves, as gas or as a failing phase.
        supplied: The part of that which the wall gives.
        removed: The part of it in each failing phase.
        driven_enthalpy: Σ z*_i h_i, which is the `enthalpy` of the gas if all diffuse alike.
    """

    blowing: Array
    overflow: Array
    released: Array
    supplied: Array
    removed: Array
    enthalpy: Array
    driven_enthalpy: Array


class Demand(eqx.Module):
    """A condition on the exchange that is to set the wall's temperature."""

    @abc.abstractmethod
    def __call__(self, exchange: Exchange) -> Array:
        """The logarithm of a ratio, zero when met, that rises as the wall gives more."""


class Problem(eqx.Module):
    """A wall at a known pressure and temperature.

    Attributes:
        gibbs: g/RT + ln(p/1 bar) of each gas, then g/RT of each phase for one atom of the key.
        enthalpies: Of the gases, in J/mol.
        supply: What arrives at a known rate, of each of the system's conserved quantities.
        failing: Whether each phase is swept away as it forms.
        on_leg: Where the surface phase itself fails. The wall then gives a known amount of the
            key element, `fed`, and the surface sheds what the gas cannot hold.
        mobilities: F^−γ of each gas, for unequal diffusion.
        companions: The same of the pyrolysis gas that comes with a mole of the key.
        demand: If there is one, the pressure gives way to it by `yielding` times its residual. The
            problem then has a solution even past full sublimation, and the pressure it misses by
            is a smooth, rising function of temperature, whose zero meets both conditions.
    """

    system: WallSystem = eqx.field(static=True)
    gibbs: Array
    enthalpies: Array
    supply: Array
    failing: Array
    on_leg: Array
    fed: Array
    mobilities: Array | None = None
    companions: Array | None = None
    demand: Demand | None = None
    yielding: Array | None = None


class _Sums(NamedTuple):
    """Over the gases. `atoms` has the positive terms of each conserved quantity, then the
    negative ones if there are any. The driven sums are weighted by mobility."""

    moles: Array
    mass: Array
    atoms: Array
    enthalpy: Array
    driven_mass: Array
    driven_atoms: Array
    driven_enthalpy: Array


@jax.jit
def summed(
    problem: Problem, state: Array, directions: Array | None = None
) -> tuple[Array, Any, Array, Array]:
    """x, its sums, the ln activities and ln e, and the logarithm that x and e were divided by.

    A state is ln x of the gases, the ln activities of the phases, and ln e. With `directions`,
    the sums have a new first axis: their values, then their slopes along each.
    """
    system, count = problem.system, len(problem.enthalpies)
    largest = jax.lax.stop_gradient(jnp.maximum(jnp.max(state[:count], axis=0), state[-1]))
    x = keep(jnp.exp(jnp.maximum(state[:count] - largest, log_floor())))
    factors = jnp.ones((1, count))
    if directions is not None:
        factors = jnp.concatenate([factors, directions[:, :count]])

    held = system.conserved(system.gases)
    terms = [np.maximum(held, 0), np.maximum(-held, 0)] if (held < 0).any() else [held]
    rows = np.vstack([np.ones(count), system.masses(system.gases), *terms])

    def weighted(weights: Any) -> tuple[Array, Array, Array, Array]:
        sums = moments(factors, weights * rows, x)
        enthalpy = matmul(weights * factors, problem.enthalpies * x)
        return sums[:, 0], sums[:, 1], sums[:, 2:], enthalpy

    plain = weighted(jnp.ones(count))
    driven = plain if problem.mobilities is None else weighted(problem.mobilities)
    sums = _Sums(*plain, *driven[1:])
    rest = jnp.concatenate([state[count:-1], state[-1:] - largest])
    return x, jax.tree.map(lambda s: s[0], sums) if directions is None else sums, rest, largest


class _Balance(NamedTuple):
    residuals: Array
    exchange: Exchange
    excess_pressure: Array
    admissible: Array


@jax.jit
def balanced(problem: Problem, surface: Any, sums: _Sums, rest: Array, largest: Array) -> _Balance:
    activities, log_stream = rest[:-1], rest[-1]
    least_stream = sums.mass / most_blowing()
    headroom = log_stream - jnp.log(least_stream)
    stream = jnp.where(headroom > 0, keep(jnp.exp(log_stream)), least_stream)
    per_stream, per_mass = reciprocal(stream), reciprocal(sums.mass)
    per_driven_mass = reciprocal(sums.driven_mass)

    # What leaves by convection and diffusion, z*_w + B' K_w (eq. 5.4-5).
    leaving, admissible = sums.atoms * per_stream, jnp.ones_like(problem.on_leg)
    if problem.mobilities is not None:
        sorted_out = leaving + sums.driven_atoms * per_driven_mass - sums.atoms * per_mass
        admissible = jnp.all(sorted_out >= 1e-3 * leaving, axis=0)
        leaving = jnp.maximum(sorted_out, 1e-3 * leaving)

    # On a leg it is the surface that gives or takes, and it may hold more oxygen than the char.
    oxygen_in = jnp.asarray(problem.system.recipes[-1])
    source = jnp.where(problem.on_leg, oxygen_in[surface], oxygen_in[0])
    gain, loss = _gains_and_losses(problem, leaving, source - oxygen_in[0])
    balances = jnp.log(gain * reciprocal(loss))

    removed = jnp.zeros_like(activities)
    if len(activities) > 1:
        oxygen, removed, stable = _with_oxides(
            problem, surface, activities, balances[-1], (loss - gain)[-1], source
        )
        balances, admissible = balances.at[-1].set(oxygen), admissible & stable

    released, arriving = leaving[0] + jnp.sum(removed, axis=0), problem.supply[0] + problem.fed
    shedding = problem.on_leg & (np.arange(len(removed), dtype=np.int32)[:, None] == surface)
    exchange = Exchange(
        blowing=sums.mass * per_stream - 1,
        overflow=jnp.exp(jnp.clip(-headroom, 0.0, _LOG_MOST_OVERFLOW + 5)),
        released=jnp.where(problem.on_leg, arriving, released),
        supplied=jnp.where(problem.on_leg, problem.fed, released - problem.supply[0]),
        removed=jnp.where(shedding, arriving - released, removed),
        enthalpy=sums.enthalpy * per_mass,
        driven_enthalpy=sums.driven_enthalpy * per_driven_mass,
    )
    admissible &= problem.failing[surface] == problem.on_leg

    excess = jnp.log(sums.moles) + largest
    total, yielding = excess, jnp.zeros_like(admissible)
    if problem.demand is not None and problem.yielding is not None:
        total, yielding = excess - problem.yielding * problem.demand(exchange), problem.yielding > 0
    # The bound stops a wall past full sublimation, whose own vapour exceeds the pressure.
    bound = jnp.where(yielding, headroom + _LOG_MOST_OVERFLOW, headroom)
    residuals = jnp.concatenate([balances, jnp.minimum(total, bound)[None]])
    return _Balance(residuals, exchange, excess, admissible & (yielding | (bound > total)))


def _gains_and_losses(problem: Problem, leaving: Array, oxygen: Array) -> tuple[Array, Array]:
    """The two sides of each balance but the key's. A mole of that brings `oxygen` beyond char's."""
    count, elements = len(problem.supply), len(problem.system.elements)
    owed, released = problem.supply, leaving[0]
    gain, loss = leaving[:count], leaving[count:] if len(leaving) > count else jnp.zeros_like(owed)
    if len(problem.failing) > 1:
        brought = (np.arange(count) >= elements - 1)[:, None].astype(float) * oxygen
        owed, loss = owed - brought * (owed[0] + problem.fed), loss + brought * released
    if problem.companions is not None:
        # A wall that would gain mass gives no pyrolysis gas. What it gives can be lost in the
        # rounding of what the stream brings, so a little of that on both sides drowns the noise.
        given = jnp.maximum(released - owed[0], 0.0)
        both = 0.03 * jnp.abs(problem.companions) * owed[0]
        gain += jnp.maximum(-problem.companions, 0.0) * given + both
        loss += jnp.maximum(problem.companions, 0.0) * given + both
    sides = jnp.stack([gain + jnp.maximum(-owed, 0.0), loss + jnp.maximum(owed, 0.0)])
    if count > elements:
        oxidising = problem.supply[-2] + problem.supply[-1] > 0
        sides = sides.at[:, -2].set(jnp.where(oxidising, sides[:, -1], sides[:, -2]))
    return sides[0, 1:elements], sides[1, 1:elements]


def _with_oxides(
    problem: Problem, surface: Any, activities: Array, balance: Array, spare: Array, source: Array
) -> tuple[Array, Array, Array]:
    """The residual for oxygen, what each oxide removes, and where no other phase would form."""
    order = jnp.arange(len(activities), dtype=jnp.int32)[:, None]
    # Steep bounds come into play only when near, so steps do not bounce from one to the other.
    bounds = 8 * activities
    capping = jnp.where(problem.failing & (order > surface), bounds, -_ABSENT)
    cap = jnp.max(capping, axis=0)
    active = (order == jnp.argmax(capping, axis=0).astype(jnp.int32)) & (cap > balance)
    oxygen_taken = problem.system.recipes[-1][:, None] - source
    removed = jnp.where(active, spare / jnp.where(active, oxygen_taken, 1.0), 0.0)
    # An oxide too volatile to cover the wall has no solution. Its search ends where the char forms.
    covered, residual = jnp.where(surface > 0, -bounds[0], _ABSENT), jnp.maximum(balance, cap)
    stable = (covered >= residual) & (jnp.max(activities, axis=0) < slack())
    return jnp.minimum(residual, covered), jnp.maximum(removed, 0.0), stable
