"""Gas blown through a wall, at a given rate or at the rate that holds the wall's temperature."""

from typing import ClassVar

from jax import Array
from jax.typing import ArrayLike

from jaxheat.boundary_layer import Blockage
from jaxheat.gas import Gas
from jaxheat.gas.composition import require_gas
from jaxheat.numerics.model import Model, store_constants
from jaxheat.numerics.ranges import FRACTION, NON_NEGATIVE, POSITIVE

_SUPPLY = {"supply_temperature": POSITIVE, "latent_heat": NON_NEGATIVE}


class CoolantSupply(Model):
    """What `Injection` and `Transpiration` share.

    Attributes:
        finds_rate: Whether the rate is solved for, with an `emissivity`, or is given as `rate`.
    """

    gas: Gas
    supply_temperature: Array
    latent_heat: Array
    blockage: Blockage

    finds_rate: ClassVar[bool] = False

    def _supply(self, gas: Gas, blockage: Blockage, **constants: ArrayLike) -> None:
        require_gas(gas)
        if not isinstance(blockage, Blockage):
            raise TypeError(f"blockage must be a model such as Blockage(), got {blockage!r}")
        self.gas, self.blockage = gas, blockage
        store_constants(self, **constants)


class Injection(CoolantSupply):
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


class Transpiration(CoolantSupply):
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
    finds_rate: ClassVar = True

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
