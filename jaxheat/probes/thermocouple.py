"""A bare thermocouple, and the balance of heat at its junction (Glawe and Johnson 1957, eq. 1)."""

import math
from collections.abc import Mapping
from typing import ClassVar, NamedTuple, Self

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.forced_convection.shapes import Cylinder, Sphere, Wire
from jaxheat.forced_convection.wind import Medium, exchange
from jaxheat.numerics.constants import STEFAN_BOLTZMANN
from jaxheat.numerics.model import Model, store_constants
from jaxheat.numerics.ranges import FRACTION, POSITIVE, Range, admit_all
from jaxheat.numerics.smooth import safe_quotient


class Links(NamedTuple):
    """What ties a junction to the gas, its surroundings and its supports, per unit of its area.

    Each conductance, in W/(m² K), times its difference of temperature is the exact flux.
    """

    convection: Array
    radiation: Array
    conduction: Array
    adiabatic_temperature: Array
    sink_temperature: Array
    support_temperature: Array
    total_temperature: Array
    emissivity: Array
    heat_capacity: Array
    status: Array

    @property
    def conductance(self) -> Array:
        return self.convection + self.radiation + self.conduction

    @property
    def losses(self) -> tuple[Array, Array]:
        """How far radiation and conduction pull the junction from the adiabatic temperature."""
        radiated = self.radiation * (self.sink_temperature - self.adiabatic_temperature)
        conducted = self.conduction * (self.support_temperature - self.adiabatic_temperature)
        total = self.conductance
        return safe_quotient(radiated, total, 0.0), safe_quotient(conducted, total, 0.0)

    @property
    def balance(self) -> Array:
        """The temperature at which these conductances would bring the junction no net heat."""
        radiation, conduction = self.losses
        return self.adiabatic_temperature + radiation + conduction

    def stiffness(self, temperature: Array) -> Array:
        """The extra loss for each further kelvin, h + 4εσT³ and conduction (eq. B5)."""
        return self.convection + emission(self.emissivity, temperature) + self.conduction


def emission(emissivity: Array, temperature: Array) -> Array:
    """4εσT³. Glawe and Johnson's eq. 8 is printed without the 4, and eq. B6 without ε."""
    return 4 * STEFAN_BOLTZMANN * emissivity * temperature**3


