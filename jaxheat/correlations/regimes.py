"""How rarefied a flow is, by the two sets of criteria in Chue, Hanus and Winter (1969)."""

import enum
import math

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.correlations.formula import formula
from jaxheat.correlations.slip import GAMMA
from jaxheat.numerics.arrays import Points
from jaxheat.numerics.ranges import NON_NEGATIVE


class Regime(enum.IntEnum):
    """The values in an array of flow regimes. `UNKNOWN` marks an element that failed."""

    UNKNOWN = 0
    CONTINUUM = 1
    SLIP = 2
    TRANSITION = 3
    FREE_MOLECULE = 4


@formula({}, mach=NON_NEGATIVE, gamma=GAMMA)
def knudsen_number(*, mach: ArrayLike, reynolds: ArrayLike, gamma: ArrayLike = 1.4) -> Array:
    """The mean free path over the length in the Reynolds number, √(πγ/2) Ma/Re."""
    return jnp.sqrt(math.pi / 2 * jnp.asarray(gamma)) * mach / reynolds


@formula({}, mach=NON_NEGATIVE)
def schaaf_chambre_regime(*, mach: ArrayLike, reynolds: ArrayLike) -> Array:
    """The `Regime` by the usual criteria (§3.1).

    Slip begins at Ma/√Re = 0.01 and transition at 0.1, with Ma/Re in its place below Re = 1.
    Molecules are free above Ma/Re = 3.

    Source: S. A. Schaaf and P. L. Chambre, in "Fundamentals of Gas Dynamics", edited by H. W.
    Emmons, Princeton (1958).

    >>> Regime(int(schaaf_chambre_regime(mach=0.3, reynolds=100.0))).name
    'SLIP'
    """
    return by_schaaf_chambre(jnp.divide(mach, reynolds), jnp.asarray(reynolds))


@formula({}, mach=NON_NEGATIVE, gamma=GAMMA)
def chue_regime(*, mach: ArrayLike, reynolds: ArrayLike, gamma: ArrayLike = 1.4) -> Array:
    """The `Regime` by the criteria that §4.1 draws from viscometer data. It has no transition.

    Slip begins when the mean free path is 0.01 of the body or of its boundary layer, 5L/√Re,
    whichever is less. Molecules are free when it is 1.5 times the body.
    """
    knudsen = knudsen_number(mach=mach, reynolds=reynolds, gamma=gamma)
    return by_chue(knudsen, jnp.asarray(reynolds))


def by_schaaf_chambre(mach_over_reynolds: Points, reynolds: Points) -> Array:
    """`schaaf_chambre_regime` from Ma/Re, which has a value even in a gas at rest."""
    layer = mach_over_reynolds * jnp.sqrt(jnp.maximum(reynolds, 1.0))
    return _first(
        (mach_over_reynolds > 3, Regime.FREE_MOLECULE),
        (layer >= 0.1, Regime.TRANSITION),
        (layer > 0.01, Regime.SLIP),
    )


def by_chue(knudsen: Points, reynolds: Points) -> Array:
    """`chue_regime` from the Knudsen number."""
    layer = knudsen * jnp.maximum(jnp.sqrt(reynolds) / 5, 1.0)
    return _first((knudsen >= 1.5, Regime.FREE_MOLECULE), (layer >= 0.01, Regime.SLIP))


def _first(*cases: tuple[Array, Regime]) -> Array:
    """The regime of the first case that holds, and otherwise the continuum."""
    regime = jnp.int32(Regime.CONTINUUM.value)
    for holds, named in reversed(cases):
        regime = jnp.where(holds, jnp.int32(named.value), regime)
    return regime
