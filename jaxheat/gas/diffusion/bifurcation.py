"""The bifurcation approximation D_ij = D̄/(F_i F_j), and its diffusion factors F.

Each source of factors goes with its own reference diffusivity D̄, so do not mix them.
"""

from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.gas.diffusion.arguments import Argument, over_mixtures, total
from jaxheat.gas.diffusion.conversions import shares
from jaxheat.numerics.ranges import FINITE, FRACTION

# Mills (1978) Table 3.3, model-transcribed, by chemical system. Its "H2CN" is taken to be HCN.
_TABLE = {
    "OH": {"O": 0.732, "O2": 1.0, "H": 0.221, "H2": 0.303, "H2O": 0.836, "OH": 0.819},
    "ONC": {"O": 0.740, "O2": 1.0, "N": 0.738, "N2": 1.033, "CO": 1.022, "CO2": 1.270}
    | {"C": 0.664, "C3": 1.093, "CN": 1.035},
    "ONCH": {"O": 0.739, "O2": 1.0, "N": 0.791, "N2": 1.076, "CO": 1.065, "CO2": 1.308}
    | {"C": 0.722, "C3": 1.129, "CN": 1.082, "H": 0.203, "H2": 0.296, "H2O": 0.810}
    | {"OH": 0.777, "CH4": 0.999, "C2H": 1.187, "HCN": 1.201},
}


def tabulated_factors(species: Sequence[str]) -> np.ndarray:
    """F of Bartlett, Kendall and Rindal at 6667 K, with D̄ the self-diffusivity of O2 (Table 3.3).

    They come from the smallest of the table's systems, O-H, O-N-C and O-N-C-H, that holds all the
    species named.
    """
    names = species.split() if isinstance(species, str) else list(species)
    for system in _TABLE.values():
        if all(name in system for name in names):
            return np.array([system[name] for name in names])
    missing = next(name for name in names if name not in _TABLE["ONCH"])
    raise ValueError(
        f"no diffusion factor is tabulated for {missing!r}, only for {', '.join(_TABLE['ONCH'])}; "
        "use molar_mass_factors or fitted_factors for the whole set"
    )


@over_mixtures(exponent=Argument(FINITE))
def molar_mass_factors(
    molar_masses: Any, *, reference_molar_mass: Any = 0.026, exponent: Any = 0.461
) -> Array:
    """F = (M/26 g/mol)^0.461 (eq. 3.7-13), a rough rule for any species."""
    return (molar_masses / reference_molar_mass) ** exponent


@over_mixtures()
def fitted_factors(binary_diffusivities: Any, *, reference_diffusivity: Any) -> Array:
    """The F that fit ln D_ij best over all unlike pairs, by least squares.

    Any D̄ serves, and the custom is the self-diffusivity of O2. The fit is exact for three species.
    For fewer, the self-diffusivities on the diagonal settle what the pairs leave open.
    """
    logs = jnp.log(reference_diffusivity[..., None] / binary_diffusivities)
    count, own = logs.shape[-1], jnp.diagonal(logs, axis1=1, axis2=2)
    if count < 3:
        return jnp.exp((logs[:, :1, -1] + own - total(own) / count) / 2)
    # The normal equations are (n − 2) ln F_i + Σ ln F = the sum of row i.
    rows = jnp.sum(logs, axis=-1) - own
    return jnp.exp((rows - total(rows) / (2 * count - 2)) / (count - 2))


@over_mixtures(exponent=Argument(FINITE))
def driving_fractions(mass_fractions: Any, *, factors: Any, exponent: Any = 1.0) -> Array:
    """K_i/F_i^exponent, normalised: the potentials that drive unequal diffusion.

    An exponent of 1 gives z, for diffusion alone (§3.7). One of 2/3 gives z*, for a boundary layer
    (eq. 5.4-2).
    """
    return shares(mass_fractions / factors**exponent)


def _separation(
    amounts: Array, mole_fractions: Array, molar_masses: Array, factors: Array
) -> Array:
    """(a_i M_i/F_i − K_i Σ a_j M_j/F_j)/(μ₁M), the form of both kinds of diffusion."""
    masses, weighted = mole_fractions * molar_masses, amounts * molar_masses / factors
    excess = weighted - shares(masses) * total(weighted)
    return excess / (total(mole_fractions * factors) * total(masses))


@over_mixtures()
def bifurcation_fluxes(
    mole_fraction_gradients: Any,
    *,
    mole_fractions: Any,
    molar_masses: Any,
    density: Any,
    reference_diffusivity: Any,
    factors: Any,
) -> Array:
    """j_i = −(ρD̄μ₂/μ₁M) [∇z_i + (z_i − K_i) ∇ln μ₂] in kg/(m² s) (eq. 3.7-11).

    Here μ₁ = Σ x F and μ₂ = Σ x M/F. It solves the Stefan-Maxwell equations exactly for
    D_ij = D̄/(F_i F_j), with no matrix. For thermal diffusion, subtract D_i^T ∇ln T.
    """
    force = mole_fraction_gradients - mole_fractions * total(mole_fraction_gradients)
    return (
        -density * reference_diffusivity * _separation(force, mole_fractions, molar_masses, factors)
    )


@over_mixtures(constant=Argument(FINITE))
def thermal_diffusion_coefficients(
    mole_fractions: Any,
    *,
    molar_masses: Any,
    density: Any,
    reference_diffusivity: Any,
    factors: Any,
    constant: Any = -0.5,
) -> Array:
    """D_i^T = c_t (ρD̄μ₂/μ₁M)(z_i − K_i) in kg/(m s), for a flux of −D_i^T ∇ln T (eq. 3.8-11).

    The `constant` c_t is a rough fit to binary mixtures above 1000 K. Light species get a negative
    coefficient, and move to the hot side. Eq. 3.8-12 prints the combined flux with two wrong signs.
    """
    separation = _separation(mole_fractions, mole_fractions, molar_masses, factors)
    return constant * density * reference_diffusivity * separation


@over_mixtures(mole_fraction=Argument(FRACTION), constant=Argument(FINITE))
def thermal_diffusion_factor(
    *, mole_fraction: Any, factor: Any, other_factor: Any, constant: Any = -0.5
) -> Array:
    """α = c_t (F₂ − F₁)/(x₁F₁ + x₂F₂) of species 1 in a pair, for `binary_flux` (eq. 3.8-7).

    It is the binary case of `thermal_diffusion_coefficients`, and as rough.
    """
    mean = mole_fraction * factor + (1 - mole_fraction) * other_factor
    return (constant * (other_factor - factor) / mean)[:, 0]
