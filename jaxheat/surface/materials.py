"""Ablating materials. Their constants are leaves, and broadcast with the other inputs."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import equinox as eqx
from jax import Array
from jax.typing import ArrayLike

from jaxheat.gas import Gas, Species
from jaxheat.gas.mixture import Mixture
from jaxheat.numerics.ranges import FINITE, FRACTION, POSITIVE, POSITIVE_FRACTION, require
from jaxheat.numerics.record import Record
from jaxheat.surface.inputs import (
    Composition,
    checked_fail_temperatures,
    known_species,
    pyrolysis_composition,
)
from jaxheat.surface.system import condensed_phases

CONSTANTS = {
    "density": (POSITIVE, 1.0),
    "emissivity": (POSITIVE_FRACTION, 1.0),
    "absorptivity": (FRACTION, 1.0),
    "enthalpy": (FINITE, 0.0),
    "char_yield": (POSITIVE_FRACTION, 1.0),
}
"""What each constant may be, and what stands in for an element that is not."""


class Ablator(Record):
    """A material that ablates, in SI.

    Args:
        char: What its surface is made of, as in `bprime`.
        density: Of the virgin material.
        emissivity: Of the surface.
        absorptivity: For incident radiation. By default, the emissivity.
        enthalpy: Of the virgin material far below the surface, in J/kg on the NASA datum. By
            default, that of the char at 298.15 K.
        pyrolysis_gas: Mole fractions of its elements, for a material that decomposes.
        char_yield: The share of its mass that such a material leaves as char.
        oxides: As in `bprime`.
        fail_temperatures: As in `bprime`, for a material without pyrolysis gas.
        database: Further species by name, as from `read_species`.

    The field `oxides` has the formulas of those that may form, by rising oxygen, and `database`
    has its species as (name, species) pairs.
    """

    char: str = eqx.field(static=True)
    density: Array
    emissivity: Array
    absorptivity: Array | None
    enthalpy: Array | None
    pyrolysis_gas: Gas | None
    char_yield: Array | None
    fail_temperatures: dict[str, Array]
    oxides: tuple[str, ...] = eqx.field(static=True, repr=False)
    database: tuple[tuple[str, Species], ...] = eqx.field(static=True, repr=False)

    def __init__(
        self,
        char: str,
        *,
        density: ArrayLike,
        emissivity: ArrayLike,
        absorptivity: ArrayLike | None = None,
        enthalpy: ArrayLike | None = None,
        pyrolysis_gas: Composition | None = None,
        char_yield: ArrayLike | None = None,
        oxides: Sequence[str] | None = None,
        fail_temperatures: Mapping[str, ArrayLike] | None = None,
        database: Mapping[str, Species] | None = None,
    ) -> None:
        if (pyrolysis_gas is None) != (char_yield is None):
            raise ValueError("give both pyrolysis_gas and char_yield, or neither")
        known = known_species(database)
        phases = condensed_phases(char, oxides, known)
        self.char, self.oxides = phases.names[0], phases.names[1:]
        self.database = tuple((database or {}).items())
        self.pyrolysis_gas = pyrolysis_composition(pyrolysis_gas, known)
        self.fail_temperatures = checked_fail_temperatures(fail_temperatures, phases, known)
        if pyrolysis_gas is not None and self.fail_temperatures:
            failing = ", ".join(self.fail_temperatures)
            raise ValueError(
                f"a material with pyrolysis gas cannot have a failing phase: {failing}"
            )
        self.density = require("density", density, POSITIVE)
        self.emissivity = require("emissivity", emissivity, POSITIVE_FRACTION)
        optional = {"absorptivity": absorptivity, "enthalpy": enthalpy, "char_yield": char_yield}
        for name, value in optional.items():
            setattr(
                self, name, value if value is None else require(name, value, CONSTANTS[name][0])
            )


@functools.lru_cache(maxsize=32)
def phases_of(
    char: str, oxides: tuple[str, ...], database: tuple[tuple[str, Species], ...]
) -> Mixture:
    """The condensed phases that these fields of an `Ablator` name."""
    # An empty form keeps a formula that ends in brackets, such as FeO(OH), from being cut short.
    names = [f"{formula}()" for formula in (char, *oxides)]
    return condensed_phases(names[0], names[1:], known_species(dict(database)))


class Graphite(Ablator):
    """Graphite or carbon-carbon. Further arguments are those of `Ablator`."""

    def __init__(
        self, *, density: ArrayLike = 1800.0, emissivity: ArrayLike = 0.9, **others: Any
    ) -> None:
        super().__init__("C(gr)", density=density, emissivity=emissivity, **others)


class Tungsten(Ablator):
    """Tungsten, which runs off as it melts, and so does its trioxide."""

    def __init__(
        self, *, density: ArrayLike = 19_300.0, emissivity: ArrayLike = 0.35, **others: Any
    ) -> None:
        others.setdefault("fail_temperatures", {"W": 3680.0})
        super().__init__("W", density=density, emissivity=emissivity, **others)


class CarbonPhenolic(Ablator):
    """A generic dense carbon-phenolic, in round numbers. It is no qualified material.

    It has 35 % by mass of a resin C6H6O, with an enthalpy of formation of −2 MJ/kg, which leaves
    half its mass as carbon and the rest as gas.
    """

    def __init__(
        self,
        *,
        density: ArrayLike = 1450.0,
        emissivity: ArrayLike = 0.85,
        enthalpy: ArrayLike = -0.7e6,
        pyrolysis_gas: Composition = "C:0.229, H:0.661, O:0.110",
        char_yield: ArrayLike = 0.825,
        **others: Any,
    ) -> None:
        super().__init__(
            "C(gr)",
            density=density,
            emissivity=emissivity,
            enthalpy=enthalpy,
            pyrolysis_gas=pyrolysis_gas,
            char_yield=char_yield,
            **others,
        )
