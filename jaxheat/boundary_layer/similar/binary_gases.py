"""Two gases in a layer: rigid spheres, frozen real gases, or real gases in equilibrium."""

from collections.abc import Sequence
from typing import ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxheat.boundary_layer.similar.binary_equations import Blend, Pair
from jaxheat.gas import Gas
from jaxheat.gas.lennard_jones import force_constants
from jaxheat.gas.pair_table import PairTable
from jaxheat.gas.table import GasTable
from jaxheat.numerics.constants import GAS_CONSTANT
from jaxheat.numerics.model import Model, store_constants
from jaxheat.numerics.ranges import POSITIVE
from jaxheat.numerics.smooth import reciprocal, root
from jaxheat.runtime.fusion import keep

# Hirschfelder, Curtiss and Bird's, which reproduce Wortman's solutions.
_DIAMETERS = {"air": 3.617e-10, "H2": 2.915e-10}
_A_STAR = 1.1  # Ω(2,2)/Ω(1,1) of real molecules


class RigidSphereGas(Model):
    """A perfect gas of rigid spheres, as in Wortman's solutions (Mills 1978, §8.5).

    Its conductivity is Eucken's. Viscosity and conductivity mix by Buddenberg and Wilke's rule.
    The report does not state this model, which was identified from its hydrogen table in §7.2.

    Args:
        molar_mass: In kg/mol.
        specific_heat: cp in J/(kg K).
        diameter: In metres.
        interaction: The mixing rule's constant. With 1.2, a gas mixed with itself is unchanged.
    """

    molar_mass: Array
    specific_heat: Array
    diameter: Array
    interaction: Array

    allowed_range: ClassVar = dict.fromkeys(
        ("molar_mass", "specific_heat", "diameter", "interaction"), POSITIVE
    )

    def __init__(
        self,
        *,
        molar_mass: ArrayLike,
        specific_heat: ArrayLike,
        diameter: ArrayLike,
        interaction: ArrayLike = 1.385,
    ) -> None:
        store_constants(
            self,
            molar_mass=molar_mass,
            specific_heat=specific_heat,
            diameter=diameter,
            interaction=interaction,
        )

    @classmethod
    def of(cls, names: str | Sequence[str] | np.ndarray) -> Self:
        """A species or "air", or an array of such names, with cp at 298.15 K.

        Diameters are those of Mills's Table 3.1, but 3.617 Å for air and 2.915 Å for H2.
        """

        def constants(name: str) -> tuple[float, ...]:
            gas = Gas(name)
            members = [gas.mixture.species[place] for place in gas.component_indices]
            powers = 298.15 ** np.arange(-2, 5)
            rows = [
                (s.molar_mass, powers @ s.coefficients[0][:7], force_constants(s)[0])
                for s in members
            ]
            mass, cp, diameter = np.asarray(gas.fractions) @ np.array(rows)
            return (
                mass,
                cp * GAS_CONSTANT / mass,
                _DIAMETERS.get(name.replace("Air", "air"), diameter),
            )

        mass, cp, diameter = np.vectorize(constants)(names)
        return cls(molar_mass=mass, specific_heat=cp, diameter=diameter)


def _moles(fraction: Array, lightness: Array) -> tuple[Array, Array]:
    """M₂/M of a mixture and the mole fraction of its first gas, given M₂/M₁."""
    moles = 1 + fraction * (lightness - 1)
    return moles, fraction * lightness * reciprocal(moles)


def _weights(x: Array, first: Array, second: Array) -> tuple[Array, Array]:
    """Those of the two gases in Wassiljewa's form of a mixing rule, given its coefficients."""
    return x * reciprocal(x + first * (1 - x)), (1 - x) * reciprocal(1 - x + second * x)


def _collisions(lightness: Array, size: Array) -> Array:
    """ρ₂D/μ₂ of rigid spheres, given M₂/M₁ and σ₁/σ₂."""
    return 1.2 * root((1 + lightness) / 2) * reciprocal((1 + size) / 2) ** 2


def _hindrance(weight: Array) -> Array:
    """Brokaw's (1961) factor on Wilke's coefficient, for a gas `weight` times the other."""
    return 1 + 2.41 * (weight - 1) * (weight - 0.142) * reciprocal(1 + weight) ** 2


class SpherePair(Pair):
    """The level is T over the total temperature. All else is the first gas's over the second's."""

    per_edge_level: Array
    lightness: Array
    capacity: Array
    viscosity: Array
    diffusion: Array
    conductivities: tuple[Array, Array]
    interactions: tuple[Array, Array]

    @staticmethod
    def of(first: RigidSphereGas, second: RigidSphereGas, edge_level: Array) -> "SpherePair":
        lightness, size = second.molar_mass / first.molar_mass, first.diameter / second.diameter
        viscosity, diffusion = 1 / (jnp.sqrt(lightness) * size**2), _collisions(lightness, size)
        eucken = [
            (g.specific_heat + 1.25 * GAS_CONSTANT / g.molar_mass) / second.specific_heat
            for g in (first, second)
        ]
        pair = SpherePair(
            *(1 / edge_level, lightness, first.specific_heat / second.specific_heat),
            *(viscosity, diffusion, (viscosity * eucken[0], eucken[1])),
            (first.interaction * viscosity * lightness / diffusion, second.interaction / diffusion),
        )
        return keep(pair)

    def blend(self, level: Array, rise: Array, fraction: Array) -> Blend:
        moles, x = _moles(fraction, self.lightness)
        first, second = _weights(x, *self.interactions)
        hotter, per_mole = level * self.per_edge_level, reciprocal(moles)
        scale = reciprocal(root(hotter)) * per_mole
        return Blend(
            viscosity=scale * (first * self.viscosity + second),
            diffusion=scale * per_mole * self.diffusion,
            volume=hotter * moles,
            conduction=scale * (first * self.conductivities[0] + second * self.conductivities[1]),
            first_capacity=self.capacity,
            second_capacity=jnp.ones_like(self.capacity),
        )

    def enthalpies(self, level: Array) -> tuple[Array, Array]:
        """Of each gas, over H_e."""
        return self.capacity * level, level


