"""What a layer needs to know of two gases, and the rules by which their properties mix.

Gas 1 is the foreign one and gas 2 that of the free stream. K is the mass fraction of gas 1, and x
its mole fraction. `molar_mass_ratio` is M₂/M₁ throughout, which is large for a light coolant.
"""

import abc
from typing import NamedTuple

import equinox as eqx

from jaxheat.numerics.arrays import Points
from jaxheat.numerics.smooth import reciprocal, root


class BinaryProperties(NamedTuple):
    """The properties of a mixture, beside those at the edge of the layer.

    Attributes:
        chapman_rubesin: C = ρμ/(ρμ)_e.
        diffusion: C/Sc.
        specific_volume: ρ_e/ρ.
        conduction: Q/θ', where Q is the flux by conduction. For one gas with θ = h/H_e it is C/Pr.
        first_capacity: dh₁/dθ over H_e.
        second_capacity: dh₂/dθ over H_e.
    """

    chapman_rubesin: Points
    diffusion: Points
    specific_volume: Points
    conduction: Points
    first_capacity: Points
    second_capacity: Points


class BinaryMixture(eqx.Module):
    """Two gases. Their thermal state is θ, a positive ratio of temperatures or of enthalpies."""

    @abc.abstractmethod
    def properties(self, theta: Points, dtheta: Points, mass_fraction: Points) -> BinaryProperties:
        """The properties in cells with this mean θ and K, across which θ rises by `dtheta`."""


def relative_moles(mass_fraction: Points, molar_mass_ratio: Points) -> Points:
    """M₂/M = 1 + K (M₂/M₁ − 1): the moles in a kilogram of the mixture, over those of gas 2."""
    return 1 + mass_fraction * (molar_mass_ratio - 1)


def mole_fraction(mass_fraction: Points, molar_mass_ratio: Points, moles: Points) -> Points:
    """x = K M/M₁, given the `relative_moles`."""
    return mass_fraction * molar_mass_ratio * reciprocal(moles)


class MixingWeights(NamedTuple):
    """The weights of the two gases' own values in a property of their mixture."""

    first: Points
    second: Points


def wassiljewa_weights(x: Points, phi_12: Points, phi_21: Points) -> MixingWeights:
    """x_i/(x_i + φ_ij x_j), the form that the rules of Wilke and of Brokaw share."""
    return MixingWeights(
        first=x * reciprocal(x + phi_12 * (1 - x)), second=(1 - x) * reciprocal(1 - x + phi_21 * x)
    )


def rigid_sphere_diffusion(molar_mass_ratio: Points, diameter_ratio: Points) -> Points:
    """ρ₂D/μ₂ = 1.2 √((1 + M₂/M₁)/2) (σ₂/σ₁₂)², given σ₁/σ₂."""
    return 1.2 * root((1 + molar_mass_ratio) / 2) * reciprocal((1 + diameter_ratio) / 2) ** 2


def brokaw_factor(ratio: Points) -> Points:
    """1 + 2.41 (r − 1)(r − 0.142)/(1 + r)², for r = M_i/M_j.

    This is Brokaw's (1961) factor, which turns Wilke's φ_ij for viscosity into that for conduction.
    """
    return 1 + 2.41 * (ratio - 1) * (ratio - 0.142) * reciprocal(1 + ratio) ** 2
