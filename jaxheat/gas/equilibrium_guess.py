"""The first guess at the equilibrium composition of a closed gas."""

import jax.numpy as jnp
import numpy as np

from jaxheat.gas.conservation import Balances
from jaxheat.numerics.arrays import BySpecies
from jaxheat.numerics.linear import combine_rows
from jaxheat.runtime.precision import by_precision


def first_guess(balances: Balances, gibbs: BySpecies) -> BySpecies:
    """ln x of the cold composition, thinned until no species exceeds a mole fraction of one."""
    mixture = balances.mixture
    # In a cold gas traces would underflow. Capping their cost holds them near exp(-depth) instead.
    depth = by_precision(double=120.0, single=30.0)
    formation = jnp.minimum(
        combine_rows(balances.formation, gibbs), depth * balances.products[:, None]
    )
    log_x = balances.start[:, None] - formation
    atoms = mixture.atoms.sum(axis=0)[:, None]
    if mixture.is_electron.any():
        # Give ions and electrons an even share of the commonest ionisation.
        ions = jnp.where(mixture.charges[:, None] > 0, log_x, -jnp.inf)
        excess = jnp.maximum(jnp.max(ions, axis=0), -1e4) / 2
        log_x -= mixture.charges[:, None] * excess
    per_atom = np.where(atoms > 0, 1 / np.maximum(atoms, 1), 0.0)
    return log_x - atoms * jnp.maximum(jnp.max(log_x * per_atom, axis=0), 0.0)