class FrozenPair(Pair):
    """The level is T over `temperature`, and `enthalpy` stands for H_e."""

    table: PairTable
    temperature: Array
    enthalpy: Array
    edge_volume: Array  # (M₂/M) T
    edge_product: Array  # μ over that

    @staticmethod
    def of(
        table: PairTable, temperature: Array, enthalpy: Array, level: Array, fraction: Array
    ) -> "FrozenPair":
        """For an edge at this level and mass fraction of the first gas."""
        moles, x = _moles(fraction, table.molar_masses[1] / table.molar_masses[0])
        edge = level * temperature
        product = table.transport(x, edge)[0] / (moles * jnp.sqrt(edge))
        return FrozenPair(table, temperature, enthalpy, moles * edge, product)

    @property
    def lightness(self) -> Array:
        return self.table.molar_masses[1] / self.table.molar_masses[0]

    def blend(self, level: Array, rise: Array, fraction: Array) -> Blend:
        (moles, x), temperature = _moles(fraction, self.lightness), level * self.temperature
        viscosity, conductivity = self.table.transport(x, temperature)
        diffusion, first, second = keep(self.table.diffusion_and_capacities(temperature))
        scale, unit = (
            reciprocal(moles * root(temperature) * self.edge_product),
            self.temperature / self.enthalpy,
        )
        return Blend(
            viscosity=scale * viscosity,
            diffusion=scale
            * diffusion
            * self.table.molar_masses[1]
            * reciprocal(GAS_CONSTANT * moles),
            volume=moles * temperature / self.edge_volume,
            conduction=scale * conductivity * unit,
            first_capacity=first * unit,
            second_capacity=second * unit,
        )

    def enthalpies(self, level: Array) -> tuple[Array, Array]:
        """Of each gas, over H_e."""
        first, second = self.table.enthalpies(level * self.temperature) / self.enthalpy
        return first, second


class EquilibriumPair(Pair):
    """Each gas is in equilibrium by itself, at the whole pressure. The level is the second's h/H_e.

    They mix by Wilke's and by Brokaw's rules. The diffusion coefficient follows from the
    two viscosities, as for molecules whose diameters average. A gas blown into itself is so exact.
    """

    first: GasTable
    second: GasTable
    log_pressure: Array
    enthalpy: Array
    edge_work: Array  # p/ρ
    edge_product: Array  # ρμ/p there, or wherever else η is scaled by it

    def blend(self, level: Array, rise: Array, fraction: Array) -> Blend:
        # The first gas may dissociate within one cell, so its heat capacity is a mean over that.
        half = root(rise * rise / 4 + (2e-3 * level) ** 2)
        ends = jnp.stack([level - half, level + half]) * self.enthalpy
        cooler, warmer = temperatures = self.second.temperature(self.log_pressure, ends)
        lower, upper = self.first.enthalpy(self.log_pressure, temperatures)
        capacity = (upper - lower) * reciprocal(2 * half * self.enthalpy)
        (work, viscous, thermal), (own_work, own_viscous, own_thermal) = (
            keep(
                (
                    table.flow_work(self.log_pressure, h),
                    *table.diffusion_products(self.log_pressure, h),
                )
            )
            for table, h in (
                (self.first, (lower + upper) / 2),
                (self.second, level * self.enthalpy),
            )
        )
        lightness = work * reciprocal(own_work)
        ratio = lightness * viscous * reciprocal(own_viscous)  # μ₁/μ₂
        diffusion = keep(_collisions(lightness, reciprocal(root(ratio * root(lightness)))))
        moles, x = _moles(fraction, lightness)
        wilke = 1.2 * reciprocal(diffusion)
        first, second = _weights(x, wilke * ratio * lightness, wilke)
        conduction = first * lightness * thermal * capacity + second * own_thermal
        # Light molecules hinder the conduction of heavy ones more than their viscosity.
        moving = _weights(
            x,
            wilke * ratio * lightness * _hindrance(reciprocal(lightness)),
            wilke * _hindrance(lightness),
        )
        per_level = (warmer - cooler) * reciprocal((warmer + cooler) * half * self.enthalpy)
        translation = 3.75 * own_work * per_level * own_viscous
        conduction += translation * ((moving[0] - first) * ratio * lightness + moving[1] - second)
        scale = reciprocal(moles * self.edge_product)
        return Blend(
            viscosity=scale * own_viscous * (first * ratio + second),
            diffusion=scale * own_viscous * _A_STAR * diffusion * reciprocal(moles),
            volume=moles * own_work / self.edge_work,
            conduction=scale * conduction,
            first_capacity=capacity,
            second_capacity=jnp.ones_like(capacity),
        )
