"""Where a layer turns turbulent, and how gradually."""

from typing import ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxheat.numerics.arrays import Batch, Mask
from jaxheat.numerics.model import Model, store_constants
from jaxheat.numerics.ranges import NON_NEGATIVE, POSITIVE, require
from jaxheat.numerics.smooth import safe_quotient


class Onset(NamedTuple):
    """How far a layer has come towards transition.

    Attributes:
        arc_length: Up to which it is laminar, which is s_t once that is `reached`.
        measure: The value at the last station of what the criterion limits.
    """

    arc_length: Batch
    measure: Batch
    reached: Mask


class Transition(Model):
    """Transition that starts where one of three measures first reaches its value. Give one.

    From there the eddy viscosity is weighted by Dhawan and Narasimha's intermittency,
    1 − exp[−0.412 (s − s_t)²/λ²], with λ = `spread` s_t Re^−0.2 and Re = ρ_e u_e s_t/μ_e.

    Args:
        arc_length: s_t, in metres. 0 is turbulent from the start.
        momentum_reynolds: Re_θ, with the properties at the edge.
        momentum_reynolds_per_mach: Re_θ/M_e.
    """

    limit: Array
    spread: Array
    criterion: Array  # the place of the measure among the arguments, so that all share a program

    allowed_range: ClassVar = {"limit": NON_NEGATIVE, "spread": POSITIVE}

    def __init__(
        self,
        *,
        arc_length: ArrayLike | None = None,
        momentum_reynolds: ArrayLike | None = None,
        momentum_reynolds_per_mach: ArrayLike | None = None,
        spread: ArrayLike = 5.0,
    ) -> None:
        limits = {
            "arc_length": arc_length,
            "momentum_reynolds": momentum_reynolds,
            "momentum_reynolds_per_mach": momentum_reynolds_per_mach,
        }
        given = [name for name, limit in limits.items() if limit is not None]
        if len(given) != 1:
            raise ValueError(f"give exactly one of {', '.join(limits)}")
        self.criterion = np.asarray(list(limits).index(given[0]), dtype=float)  # type: ignore[assignment]
        store_constants(
            self, limit=require(given[0], limits[given[0]], NON_NEGATIVE), spread=spread
        )

    def locate_onset(
        self, last: Onset, arc_length: Batch, momentum_reynolds: Batch, mach: Batch
    ) -> Onset:
        """Return the `Onset` at the next station, which has this s, expected Re_θ and M_e.

        Override this hook for another criterion. Until transition is reached, the onset's
        `arc_length` must be the station's own, and after that it must stay as it is. This one
        places s_t between two stations by linear interpolation.
        """
        by_reynolds = momentum_reynolds / jnp.where(self.criterion > 1.5, mach, 1.0)
        measure = jnp.where(self.criterion > 0.5, by_reynolds, arc_length)
        crosses = ~last.reached & (measure >= self.limit)
        rise = jnp.where(crosses, measure - last.measure, 0.0)
        share = jnp.where(last.reached, 0.0, safe_quotient(self.limit - last.measure, rise, 1.0))
        onset = last.arc_length + share * (arc_length - last.arc_length)
        return Onset(onset, measure, last.reached | crosses)

    def intermittency(self, onset: Onset, arc_length: Batch, unit_reynolds: Batch) -> Batch:
        """γ = 1 − exp[−0.412 (s − s_t)²/λ²], given ρ_e u_e/μ_e.

        Override this hook for another law. It must return a value from 0 to 1, which is 0 at s_t.
        """
        length = self.spread * (onset.arc_length + 1e-6 * arc_length) ** 0.8 / unit_reynolds**0.2
        return -jnp.expm1(-0.412 * ((arc_length - onset.arc_length) / length) ** 2)
