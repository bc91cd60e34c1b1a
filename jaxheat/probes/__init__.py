"""Thermocouples in hot gas, and heat-transfer coefficients from measurements."""

from jaxheat.probes.readings import (
    ThermocoupleReading,
    gas_temperature,
    thermocouple_reading,
    thermocouple_response,
)
from jaxheat.probes.reduction import (
    SteadyReduction,
    TransientReduction,
    reduce_steady,
    reduce_transient,
)
from jaxheat.probes.thermocouple import Thermocouple

__all__ = [
    "SteadyReduction",
    "Thermocouple",
    "ThermocoupleReading",
    "TransientReduction",
    "gas_temperature",
    "reduce_steady",
    "reduce_transient",
    "thermocouple_reading",
    "thermocouple_response",
]
