"""Models of the heat that the shock layer radiates to the stagnation point."""

from collections.abc import Mapping
from typing import ClassVar

from jax import Array
from jax.typing import ArrayLike

from jaxheat import correlations
from jaxheat.correlations.formula import Formula
from jaxheat.flow.stagnation import Edge, Geometry
from jaxheat.gas import Gas
from jaxheat.heating.method import is_not_mostly
from jaxheat.numerics.model import Model, store_constants
from jaxheat.numerics.ranges import NON_NEGATIVE, Range, flag_all_outside
from jaxheat.numerics.status import Status, flag


class ShockLayerRadiation(Model):
    """A fit for the radiative flux to a sphere in one planet's gas.

    `multiplier` is a factor on the fit, to calibrate or disperse it.
    """

    multiplier: Array

    allowed_range: ClassVar = {"multiplier": NON_NEGATIVE}
    _FORMULA: ClassVar[Formula[...]]
    _GAS: ClassVar[str]

    @property
    def valid_range(self) -> Mapping[str, Range]:
        """The conditions that its source covers. Beyond them the flux is computed and flagged."""
        return self._FORMULA.valid_range

    def _foreign(self, gas: Gas) -> Array:
        return is_not_mostly(gas, self._GAS)

    def _flux(self, edge: Edge) -> tuple[Array, Array]:
        conditions = {
            "velocity": edge.stream.velocity,
            "density": edge.density,
            "nose_radius": edge.nose_radius,
        }
        status = flag_all_outside(conditions, self.valid_range)
        status |= flag(edge.geometry is not Geometry.SPHERE, Status.OUT_OF_RANGE)
        return self.multiplier * self._FORMULA(**conditions), status


class TauberSuttonEarth(ShockLayerRadiation):
    """Tauber and Sutton (1991) for air; see `correlations.tauber_sutton_earth`."""

    _FORMULA = correlations.tauber_sutton_earth
    _GAS = "air"

    def __init__(self, *, multiplier: ArrayLike = 1.0) -> None:
        store_constants(self, multiplier=multiplier)


class TauberSuttonMars(ShockLayerRadiation):
    """Tauber and Sutton (1991) for Mars; see `correlations.tauber_sutton_mars`."""

    _FORMULA = correlations.tauber_sutton_mars
    _GAS = "CO2"

    def __init__(self, *, multiplier: ArrayLike = 1.0) -> None:
        store_constants(self, multiplier=multiplier)
