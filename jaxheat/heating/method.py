"""The interface of a stagnation-heating method."""

import abc
from collections.abc import Mapping
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.flow.stagnation import Edge, Geometry
from jaxheat.gas import Gas
from jaxheat.gas.table import GasTable, tabulate
from jaxheat.numerics.model import Model
from jaxheat.numerics.ranges import Range, flag_all_outside
from jaxheat.numerics.smooth import safe_sqrt
from jaxheat.runtime.precision import is_traced


class Wall(NamedTuple):
    """The equilibrium gas at the wall. Enthalpy is the table's."""

    temperature: Array
    enthalpy: Array


class StagnationMethod(Model):
    """A way to compute convective heat flux at a stagnation point.

    The flux is scale × factor × potential. Only the factor and the potential depend on the wall,
    the factor weakly, and the factor is positive even with no flow.
    """

    @property
    @abc.abstractmethod
    def valid_range(self) -> Mapping[str, Range]:
        """The conditions that its source covers. Beyond them the flux is computed and flagged."""

    def applies_to(self, gas: Gas) -> bool:
        """Whether the method was made for this gas."""
        return not np.any(self._foreign(gas))

    def _foreign(self, gas: Gas) -> Array | bool:
        return False

    def _for_gas(self, gas: Gas) -> "StagnationMethod":
        """The method with only its per-element constants."""
        return self

    def _table(self, gas: Gas) -> GasTable:
        """The table of one composition, with all that the method looks up."""
        return tabulate(gas)

    @abc.abstractmethod
    def _scale(self, edge: Edge) -> Array: ...

    def _factor(self, edge: Edge, wall: Wall, table: GasTable) -> tuple[Array, Array]:
        """Also says where it converged."""
        return jnp.ones_like(wall.enthalpy), jnp.ones_like(wall.enthalpy, dtype=bool)

    def _rough_factor(self, edge: Edge, table: GasTable) -> Array | None:
        """A cheap estimate of a factor that is costly, and None for one that is not."""
        return None

    def _potential(self, edge: Edge, wall: Wall) -> Array:
        return edge.enthalpy - wall.enthalpy

    def _flags(self, conditions: Mapping[str, Array]) -> Array:
        return flag_all_outside(conditions, self.valid_range)


def planar_factor(edge: Edge) -> float:
    """Flux to a cylinder over that to a sphere, at the same velocity gradient and Pr near 0.7."""
    return 1.0 if edge.geometry is Geometry.SPHERE else 0.570 / 0.763


def shape_factor(edge: Edge) -> Array | float:
    """Flux to the nose over that to a sphere of the same radius."""
    if edge.geometry is Geometry.SPHERE:
        return 1.0
    moving = edge.sphere_gradient > 0
    ratio = edge.flow.velocity_gradient / jnp.where(moving, edge.sphere_gradient, 1.0)
    return planar_factor(edge) * safe_sqrt(jnp.where(moving, ratio, 4 / 3))


def masses_with_air(gas: Gas) -> dict[str, Array]:
    """Mass fractions, with oxygen and the nitrogen and argon that go with it counted as "air".

    The proportions have some slack, so that air with or without its argon is all "air".
    """
    xp = jnp if is_traced(gas) else np
    weights = xp.asarray(gas.fractions) * gas.mixture.molar_masses[gas.component_indices]
    total = xp.sum(xp.abs(weights), axis=-1) + 1e-30
    masses = {name: weights[..., k] / total for k, name in enumerate(gas.components)}
    if "O2" in masses and "N2" in masses:
        oxygen = xp.minimum(masses["O2"], masses["N2"] / 3.2)
        taken = {
            name: xp.minimum(masses[name], most * oxygen)
            for name, most in {"O2": 1.0, "N2": 3.35, "Ar": 0.06}.items()
            if name in masses
        }
        masses |= {name: masses[name] - mass for name, mass in taken.items()}
        masses["air"] = sum(taken.values())
    return masses


def is_not_mostly(gas: Gas, *names: str) -> Array:
    """Where none of these gases makes up 90 % of the mass."""
    masses = masses_with_air(gas)
    xp = jnp if is_traced(gas) else np
    nothing = xp.zeros(gas.fractions.shape[:-1])
    return xp.max(xp.stack([masses.get(name, nothing) for name in names]), axis=0) < 0.9
