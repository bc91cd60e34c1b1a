"""A stagnation point on a heat shield that ablates."""

import dataclasses
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.gas import Gas
from jaxheat.heating.stagnation_result import StagnationHeating
from jaxheat.heating.wall import RadiativeEquilibrium, WallModel
from jaxheat.numerics.ranges import NON_NEGATIVE, POSITIVE, admit, require
from jaxheat.numerics.smooth import smoothstep
from jaxheat.numerics.status import blank_failures, failed, settled
from jaxheat.runtime.programs import program
from jaxheat.surface import Ablator, TotalConductance, steady_ablation


class AblatingWall(WallModel):
    """A wall in quasi-steady ablation, to pass as a `wall_temperature`.

    At each instant it is the `steady_ablation` under the conductance that the heating method gives
    an inert wall in radiative equilibrium. No heat is stored in the solid, so along an entry the
    wall is too hot while it warms up and too cool afterwards.

    Args:
        material: Such as `Graphite()`.
        blowing_factor: As for `TotalConductance`.
        sink_temperature: That of the surroundings, in kelvin.
        onset_temperature: Equilibrium would burn carbon however cold it is. So the wall stays inert
            while that leaves it below this temperature, and ablates fully from 1.25 times it.
    """

    material: Ablator
    blowing_factor: Array
    sink_temperature: Array
    onset_temperature: Array

    ablates: ClassVar = True

    def __init__(
        self,
        material: Ablator,
        *,
        blowing_factor: ArrayLike = 1.0,
        sink_temperature: ArrayLike = 0.0,
        onset_temperature: ArrayLike = 1000.0,
    ) -> None:
        if not isinstance(material, Ablator):
            raise TypeError(f"material must be an Ablator such as Graphite(), got {material!r}")
        self.material = material
        self.blowing_factor = require("blowing_factor", blowing_factor, NON_NEGATIVE)
        self.sink_temperature = require("sink_temperature", sink_temperature, NON_NEGATIVE)
        self.onset_temperature = require("onset_temperature", onset_temperature, POSITIVE)

    def inert_wall(self) -> RadiativeEquilibrium:
        return RadiativeEquilibrium(
            emissivity=self.material.emissivity, sink_temperature=self.sink_temperature
        )

    def respond(self, gas: Gas, inert: StagnationHeating) -> StagnationHeating:
        given = _usable(inert)
        ablation = steady_ablation(
            gas,
            self.material,
            pressure=given.pressure,
            recovery_enthalpy=given.total_enthalpy,
            conductance=TotalConductance(given.conductance, blowing_factor=self.blowing_factor),
            incident_radiation=0.0 if given.radiative_flux is None else given.radiative_flux,
            sink_temperature=self.sink_temperature,
        )
        ablating = _Ablating(
            heat_flux=ablation.convective_flux,
            wall_temperature=ablation.wall_temperature,
            wall_enthalpy=ablation.wall.wall_enthalpy,
            conductance=ablation.heat_conductance,
            mass_loss_rate=ablation.mass_loss_rate,
            recession_rate=ablation.recession_rate,
        )
        return _blend(inert, ablating, ablation.status, self.onset_temperature)


class _Ablating(NamedTuple):
    """The fields of `StagnationHeating` that ablation changes."""

    heat_flux: Array
    wall_temperature: Array
    wall_enthalpy: Array
    conductance: Array
    mass_loss_rate: Array
    recession_rate: Array


@program
def _usable(inert: StagnationHeating) -> StagnationHeating:
    """With numbers for the points that failed, and a trace of gas for those that have none."""
    given = jax.tree.map(lambda leaf: jnp.where(failed(inert.status), 1, leaf), inert)
    return dataclasses.replace(given, pressure=jnp.maximum(given.pressure, 1e-6))


@program
def _blend(
    inert: StagnationHeating, ablating: _Ablating, status: Array, onset: Array
) -> StagnationHeating:
    """From the inert wall to the ablating one, as the inert one warms past the onset."""
    onset, bad = admit(onset, POSITIVE, 1000.0)
    usable = ~failed(inert.status)
    share = smoothstep(jnp.where(usable, inert.wall_temperature, 0), onset, 1.25 * onset)
    status = settled(inert.status | bad | jnp.where(share > 0, status, 0))

    def blended(name: str) -> Array:
        usual = getattr(inert, name)
        usual = jnp.where(usable, 0.0 if usual is None else usual, 0)
        return usual + share * (
            jnp.where(failed(status) | (share == 0), usual, getattr(ablating, name)) - usual
        )

    radiative = None if inert.radiative_status is None else settled(inert.radiative_status | status)
    changes: dict[str, Any] = {name: blended(name) for name in ablating._fields}
    result = dataclasses.replace(inert, **changes, status=status, radiative_status=radiative)
    return blank_failures(
        jax.tree.map(lambda leaf: jnp.broadcast_to(leaf, status.shape), result), status
    )
