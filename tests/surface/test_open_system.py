import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxheat as jh
from jaxheat.surface.conditions import admitted_conditions
from jaxheat.surface.equilibrium_equations import saturation
from jaxheat.surface.first_guesses import first_state
from jaxheat.surface.inputs import ablation_inputs, ablation_setting, known_species
from jaxheat.surface.open_system import OpenSystem
from jaxheat.surface.system import condensed_phases
from tests.assertions import assert_allclose

AIR = jh.Gas("N2:0.79, O2:0.21")
TEMPERATURES = np.array([1500.0, 2200.0, 3400.0])


def open_system(char, species, diffusion):
    known = known_species(None)
    setting = ablation_setting(
        AIR,
        phases=condensed_phases(char, None, known),
        pyrolysis_gas=None,
        species=species,
        diffusion=diffusion,
        known=known,
    )
    given = ablation_inputs(AIR, pressure=1e6, pyrolysis_gas=None, fail_temperatures={})
    block = jax.tree.map(lambda leaf: jnp.full(len(TEMPERATURES), leaf), given)
    problem = admitted_conditions(block, setting).problem(TEMPERATURES, 0.0)
    return OpenSystem(problem, surface=jnp.int32(0))


@pytest.mark.parametrize(
    ("char", "species", "diffusion"),
    [("C(gr)", "N2 O2 CO CN C3", jh.UnequalDiffusion()), ("W", "N2 O2 W WO3", None)],
)
def test_the_correction_cancels_the_residuals_to_first_order(char, species, diffusion):
    """The slopes in closed form are compared with automatic differentiation."""

    @jax.jit
    def residuals_and_their_change():
        system = open_system(char, species, diffusion)
        problem, surface = system.problem, system.surface
        state = first_state(problem, surface, saturation.vapour_fraction(problem, surface))
        shift = system.correction(state, system.residuals(state))
        change = saturation.mass_action(problem.system, surface, shift)
        return jax.jvp(system.residuals, (state,), (change,))

    residuals, change = residuals_and_their_change()
    assert np.abs(residuals).max() > 0.01
    assert_allclose(change, -residuals, rtol=1e-9, atol=1e-12)
