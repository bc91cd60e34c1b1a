"""Newton's method for a batch of systems F(x) = 0, with implicit derivatives.

A solver states its equations as a `NewtonSystem`, and calls `solve`. The loop is bounded, and an
element stops changing once it has converged, so its value never depends on its neighbours.

This is not optimistix's Newton method, which factors a dense Jacobian for each element and so is
far slower, most of all on the block-tridiagonal one of a layer.
"""

import abc
import functools
from collections.abc import Callable
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from jaxheat.numerics.arrays import Count, Mask
from jaxheat.numerics.derivatives import implicit, response
from jaxheat.numerics.linear import solve_unrolled
from jaxheat.numerics.partials import linearise
from jaxheat.runtime.fusion import unhoisted
from jaxheat.runtime.precision import by_precision

Unknowns = TypeVar("Unknowns")


class Iterate(NamedTuple, Generic[Unknowns]):
    """The unknowns after some steps, and where they have converged."""

    unknowns: Unknowns
    converged: Mask


class NewtonSystem(eqx.Module, Generic[Unknowns]):
    """The equations F(x) = 0. x is any pytree, with the batch on the last axis of each leaf.

    The solution is differentiated by the fields of the system, so every input must be one of them.
    Only `residuals` must be written. A large system adds the `correction` that suits its Jacobian,
    and a stiff one the `advance` that keeps it physical.
    """

    max_steps: ClassVar[int] = 40

    repeats_work: ClassVar[bool] = False
    """Whether a step takes many partial derivatives of one function, which share their work."""

    @abc.abstractmethod
    def residuals(self, unknowns: Unknowns) -> Any:
        """F(x), as any pytree."""

    def correction(self, unknowns: Unknowns, residuals: Any) -> Unknowns:
        """Δx = −(∂F/∂x)⁻¹ r for any r shaped like F. It must be linear in r.

        This one is for a few unknowns of shape (batch,), with equation i depending on unknown i.
        """
        columns = linearise(self.residuals, unknowns).listed()
        right = [-row for row in jax.tree.leaves(residuals)]
        steps = solve_unrolled(list(zip(*columns, strict=True)), right)
        return jax.tree.unflatten(jax.tree.structure(unknowns), steps)

    def advance(self, unknowns: Unknowns, correction: Unknowns, count: Count) -> Iterate[Unknowns]:
        """x + Δx, or as much of it as is safe. This one suits unknowns of order one."""
        tolerance = by_precision(double=1e-7, single=1e-3)  # what is left is about its square
        scales = jax.tree.map(lambda x: 1 + jnp.abs(x), unknowns)
        moved = jax.tree.map(jnp.add, unknowns, correction)
        return Iterate(moved, is_small(correction, scales, tolerance))

    def step(self, unknowns: Unknowns, count: Count) -> Iterate[Unknowns]:
        """One step, after `count` others. Override it where F and ∂F/∂x are cheaper together."""
        return self.advance(unknowns, self.correction(unknowns, self.residuals(unknowns)), count)

    def accept(self, last: Iterate[Unknowns], guess: Unknowns) -> Iterate[Unknowns]:
        """The outcome of the search. It must be finite, so a failure goes back to its guess."""
        return Iterate(where(last.converged, last.unknowns, guess), last.converged)

    def tangent(self, solution: Iterate[Unknowns], change: Self) -> Unknowns:
        """dx = −(∂F/∂x)⁻¹ dF for a `change` in the fields, in which None stands for zero."""
        drift = response(lambda system: system.residuals(solution.unknowns), self, change)
        drift = jax.tree.map(lambda row: jnp.where(solution.converged, row, 0.0), drift)
        return self.correction(solution.unknowns, drift)


def solve(
    system: NewtonSystem[Unknowns], guess: Unknowns, wanted: Mask | None = None
) -> Iterate[Unknowns]:
    """The solution from a `guess`. Elements that are not `wanted` hold up no others, and fail."""
    return Iterate(*implicit(_search, _tangent, _Start(system, guess, wanted)))


def iterate(
    step: Callable[[Unknowns, Count], tuple[Unknowns, Mask]], start: Unknowns, *, max_steps: int
) -> Iterate[Unknowns]:
    """Repeat `unknowns, converged = step(unknowns, count)` until every element has converged."""

    def unfinished(carry: tuple[Iterate[Unknowns], Count]) -> Array:
        now, count = carry
        return ~jnp.all(now.converged) & (count < max_steps)

    def advance(carry: tuple[Iterate[Unknowns], Count]) -> tuple[Iterate[Unknowns], Count]:
        old, count = carry
        new, converged = step(old.unknowns, count)
        kept = where(old.converged, old.unknowns, new)
        return Iterate(kept, old.converged | converged), count + 1

    nothing = jnp.zeros(jax.tree.leaves(start)[0].shape[-1:], dtype=bool)
    return jax.lax.while_loop(unfinished, advance, (Iterate(start, nothing), jnp.int32(0)))[0]


def where(condition: Mask, these: Unknowns, others: Unknowns) -> Unknowns:
    """`jnp.where` for each leaf of two pytrees."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), these, others)


def is_small(correction: Unknowns, scales: Unknowns, tolerance: float) -> Mask:
    """Where |Δx| < tolerance × scale for every unknown. The leaves share one shape."""
    small = jax.tree.map(lambda step, scale: jnp.abs(step) < tolerance * scale, correction, scales)
    every = functools.reduce(jnp.logical_and, jax.tree.leaves(small))
    return jnp.all(every, axis=tuple(range(every.ndim - 1)))


class _Start(NamedTuple):
    system: NewtonSystem[Any]
    guess: Any
    wanted: Mask | None


def _search(start: _Start) -> Iterate[Any]:
    def step(unknowns: Any, count: Count) -> Iterate[Any]:
        system = start.system
        if system.repeats_work:
            system, unknowns = unhoisted(system, unknowns)
        moved, converged = system.step(unknowns, count)
        return Iterate(moved, converged if start.wanted is None else converged | ~start.wanted)

    unknowns, converged = iterate(step, start.guess, max_steps=start.system.max_steps)
    if start.wanted is not None:
        converged &= start.wanted
    return start.system.accept(Iterate(unknowns, converged), start.guess)


def _tangent(unknowns: Any, converged: Mask, start: _Start, change: _Start) -> Any:
    if not jax.tree.leaves(change.system):
        return jax.tree.map(jnp.zeros_like, unknowns)
    return start.system.tangent(Iterate(unknowns, converged), change.system)
