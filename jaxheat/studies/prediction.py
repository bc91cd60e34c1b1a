"""`Prediction`: a fitted model's values, with their confidence and prediction bands."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.numerics.linear import matmul
from jaxheat.numerics.record import Record
from jaxheat.numerics.smooth import safe_sqrt
from jaxheat.studies.functions import Function
from jaxheat.studies.objective import ByParameter, Scalar
from jaxheat.studies.problem import CalibrationProblem
from jaxheat.studies.trees import Boxed
from jaxheat.studies.uncertainty import Uncertainty


class Prediction(Record):
    """A fitted model's values, with bands from the linearised covariance.

    Attributes:
        standard_error: Of `value`. It is infinite where the data do not settle the value.
        confidence: The low and high ends of the band for the true value.
        prediction: Those for a new measurement, which has its own noise as well.
    """

    value: Array
    standard_error: Array
    confidence: tuple[Array, Array]
    prediction: tuple[Array, Array]


def _measurement_noise(problem: CalibrationProblem, scatter: Scalar, at_data: bool) -> Array:
    """Each observation's own σ at the data, and their root mean square elsewhere."""
    used = problem.weight > 0
    own = (1 if problem.absolute else scatter) / jnp.where(used, problem.weight, 1)
    typical = jnp.sqrt(jnp.mean(own**2, where=used))
    return jnp.where(used, own, typical) if at_data else typical


@jax.jit(static_argnames="at_data")
def predict_with_bands(
    problem: CalibrationProblem,
    x: ByParameter,
    uncertainty: Uncertainty,
    function: Function,
    arguments: Boxed,
    *,
    scatter: Scalar,
    sigma: Array | None,
    quantile: Array,
    at_data: bool,
) -> Prediction:
    """y ± t e and y ± t √(e² + σ²), with e² = J C Jᵀ for the covariance C and t the `quantile`."""

    def compared(x: ByParameter) -> tuple[Array, Array]:
        values = problem.compared(function(problem.parameters(x), *arguments.open()))
        return values, values

    jacobian, centre = jax.jacfwd(compared, has_aux=True)(x)
    error = safe_sqrt(jnp.sum(matmul(jacobian, uncertainty.factor) ** 2, axis=-1))
    error = jnp.where(uncertainty.is_unidentified(jacobian), np.inf, error)
    error = jnp.where(jnp.isnan(centre), np.nan, error)
    if sigma is None:
        sigma = _measurement_noise(problem, scatter, at_data)

    def band(deviation: Array) -> tuple[Array, Array]:
        reach = quantile * deviation
        return problem.restored(centre - reach), problem.restored(centre + reach)

    value = problem.restored(centre)
    return Prediction(
        value=value,
        standard_error=error * value if problem.logarithmic else error,
        confidence=band(error),
        prediction=band(jnp.hypot(error, sigma)),
    )
