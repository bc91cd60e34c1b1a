"""The ten engineering models of the Martian atmosphere in Chue, Hanus and Winter (1969)."""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxheat.flight.atmosphere import Atmosphere, Profile
from jaxheat.flight.layered import LayeredAtmosphere
from jaxheat.gas import Gas
from jaxheat.numerics.constants import FOOT
from jaxheat.numerics.ranges import Range
from jaxheat.runtime.precision import as_float, is_traced

_GRAVITY = 3.75
_TOP = 300e3


class _MarsModel(NamedTuple):
    millibars: float
    surface_temperature: float
    stratosphere_temperature: float
    tropopause_km: float
    grams_per_mole: float
    gamma: float
    mass_percent: tuple[float, float, float]  # CO2, N2, Ar
    winds: tuple[float, float]  # continuous and greatest, ft/s


# Table 4.1, model-transcribed from a damaged scan. About half of the cells were inferred from
# the others through the gas law and the lapse rate. The composition of VM-6 is the least sure.
_MODELS = {
    "VM-1": _MarsModel(7, 275, 200, 19.3, 31.2, 1.38, (28.2, 71.8, 0), (186, 470)),
    "VM-2": _MarsModel(7, 200, 100, 18.6, 44.0, 1.37, (100, 0, 0), (186, 470)),
    "VM-3": _MarsModel(10, 275, 200, 19.3, 31.2, 1.38, (28.2, 71.8, 0), (155.5, 390)),
    "VM-4": _MarsModel(10, 200, 100, 17.1, 42.7, 1.43, (70, 0, 30), (155.5, 390)),
    "VM-5": _MarsModel(14, 275, 200, 19.3, 31.2, 1.38, (28.2, 71.8, 0), (131.5, 330)),
    "VM-6": _MarsModel(14, 200, 100, 19.4, 36.7, 1.45, (35.7, 28.6, 35.7), (131.5, 330)),
    "VM-7": _MarsModel(5, 275, 200, 19.3, 31.2, 1.38, (28.2, 71.8, 0), (220, 556)),
    "VM-8": _MarsModel(5, 200, 100, 18.6, 44.0, 1.37, (100, 0, 0), (220, 556)),
    "VM-9": _MarsModel(20, 275, 200, 19.3, 31.2, 1.38, (28.2, 71.8, 0), (110, 278)),
    "VM-10": _MarsModel(20, 200, 100, 23.1, 31.9, 1.43, (13, 62, 25), (110, 278)),
}


class ChueAtmosphere(Atmosphere):
    """One of the models of `chue_mars`: its `layers`, its `gas`, and its surface winds in m/s."""

    layers: LayeredAtmosphere
    mass_fractions: tuple[Array, Array, Array]
    """Of CO2, N2 and Ar."""
    continuous_wind: Array
    maximum_wind: Array

    @property
    def gas(self) -> Gas:
        """The model's mixture, for `Planet("mars", atmosphere=model, gas=model.gas)`."""
        pairs = zip(("CO2", "N2", "Ar"), self.mass_fractions, strict=True)
        present = {name: share for name, share in pairs if is_traced(share) or share > 0}
        return Gas(present, basis="mass")

    @property
    def valid_range(self) -> Range:
        return self.layers.valid_range

    def profile(self) -> Profile:
        return self.layers.profile()


def chue_mars(model: str) -> ChueAtmosphere:
    """Model "VM-1" to "VM-10" of Table 4.1, for 0 to 300 km.

    An adiabatic troposphere lies under an isothermal stratosphere, in a constant gravity of
    3.75 m/s². They predate every landing: `Planet("mars")` has the present-day atmosphere.
    """
    row = _MODELS.get(str(model).upper())
    if row is None:
        raise ValueError(f"model must be one of {', '.join(_MODELS)}, got {model!r}")
    cold = row.stratosphere_temperature
    layers = LayeredAtmosphere(
        altitude=np.array([0.0, 1e3 * row.tropopause_km, _TOP]),
        temperature=np.array([row.surface_temperature, cold, cold]),
        base_pressure=100.0 * row.millibars,
        molar_mass=1e-3 * row.grams_per_mole,
        gravity=_GRAVITY,
        gamma=row.gamma,
    )
    carbon_dioxide, nitrogen, argon = (as_float(percent / 100) for percent in row.mass_percent)
    winds = (as_float(FOOT * wind) for wind in row.winds)
    return ChueAtmosphere(layers, (carbon_dioxide, nitrogen, argon), *winds)
