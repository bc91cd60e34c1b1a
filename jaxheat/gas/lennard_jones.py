"""Constants and reduced collision integrals of the Lennard-Jones 6-12 potential."""

import csv
import functools
from importlib import resources
from typing import Any, NamedTuple

import jax.numpy as jnp

from jaxheat.gas.species import Species

ANGSTROM = 1e-10


class ForceConstants(NamedTuple):
    """σ in metres and ε/k in kelvin."""

    diameter: float
    well_depth: float


@functools.cache
def _table() -> dict[str, ForceConstants]:
    text = (resources.files("jaxheat.gas") / "data" / "lennard_jones.csv").read_text("utf-8")
    rows = list(csv.reader(text.splitlines()))[1:]
    return {
        name: ForceConstants(float(size) * ANGSTROM, float(depth)) for name, size, depth, _ in rows
    }


def neutral_name(species: Species) -> str:
    """The formula under which data for a species, or for an ion's parent, are listed."""
    return species.name.split(",")[0].rstrip("+-").replace("CL", "Cl")


def force_constants(species: Species) -> ForceConstants:
    """σ in metres and ε/k in kelvin, from Mills (1978) Table 3.1. Ions count as their parents.

    For a species not listed, σ³ is 8 Å³ plus 23 Å³ for each heavy atom and 6 Å³ for each hydrogen,
    and ε/k is 60 K for each heavy atom plus 20 K for each hydrogen. That is a rough rule, read off
    the table's small molecules.
    """
    if neutral_name(species) in _table():
        return _table()[neutral_name(species)]
    hydrogen = species.atoms.get("H", 0.0)
    heavy = sum(species.atoms.values()) - hydrogen
    diameter = (8 + 23 * heavy + 6 * hydrogen) ** (1 / 3) * ANGSTROM
    return ForceConstants(diameter, max(60 * heavy + 20 * hydrogen, 20.0))


def diffusion_integral(reduced_temperature: Any, xp: Any = jnp) -> Any:
    """Ω(1,1)* for kT/ε from 0.3 to 100 (Neufeld, Janzen and Aziz 1972)."""
    t = reduced_temperature
    return (
        1.06036 * t**-0.15610
        + 0.19300 * xp.exp(-0.47635 * t)
        + 1.03587 * xp.exp(-1.52996 * t)
        + 1.76474 * xp.exp(-3.89411 * t)
    )


def viscosity_integral(reduced_temperature: Any, xp: Any = jnp) -> Any:
    """Ω(2,2)* for kT/ε from 0.3 to 100 (Neufeld, Janzen and Aziz 1972)."""
    t = reduced_temperature
    return (
        1.16145 * t**-0.14874
        + 0.52487 * xp.exp(-0.77320 * t)
        + 2.16178 * xp.exp(-2.43787 * t)
        - 6.435e-4 * t**0.14874 * xp.sin(18.0323 * t**-0.76830 - 7.27371)
    )
