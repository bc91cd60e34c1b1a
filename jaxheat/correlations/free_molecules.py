"""Plates, cylinders and spheres in free-molecule flow, from Chue, Hanus and Winter (1969) §3.3.4.

The speed ratio is S = V/√(2RT) = Ma √(γ/2). The report's expressions are rearranged so that nothing
cancels or overflows at any S. Its printed cylinder and sphere are right only at S = 1; these agree
with the integral of the Maxwellian flux over the body.

The form that is common to all gases is from A. K. Oppenheim, J. Aero. Sci. 20, 49 (1953).
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import erfc, i0e, i1e
from jax.typing import ArrayLike

from jaxheat.correlations.formula import formula
from jaxheat.correlations.slip import GAMMA
from jaxheat.numerics.arrays import Points
from jaxheat.numerics.ranges import FRACTION, Range
from jaxheat.numerics.special import SQRT_PI, erf_quotient, erfc_ratio

_COLLISIONLESS = {"knudsen": Range(10.0)}
_ATTACK = Range(-math.pi, math.pi)


class FreeMoleculeTransfer(NamedTuple):
    """St = h/(ρ V cp) and r = (T_aw − T)/(T_0 − T), of a surface at one temperature."""

    stanton: Array
    recovery_factor: Array


class Impacts(NamedTuple):
    """Oppenheim's S St′ and r′, which are the same for every gas and surface."""

    rate: Points
    recovery: Points

    def transfer(
        self, speed: ArrayLike, accommodation: ArrayLike, gamma: ArrayLike
    ) -> FreeMoleculeTransfer:
        """St = a St′ (γ + 1)/γ and r = r′ γ/(γ + 1).

        With a `speed` ratio of 1 in place of the true one, `stanton` is h/(ρ cp √(2RT)).
        """
        modes = (gamma + 1) / gamma
        stanton = self.rate / speed * accommodation * modes
        return FreeMoleculeTransfer(stanton, self.recovery / modes)


def plate_impacts(speed: ArrayLike, angle: ArrayLike = 0.0) -> Impacts:
    """S St′ = [exp(−s²) + √π s erf s]/(4√π) on both faces together, with s = S sin θ.

    r′ = [2S² + 1 − 1/(1 + √π s erf(s) exp(s²))]/S².
    """
    sine = jnp.sin(angle)
    normal_squared = (speed * sine) ** 2
    quotient, _ = erf_quotient(normal_squared)
    total = jnp.exp(-normal_squared) / SQRT_PI + normal_squared * quotient
    return Impacts(total / 4, 2 + sine**2 * quotient / total)


def cylinder_impacts(speed: ArrayLike) -> Impacts:
    """S St′ = exp(−S²/2) [(S² + 1) I₀ + S² I₁]/(4√π), with Bessel functions of S²/2.

    r′ = [(2S² + 3) I₀ + (2S² + 1) I₁]/[(S² + 1) I₀ + S² I₁].
    """
    square = jnp.square(speed)
    i0, i1 = i0e(square / 2), i1e(square / 2)
    total = (square + 1) * i0 + square * i1
    return Impacts(total / (4 * SQRT_PI), 2 + (i0 + i1) / total)


def sphere_impacts(speed: ArrayLike) -> Impacts:
    """S St′ = [S² E + ½ erf S]/(8S), with E = 1 + ierfc(S)/S.

    r′ = [(2S² + 1) E + (2S² − 1) erf(S)/(2S²)]/[S² E + ½ erf S].
    """
    square = jnp.square(speed)
    quotient, slope = erf_quotient(square)
    total = (square + 0.5) * quotient + jnp.exp(-square) / SQRT_PI
    return Impacts(total / 8, 2 + (quotient + slope) / total)


@formula(_COLLISIONLESS, angle_of_attack=_ATTACK, accommodation=FRACTION, gamma=GAMMA)
def free_molecule_plate(
    *,
    speed_ratio: ArrayLike,
    angle_of_attack: ArrayLike = 0.0,
    accommodation: ArrayLike = 1.0,
    gamma: ArrayLike = 1.4,
) -> FreeMoleculeTransfer:
    """A plate whose two faces are in thermal contact. The area is that of both.

    Args:
        speed_ratio: S = V/√(2RT).
        angle_of_attack: Between the plate and the stream, in radians.
    """
    return plate_impacts(speed_ratio, angle_of_attack).transfer(speed_ratio, accommodation, gamma)


@formula(_COLLISIONLESS, angle_of_attack=_ATTACK, accommodation=FRACTION, gamma=GAMMA)
def free_molecule_face(
    *,
    speed_ratio: ArrayLike,
    angle_of_attack: ArrayLike,
    accommodation: ArrayLike = 1.0,
    gamma: ArrayLike = 1.4,
) -> FreeMoleculeTransfer:
    """One face of a plate, insulated from the other. The rear has a negative angle of attack.

    Args:
        speed_ratio: S = V/√(2RT).
        angle_of_attack: Between the plate and the stream, in radians.
    """
    sine = jnp.sin(angle_of_attack)
    away = -sine * speed_ratio
    ratio = erfc_ratio(away)
    impacts = Impacts(erfc(away) * ratio / 4, 2 + sine / (speed_ratio * ratio))
    return impacts.transfer(speed_ratio, accommodation, gamma)


@formula(_COLLISIONLESS, accommodation=FRACTION, gamma=GAMMA)
def free_molecule_cylinder(
    *, speed_ratio: ArrayLike, accommodation: ArrayLike = 1.0, gamma: ArrayLike = 1.4
) -> FreeMoleculeTransfer:
    """A cylinder across the stream, without its ends.

    Args:
        speed_ratio: S = V/√(2RT).

    >>> print(f"{free_molecule_cylinder(speed_ratio=2.0).recovery_factor:.3f}")
    1.294
    """
    return cylinder_impacts(speed_ratio).transfer(speed_ratio, accommodation, gamma)


@formula(_COLLISIONLESS, accommodation=FRACTION, gamma=GAMMA)
def free_molecule_sphere(
    *, speed_ratio: ArrayLike, accommodation: ArrayLike = 1.0, gamma: ArrayLike = 1.4
) -> FreeMoleculeTransfer:
    """A sphere in a free-molecule stream.

    Args:
        speed_ratio: S = V/√(2RT).
    """
    return sphere_impacts(speed_ratio).transfer(speed_ratio, accommodation, gamma)
