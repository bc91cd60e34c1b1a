"""Removal of condensed phases, by melting or mechanical failure (Mills 1978, §5.3).

A phase above its fail temperature is swept away as it forms. Either it is absent, with a_l < 1 and
B'_l = 0, or it is saturated, with a_l = 1 and B'_l > 0. The larger of two residuals says both at
once: a failing oxide caps the potential of oxygen, and takes away what the gas then cannot hold.
As only one phase can set that cap, and the total pressure takes one more element, the report's
rule on the number of condensed phases holds by construction.
"""

import jax.numpy as jnp

from jaxheat.numerics.arrays import Batch, Mask
from jaxheat.surface.equilibrium_equations.problem import (
    ByPhase,
    EquilibriumProblem,
    PhaseIndex,
    PhaseMask,
)
from jaxheat.surface.system import WallSystem

_ABSENT = 1e6  # the residual of an inequality that does not apply

# Steep bounds come into play only when near, so steps do not bounce from one to the other.
_STEEPNESS = 8


def limited_by_char(fail_temperatures: ByPhase) -> ByPhase:
    """min(T_fail, T_fail of the char): no oxide outlasts what it stands on."""
    of_char = fail_temperatures[0]
    return jnp.where(fail_temperatures < of_char, fail_temperatures, of_char)


def is_failing(temperature: Batch, fail_temperatures: ByPhase) -> PhaseMask:
    """T_w > T_fail."""
    return temperature > fail_temperatures


def is_failing_on_leg(temperature: Batch, fail_temperatures: ByPhase, on_leg: Mask) -> PhaseMask:
    """T_w ≥ T_fail, since a vertical leg stands exactly at a fail temperature."""
    return on_leg & (temperature >= fail_temperatures)


def can_be_surface(problem: EquilibriumProblem, surface: PhaseIndex) -> Mask:
    """T_w < T_fail for the surface phase, except on a vertical leg, where it must be failing."""
    return problem.failing[surface] == problem.on_leg


def shed_oxygen(problem: EquilibriumProblem, surface: PhaseIndex) -> Batch:
    """The oxygen for each atom of the key, in the phase whose rate closes the key's balance.

    That phase is the char. On a leg it is the surface, which may hold more oxygen than the char.
    """
    oxygen = jnp.asarray(problem.system.oxygen_per_key)
    return jnp.where(problem.on_leg, oxygen[surface], oxygen[0])


def oxide_saturation(
    problem: EquilibriumProblem, surface: PhaseIndex, log_activities: ByPhase
) -> ByPhase:
    """A multiple of ln a_l (eq. 5.2-14) for each failing oxide higher than the surface."""
    can_form = problem.failing & (problem.system.phase_indices > surface)
    return jnp.where(can_form, _STEEPNESS * log_activities, -_ABSENT)


def oxygen_residual(imbalance: Batch, saturation: ByPhase) -> Batch:
    """max(ln(outflow/inflow), ln a_l): the gas carries off all the oxygen, or an oxide forms."""
    return jnp.maximum(imbalance, jnp.max(saturation, axis=0))


def removed_as_oxide(
    system: WallSystem, imbalance: Batch, saturation: ByPhase, spare: Batch, shed_oxygen: Batch
) -> ByPhase:
    """B'_l/M_l = spare oxygen/(c_O,l − c_O,shed) for the saturated oxide (eq. 5.3-3 for oxygen).

    The `spare` oxygen is what arrives and does not leave with the gas.
    """
    nearest = system.phase_indices == jnp.argmax(saturation, axis=0).astype(jnp.int32)
    forms = nearest & (jnp.max(saturation, axis=0) > imbalance)
    oxygen_taken = system.oxygen_per_key[:, None] - shed_oxygen
    return jnp.maximum(jnp.where(forms, spare / jnp.where(forms, oxygen_taken, 1.0), 0.0), 0.0)


def char_undersaturation(surface: PhaseIndex, log_activities: ByPhase) -> Batch:
    """A multiple of −ln a of the char under an oxide, which is zero where the char shows through.

    An oxide too volatile to cover the wall has no solution, and this bound ends its search.
    """
    return jnp.where(surface > 0, -_STEEPNESS * log_activities[0], _ABSENT)
