"""Derivatives of the whole chain, from the atmosphere to the wall, against finite differences."""

from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import jaxheat as jh
from validation.checks import Check

_INPUTS = 11


def _entries(factors: Any) -> Array:
    """ln of the peaks and loads of a landing and a skip-out, for factors on their inputs."""
    sigma, mass, drag, radius, lift, speed, angle, end, emissivity, accommodation, scale = factors
    air = jh.PerturbedAtmosphere(
        jh.us1976(), key=jh.member_keys(1, 2), sigma=0.1 * sigma, correlation_length=10e3
    )
    heating = jh.entry_heating(
        jh.Planet("earth", atmosphere=air),
        jh.Vehicle(
            mass=45.8 * mass,
            reference_area=0.52,
            drag_coefficient=1.47 * drag,
            nose_radius=0.23 * radius,
            lift_to_drag=0.05 * lift,
        ),
        jh.Entry(
            altitude=125e3,
            velocity=12.6e3 * speed,
            flight_path_angle=np.radians([-8.2, -5.0]) * angle,
            final_altitude=15e3 * end,
        ),
        method=jh.BoundaryLayer(multiplier=scale),
        wall_temperature=jh.RadiativeEquilibrium(emissivity=0.85 * emissivity),
        rarefaction=jh.FreeMolecule(accommodation=0.9 * accommodation),
    )
    totals = (
        *(heating.peak_heat_flux, heating.heat_load, heating.peak_deceleration),
        *(heating.peak_wall_temperature, heating.trajectory.flight_time),
    )
    return jnp.log(jnp.stack(totals))


def whole_chain_derivatives() -> Iterator[Check]:
    ones, step = np.ones(_INPUTS), 1e-6
    changes = [_entries(ones + h) - _entries(ones - h) for h in step * np.eye(_INPUTS)]
    differences = np.stack(changes, axis=-1) / (2 * step)
    # An elasticity of nearly zero has no relative error to speak of.
    scale = np.maximum(np.abs(differences), 0.01)
    for name, mode in (("forward", jax.jacfwd), ("reverse", jax.jacrev)):
        error = np.abs(jax.jit(mode(_entries))(ones) - differences) / scale
        for flight, ending in enumerate(("landing", "skip-out")):
            label = f"BoundaryLayer entry, {ending}: {name} derivatives, 5 by {_INPUTS}"
            yield Check(label, float(np.max(error[:, flight])), 1e-4)
