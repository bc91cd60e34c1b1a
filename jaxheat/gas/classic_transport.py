"""The transport model of the reports: Lennard-Jones molecules and Wilke's mixing rule."""

from collections.abc import Mapping

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxheat.gas.kinetics import (
    Coefficients,
    Kinetics,
    TransportModel,
    diffusion_resistance,
    pure_viscosity,
)
from jaxheat.gas.lennard_jones import (
    ANGSTROM,
    diffusion_integral,
    force_constants,
    neutral_name,
    viscosity_integral,
)
from jaxheat.gas.mixture import Mixture
from jaxheat.gas.species import bundled_species
from jaxheat.gas.state import GasState
from jaxheat.numerics.constants import GAS_CONSTANT
from jaxheat.numerics.ranges import Range, admit, flag_outside, require
from jaxheat.numerics.status import merge_along

_DIAMETERS = Range(1e-11, 1e-8)  # narrow enough to catch a value in ångströms
_UNIONISED = Range(40.0, 9000.0)
_WELL_DEPTHS = Range(0.0, 1e5, open_low=True)


class LennardJones(TransportModel):
    """Chapman-Enskog theory as in Mills (1978) §3.6, to reproduce the work of that period.

    Pure gases follow eqs. 3.6-2 to 3.6-7 with the modified Eucken correction, and mixtures Wilke's
    rule. The reaction conductivity is ρD (cp − frozen cp), with one diffusion coefficient from the
    bifurcation approximation (eqs. 3.7-5, 3.7-13 and 8.3-21). Ions count as neutrals and electrons
    carry nothing, so it is poor once the gas ionises, and flagged above 9000 K. In hot air its
    viscosity is well below the modern one.

    Args:
        diameters: σ in metres by species, in place of those of Mills's Table 3.1.
        well_depths: ε/k in kelvin, likewise. Both are leaves, so they can be fitted.
    """

    diameters: dict[str, Array]
    well_depths: dict[str, Array]

    def __init__(
        self,
        *,
        diameters: Mapping[str, ArrayLike] | None = None,
        well_depths: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        self.diameters = _checked("diameters", diameters, _DIAMETERS)
        self.well_depths = _checked("well_depths", well_depths, _WELL_DEPTHS)

    @property
    def valid_range(self) -> Mapping[str, Range]:
        return {"temperature": _UNIONISED}

    def _bind(self, mixture: Mixture) -> Kinetics:
        # Oxygen comes last: it is the reference species of the bifurcation approximation.
        members = (*mixture.species, bundled_species()["O2"])
        names = [neutral_name(species) for species in members]
        usable = {*names, *map(neutral_name, bundled_species().values())}
        if unknown := sorted((self.diameters | self.well_depths).keys() - usable):
            raise ValueError(
                f"Lennard-Jones constants go by a neutral species' formula, got {unknown[0]!r}"
            )
        tabled = list(zip(names, map(force_constants, members), strict=True))
        return _WilkeMixture(
            [self.diameters.get(name, size) for name, (size, _) in tabled],
            [self.well_depths.get(name, depth) for name, (_, depth) in tabled],
        )


def _checked(name: str, given: Mapping[str, ArrayLike] | None, allowed: Range) -> dict[str, Array]:
    values = {key: require(f"{name}[{key!r}]", x, allowed) for key, x in (given or {}).items()}
    if any(value.ndim for value in values.values()):
        raise ValueError(f"{name} must be scalars; use jax.vmap to sweep them")
    return values


class _WilkeMixture(Kinetics):
    diameters: list[ArrayLike]
    well_depths: list[ArrayLike]

    def __call__(self, state: GasState) -> Coefficients:
        mixture, temperature = state.mixture, state.temperature
        masses = mixture.molar_masses[:, None]
        x = state.mole_fractions * (1.0 - mixture.is_electron[:, None])
        sizes, bad_size = admit(jnp.array(self.diameters)[:, None], _DIAMETERS, 3 * ANGSTROM)
        depths, bad_depth = admit(jnp.array(self.well_depths)[:, None], _WELL_DEPTHS, 100.0)
        size, depth = sizes[:-1] / ANGSTROM, depths[:-1]
        diffusion = _effective_diffusion(state, x, sizes[-1] / ANGSTROM, depths[-1])

        section = size**2 * viscosity_integral(temperature / depth)
        viscosity = pure_viscosity(masses, temperature, section)
        internal = mixture.thermo(temperature).cp - 2.5
        conductivity = viscosity * GAS_CONSTANT / masses * (15 / 4 + 1.32 * internal)

        ratio = masses[:, None] / masses[None]
        phi = (1 + jnp.sqrt(viscosity[:, None] / viscosity[None]) / ratio**0.25) ** 2
        # Each species has its own denominator; eqs. 3.6-10 and 11 print a ratio of two sums.
        weight = x / jnp.sum(x[None] * phi / np.sqrt(8 * (1 + ratio)), axis=1)

        pair_size = (size[:, None] + size[None]) / 2
        pair_depth = jnp.sqrt(depth[:, None] * depth[None])
        pair_section = pair_size**2 * diffusion_integral(temperature / pair_depth)
        return Coefficients(
            viscosity=jnp.sum(weight * viscosity, axis=0),
            frozen_conductivity=jnp.sum(weight * conductivity, axis=0),
            reaction_conductivity=diffusion * (state.cp - state.frozen_cp),
            resistance=diffusion_resistance(mixture.molar_masses, temperature, pair_section),
            status=merge_along(bad_size | bad_depth, 0) | flag_outside(temperature, _UNIONISED),
        )


def _effective_diffusion(state: GasState, x: Array, size: Array, depth: Array) -> Array:
    """ρD̄/μ₁², with D̄ the self-diffusion coefficient of O2, whose constants are given."""
    reduced = state.temperature / depth
    section = size**2 * diffusion_integral(reduced)
    oxygen = np.array([bundled_species()["O2"].molar_mass])
    resistance = diffusion_resistance(oxygen, state.temperature, section)[0, 0]
    factors = (state.mixture.molar_masses[:, None] / 0.026) ** 0.461
    mean_factor = jnp.sum(x * factors, axis=0) / jnp.sum(x, axis=0)
    return state.molar_mass / (resistance * mean_factor**2)