class Thermocouple(Model):
    """A butt-welded wire across the stream, a bead, or a bead on a wire. It is bare and grey.

    Args:
        wire: `Cylinder` or `Wire`, which differ in their correlation.
        bead: A `Sphere` at the junction.
        density: Of the metal, in kg/m³.
        specific_heat: Of the metal, in J/(kg K).
        emissivity: Of its surface.
        length: Of the wire between its two supports, with the junction in the middle. Without it
            nothing is lost by conduction.
        conductivity: Of the wire, in W/(m K). It goes with `length`.
        recovery_factor: A calibrated one, in place of that of `convection`.
        accommodation: The thermal accommodation coefficient.
    """

    wire: Cylinder | Wire | None
    bead: Sphere | None
    density: Array
    specific_heat: Array
    emissivity: Array
    length: Array | None
    conductivity: Array | None
    recovery_factor: Array | None
    accommodation: Array

    allowed_range: ClassVar = {
        "density": POSITIVE,
        "specific_heat": POSITIVE,
        "emissivity": FRACTION,
        "length": POSITIVE,
        "conductivity": POSITIVE,
        "recovery_factor": Range(0.0, 2.0),
        "accommodation": FRACTION,
    }

    def __init__(
        self,
        *,
        wire: Cylinder | Wire | None = None,
        bead: Sphere | None = None,
        density: ArrayLike,
        specific_heat: ArrayLike,
        emissivity: ArrayLike,
        length: ArrayLike | None = None,
        conductivity: ArrayLike | None = None,
        recovery_factor: ArrayLike | None = None,
        accommodation: ArrayLike = 1.0,
    ) -> None:
        if not isinstance(wire, Cylinder | Wire | None):
            raise TypeError(f"wire must be a Cylinder(diameter=...) or a Wire, got {wire!r}")
        if not isinstance(bead, Sphere | None):
            raise TypeError(f"bead must be a Sphere(diameter=...), got {bead!r}")
        if wire is None and bead is None:
            raise ValueError("give a wire, a bead or both")
        if (length is None) != (conductivity is None):
            raise ValueError("give both the length and the conductivity of the wire, or neither")
        if wire is None and length is not None:
            raise ValueError("length and conductivity are those of a wire; give one")
        if wire is not None and bead is not None and length is None:
            raise ValueError("a bead on a wire needs the wire's length and conductivity")
        self.wire, self.bead = wire, bead
        self.length = self.conductivity = self.recovery_factor = None
        optional = {"length": length, "conductivity": conductivity}
        optional["recovery_factor"] = recovery_factor
        store_constants(self, density=density, specific_heat=specific_heat, emissivity=emissivity)
        store_constants(
            self,
            accommodation=accommodation,
            **{k: v for k, v in optional.items() if v is not None},
        )

    def admitted(self) -> tuple[Self, Array]:
        given = {k: getattr(self, k) for k in self.allowed_range if getattr(self, k) is not None}
        values, status = admit_all(given, {k: (v, 1.0) for k, v in self.allowed_range.items()})
        for name in ("wire", "bead"):
            if (part := getattr(self, name)) is not None:
                values[name], bad = part.admitted()
                status |= bad
        usable = eqx.tree_at(lambda m: [getattr(m, k) for k in values], self, [*values.values()])
        return usable, status

    def _links(self, medium: Medium, site: Mapping[str, Array], junction: Array) -> Links:
        """At a temperature of the junction. `site` holds the stream and what surrounds it."""
        stream = {name: site[name] for name in ("velocity", "pressure", "temperature")}
        parts = [part for part in (self.wire, self.bead) if part is not None]
        flows = [
            exchange(
                medium, part, **stream, accommodation=self.accommodation, wall_temperature=junction
            )
            for part in parts
        ]
        # A bead and the wire near it share one temperature, and weigh in by their areas.
        areas, contact = self._areas(flows[0].heat_transfer_coefficient, junction)
        shares = areas / jnp.sum(areas, axis=0)
        thickness = jnp.stack([part.size / (6 if part is self.bead else 4) for part in parts])
        coefficients = shares * jnp.stack([flow.heat_transfer_coefficient for flow in flows])
        convection = jnp.sum(coefficients, axis=0)

        recovery = self.recovery_factor
        if recovery is None:
            own = jnp.stack([flow.recovery_factor for flow in flows])
            recovery = safe_quotient(jnp.sum(coefficients * own, axis=0), convection, own[0])
        static, total = site["temperature"], flows[0].total_temperature
        walls = site["sink_temperature"]
        exchanged = (junction**2 + walls**2) * (junction + walls)
        return Links(
            convection=convection,
            radiation=STEFAN_BOLTZMANN * self.emissivity * exchanged,
            conduction=contact / jnp.sum(areas, axis=0),
            adiabatic_temperature=static + recovery * (total - static),
            sink_temperature=walls,
            support_temperature=site["support_temperature"],
            total_temperature=total,
            emissivity=self.emissivity,
            heat_capacity=self.density * self.specific_heat * jnp.sum(shares * thickness, axis=0),
            status=flows[0].status | flows[-1].status,
        )

    def _areas(self, coefficient: Array, junction: Array) -> tuple[Array, Array]:
        """The area that each part lends the junction, and the conductance to the supports in W/K.

        Each half of the wire is a fin, whose radiation is taken as linear about the junction.
        """
        if self.wire is None or self.length is None or self.conductivity is None:
            return jnp.ones_like(junction)[None], jnp.zeros_like(junction)
        diameter, length = self.wire.diameter, self.length
        loss = coefficient + emission(self.emissivity, junction)
        reach = jnp.sqrt(jnp.maximum(loss * length**2 / (self.conductivity * diameter), 1e-6))
        areas = [math.pi * diameter * length * jnp.tanh(reach / 2) / reach]
        if self.bead is not None:
            areas.append(math.pi * self.bead.diameter**2)
        over_sinh = 2 * reach * jnp.exp(-reach) / -jnp.expm1(-2 * reach)
        return jnp.stack(areas), math.pi * self.conductivity * diameter**2 / length * over_sinh
