"""Gas blown through a wall, at a given rate or at the rate that holds the wall's temperature."""

from typing import Any, ClassVar

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.boundary_layer import Blockage
from jaxheat.flow.stagnation import Edge, Geometry
from jaxheat.gas import Gas, PerfectGas, frozen
from jaxheat.gas.composition import require_gas
from jaxheat.gas.table import GasTable
from jaxheat.heating.method import Wall
from jaxheat.numerics.constants import BAR, GAS_CONSTANT
from jaxheat.numerics.model import Model, store_constants
from jaxheat.numerics.ranges import FINITE, FRACTION, NON_NEGATIVE, POSITIVE, admit_all
from jaxheat.numerics.status import Status, flag

_SUPPLY = {"supply_temperature": POSITIVE, "latent_heat": NON_NEGATIVE}
_PROPERTIES = {"lightness": (POSITIVE, 1.0), "capacity": (POSITIVE, 1.0), "enthalpy": (FINITE, 0.0)}


class _Supply(Model):
    gas: Gas
    supply_temperature: Array
    latent_heat: Array
    blockage: Blockage

    def _supply(self, gas: Gas, blockage: Blockage, **constants: ArrayLike) -> None:
        require_gas(gas)
        if not isinstance(blockage, Blockage):
            raise TypeError(f"blockage must be a model such as Blockage(), got {blockage!r}")
        self.gas, self.blockage = gas, blockage
        store_constants(self, **constants)

    def _beside(self, stream: Gas | PerfectGas) -> dict[str, Any]:
        """What `Coolant.of` needs, as numbers for each element."""
        room = frozen(self.gas, pressure=BAR, temperature=298.15)
        stored = frozen(self.gas, pressure=BAR, temperature=self.supply_temperature)
        return {
            "model": eqx.tree_at(lambda model: model.gas, self, None),
            "lightness": stream.molar_mass / room.molar_mass,
            "capacity": room.frozen_cp * room.molar_mass / (2.5 * GAS_CONSTANT),
            "enthalpy": stored.enthalpy,
        }


class Injection(_Supply):
    """A gas blown through the wall. It may dissociate, but does not react with the stream.

    Args:
        gas: What is blown.
        rate: In kg/(m² s).
        supply_temperature: At which it is stored, in kelvin. From there to the surface it takes up
            heat, which counts only for a wall in radiative equilibrium.
        latent_heat: Of evaporation at that temperature, in J/kg, if it is stored as a liquid. A
            rate that would cool the wall below the supply floods it, and is flagged.
        blockage: The correlation for every method that does not solve the layer.
    """

    rate: Array

    allowed_range: ClassVar = {"rate": NON_NEGATIVE, **_SUPPLY}

    def __init__(
        self,
        gas: Gas,
        rate: ArrayLike,
        *,
        supply_temperature: ArrayLike = 300.0,
        latent_heat: ArrayLike = 0.0,
        blockage: Blockage = Blockage(),
    ) -> None:
        self._supply(
            gas, blockage, rate=rate, supply_temperature=supply_temperature, latent_heat=latent_heat
        )


class Transpiration(_Supply):
    """An `Injection` at the rate that holds the wall at its given temperature.

    The balance is q + ε q_rad = ε σ T_w⁴ + rate × (h at the wall − h as stored). The rate is zero
    where the wall stays cooler without, and `INVALID_INPUT` where the coolant can take up no heat.

    Args:
        gas: The coolant.
        emissivity: ε of the wall. By default it neither radiates nor absorbs.
        supply_temperature: With the other arguments, as for `Injection`.
    """

    emissivity: Array

    allowed_range: ClassVar = {"emissivity": FRACTION, **_SUPPLY}

    def __init__(
        self,
        gas: Gas,
        *,
        emissivity: ArrayLike = 0.0,
        supply_temperature: ArrayLike = 300.0,
        latent_heat: ArrayLike = 0.0,
        blockage: Blockage = Blockage(),
    ) -> None:
        self._supply(
            gas,
            blockage,
            emissivity=emissivity,
            supply_temperature=supply_temperature,
            latent_heat=latent_heat,
        )


class Coolant(eqx.Module):
    """The gas blown at a block of stagnation points. `enthalpy` is as stored, on the NASA datum."""

    model: Injection | Transpiration
    table: GasTable
    rate: Array
    lightness: Array  # the stream's molar mass over its own
    capacity: Array  # its cp over a monatomic gas's
    enthalpy: Array

    @staticmethod
    def of(given: dict[str, Any], table: GasTable) -> tuple["Coolant", Array]:
        """With usable numbers throughout, and the status of those that were not."""
        values, status = admit_all({name: given[name] for name in _PROPERTIES}, _PROPERTIES)
        (model, bad), (blockage, bad_blockage) = (
            given["model"].admitted(),
            given["model"].blockage.admitted(),
        )
        rate = model.rate if isinstance(model, Injection) else jnp.zeros_like(model.emissivity)
        model = eqx.tree_at(lambda model: model.blockage, model, blockage)
        return Coolant(model, table, rate, **values), status | bad | bad_blockage | table.status

    @property
    def rough_factor(self) -> Array:
        """An a_H that leaves a solver only a small correction to make."""
        return 1.5 * self.lightness**0.25

    @property
    def greatest_blowing(self) -> Array:
        """The B beyond which next to no heat is left, so that the solver need not follow."""
        return 9 / self.rough_factor

    def heat_factor(self, edge: Edge, wall: Wall) -> Array:
        """a_H of the correlation. In a real gas, θ₀ is taken as a ratio of enthalpies."""
        beta = jnp.full_like(wall.enthalpy, 0.5 if edge.geometry is Geometry.SPHERE else 1.0)
        conditions = beta, wall.enthalpy / edge.enthalpy, jnp.zeros_like(beta)
        return self.model.blockage.factor("heat", self.lightness, self.capacity, *conditions)

    def flags(self, edge: Edge, wall: Wall, rate: Array, *, solved: bool) -> Array:
        """A liquid cannot boil on a wall colder than its store, and the correlation has limits."""
        beyond = (self.model.latent_heat > 0) & (wall.temperature < self.model.supply_temperature)
        if not solved:
            valid = Blockage.valid_range
            # The constants are themselves those of a cold wall, so only a hot one is beyond them.
            beyond |= wall.enthalpy > valid["wall_to_total_temperature"].high * edge.enthalpy
            beyond |= ~valid["molar_mass_ratio"].contains(1 / self.lightness)
        return flag(beyond & (rate > 0), Status.OUT_OF_RANGE)

    def uptake(self, edge: Edge, temperature: Array) -> Array:
        """What a kilogram takes up between its store and a surface at this temperature."""
        surface = self.table.enthalpy(edge.log_pressure, temperature) + self.table.datum
        return surface - self.enthalpy + self.model.latent_heat
