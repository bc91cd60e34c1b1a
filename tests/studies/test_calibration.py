import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import jaxheat as jh
from jaxheat.numerics.student import half_width
from tests.assertions import assert_allclose, assert_array_equal

X = np.linspace(0, 4, 30)
NOISE = np.random.default_rng(1).normal(size=30)
Y = 3e6 * np.exp(-X / 1.7) + 4e4 * NOISE
START = {"amplitude": 1e5, "time": 0.3}
DESIGN = np.stack([np.ones(30), X], axis=1)
LINE = 1 + 2 * X + 0.3 * NOISE


def decay(p, x):
    return p["amplitude"] * jnp.exp(-x / p["time"])


def line(p, x):
    return p[0] + p[1] * x


def by_scipy(**options):
    tight = {"xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14, "method": "trf", "x_scale": "jac"}
    return optimize.curve_fit(
        lambda x, a, t: a * np.exp(-x / t), X, Y, [3e6, 1.0], **tight, **options
    )


def flat(tree):
    return np.hstack(jax.tree.leaves(tree))


@pytest.mark.parametrize("kind", ["none", "sigma", "weights"])
def test_values_and_covariance_are_scipys(kind):
    sigma = 3e4 * (1 + X)
    ours = {"none": {}, "sigma": {"sigma": sigma}, "weights": {"weights": 7 / sigma**2}}[kind]
    theirs = {} if kind == "none" else {"sigma": sigma, "absolute_sigma": kind == "sigma"}
    fit, (values, covariance) = jh.calibrate(decay, START, Y, inputs=X, **ours), by_scipy(**theirs)
    assert fit.status == 0 and fit.names == ("amplitude", "time") and fit.degrees_of_freedom == 28
    assert_allclose(flat(fit.parameters), values, rtol=1e-7)
    assert_allclose(fit.covariance, covariance, rtol=1e-5)
    errors = np.sqrt(np.diag(covariance))
    assert_allclose(flat(fit.standard_errors), errors, rtol=1e-5)
    assert_allclose(fit.correlations, covariance / np.outer(errors, errors), rtol=1e-5)
    assert_allclose(fit.residuals, Y - decay(fit.parameters, X), atol=1e-6)
    reach = stats.norm.ppf(0.95) if kind == "sigma" else stats.t.ppf(0.95, 28)
    assert_allclose(flat(fit.interval(0.9)[1]), values + reach * errors, rtol=1e-6)


@given(st.floats(-12, 12), st.floats(0.5, 3), st.floats(-2, 2))
def test_exact_data_are_recovered_at_any_scale_from_a_poor_start(exponent, time, miss):
    truth = {"amplitude": 10**exponent, "time": time}
    start = {"amplitude": 10 ** (exponent + miss), "time": 1.0}
    fit = jh.calibrate(decay, start, np.asarray(decay(truth, X)), inputs=X)
    assert fit.status == 0
    assert_allclose(flat(fit.parameters), flat(truth), rtol=1e-9)


def test_certified_values_of_a_hard_problem():
    # Kowalik and Osborne's enzyme data, MGH09 of NIST's statistical reference data sets.
    x = np.array([4, 2, 1, 0.5, 0.25, 0.167, 0.125, 0.1, 0.0833, 0.0714, 0.0625])
    y = np.array([1957, 1947, 1735, 1600, 844, 627, 456, 342, 323, 235, 246]) / 1e4
    fit = jh.calibrate(
        lambda b: b[0] * (x**2 + x * b[1]) / (x**2 + x * b[2] + b[3]),
        np.array([0.25, 0.39, 0.415, 0.39]),
        y,
    )
    assert_allclose(fit.parameters, [0.19280693, 0.19128233, 0.12305651, 0.13606233], rtol=2e-6)
    assert_allclose(
        fit.standard_errors, [0.011435312, 0.19633221, 0.080842031, 0.090025542], rtol=1e-5
    )


def test_a_bound_holds_and_is_named():
    fit = jh.calibrate(decay, START, Y, inputs=X, bounds={"time": (None, 1.5)})
    values, _ = by_scipy(bounds=([0, 0], [np.inf, 1.5]))
    assert_allclose(flat(fit.parameters), values, rtol=1e-7)
    assert fit.at_bounds == ("time",) and fit.status == jh.Status.OUT_OF_RANGE
    assert fit.parameters["time"] == 1.5 == fit.interval()[1]["time"]
    assert "at a bound" in repr(fit)
    pinned = jh.calibrate(decay, {**START, "time": 1.5}, Y, inputs=X, bounds={"time": (1.5, 1.5)})
    assert pinned.status == 0 and pinned.degrees_of_freedom == 29
    assert pinned.standard_errors["time"] == 0


def test_one_constant_of_a_model_object_with_the_others_frozen():
    gas = jh.Gas({"CO2": np.array([0.2, 0.5, 0.9]), "N2": np.array([0.8, 0.5, 0.1])})
    observed = jh.Zoby(constants={"CO2": 5e-4}).constant(gas)
    fit = jh.calibrate(
        lambda m: m.constant(gas), jh.Zoby(), observed, frozen=lambda n: n != "constants.CO2"
    )
    assert isinstance(fit.parameters, jh.Zoby) and fit.names == ("constants.CO2",)
    assert fit.parameters.constants["CO2"] == pytest.approx(5e-4, rel=1e-10)
    assert fit.parameters.constants["N2"] == jh.Zoby().constants["N2"]
    assert fit.standard_errors.constants["N2"] == 0


def test_parameters_that_the_data_cannot_identify_are_named():
    def model(p, x):
        return p["a"] * p["b"] * x + p["offset"] * p["cancels"] / p["cancels"]

    start = {"a": 1, "b": 3, "cancels": 0.7, "idle": 2, "offset": 0, "label": "text"}
    fit, plain = jh.calibrate(model, start, LINE, inputs=X), stats.linregress(X, LINE)
    assert fit.unidentified == ("a", "b", "cancels", "idle")
    assert fit.status == jh.Status.OUT_OF_RANGE and fit.parameters["label"] == "text"
    assert fit.standard_errors["a"] == np.inf
    assert fit.standard_errors["offset"] == pytest.approx(plain.intercept_stderr)
    assert fit.predict(model=lambda p: p["a"] * p["b"]).standard_error == pytest.approx(
        plain.stderr
    )
    assert fit.predict(model=lambda p: p["a"]).standard_error == np.inf


def test_a_prior_gives_the_conjugate_posterior_even_with_too_few_points():
    mean, width = np.array([0.5, 2.5]), np.array([0.2, 0.1])
    for rows in (30, 1):
        fit = jh.calibrate(
            line, np.zeros(2), LINE[:rows], 0.3, inputs=X[:rows], priors=(mean, width)
        )
        covariance = np.linalg.inv(DESIGN[:rows].T @ DESIGN[:rows] / 0.09 + np.diag(width**-2))
        expected = covariance @ (DESIGN[:rows].T @ LINE[:rows] / 0.09 + mean / width**2)
        assert_allclose(fit.parameters, expected, rtol=1e-8)
        assert_allclose(fit.covariance, covariance, atol=1e-12)
    steps = np.array([0.3, -1.2])
    drop = fit.log_density(fit.parameters) - fit.log_density(fit.displaced(steps))
    assert drop == pytest.approx(steps @ steps / 2)


def test_logarithmic_residuals_and_bands_are_those_of_a_regression():
    fit = jh.calibrate(decay, START, np.exp(-LINE), inputs=X, logarithmic=True)
    plain = stats.linregress(X, -LINE)
    assert fit.parameters["time"] == pytest.approx(-1 / plain.slope)
    new = np.array([1.0, 6.0])
    leverage = 1 / 30 + (new - X.mean()) ** 2 / np.sum((X - X.mean()) ** 2)
    scatter = plain.stderr * np.sqrt(np.sum((X - X.mean()) ** 2))
    band, centre = fit.predict(new), plain.intercept + plain.slope * new
    reach = stats.t.ppf(0.975, 28) * scatter
    assert fit.scatter == pytest.approx(scatter)
    assert_allclose(np.log(band.confidence[1]), centre + reach * leverage**0.5, rtol=1e-6)
    assert_allclose(np.log(band.prediction[0]), centre - reach * (1 + leverage) ** 0.5, rtol=1e-6)


@pytest.mark.parametrize(
    ("loss", "name", "width"),
    [(jh.HuberLoss(), "huber", 1.345), (jh.CauchyLoss(), "cauchy", 2.385)],
)
def test_robust_losses_are_scipys_and_resist_outliers(loss, name, width):
    spoilt = LINE + 40 * np.isin(np.arange(30), (3, 25, 27))
    fit = jh.calibrate(line, np.ones(2), spoilt, inputs=X, loss=loss)
    theirs = optimize.least_squares(
        lambda p: DESIGN @ p - spoilt,
        [1, 2],
        loss=name,
        f_scale=width * float(fit.scatter),
        xtol=1e-13,
        ftol=None,
        gtol=None,
    )
    assert_allclose(fit.parameters, theirs.x, rtol=1e-5)
    assert fit.scatter == pytest.approx(0.3 * NOISE.std(), rel=0.3)
    assert np.all(np.abs(fit.parameters - np.array([1.0, 2.0])) < 3 * fit.standard_errors)
    assert np.all(fit.standard_errors < 0.2)


def test_a_loss_of_ones_own_needs_only_a_cost_and_a_weight():
    class SoftAbsolute(jh.Loss):
        def cost(self, z):
            return jnp.sqrt(1 + z**2) - 1

        def weight(self, z):
            return 1 / jnp.sqrt(1 + z**2)

    spoilt = LINE + 40 * np.isin(np.arange(30), (3, 25, 27))
    fit = jh.calibrate(line, np.ones(2), spoilt, 0.3, inputs=X, loss=SoftAbsolute())
    theirs = optimize.least_squares(
        lambda p: (DESIGN @ p - spoilt) / 0.3, [1, 2], loss="soft_l1", xtol=1e-13, ftol=None
    )
    assert_allclose(fit.parameters, theirs.x, rtol=1e-5)


def test_optax_with_and_without_mini_batches():
    exact = jh.calibrate(decay, START, Y, inputs=X)
    near = {"amplitude": 2e6, "time": 1.0}
    full = jh.calibrate(decay, near, Y, inputs=X, optimizer=optax.lbfgs(), max_steps=30)
    assert_allclose(flat(full.parameters), flat(exact.parameters), rtol=1e-6)
    adam = optax.adam(optax.cosine_decay_schedule(0.05, 2000))
    noisy, short = (
        jh.calibrate(decay, near, Y, inputs=X, optimizer=adam, batch_size=8, max_steps=steps)
        for steps in (2000, 3)
    )
    assert noisy.status == 0 and noisy.distance < 0.5
    assert (
        abs(noisy.parameters["time"] - exact.parameters["time"]) < exact.standard_errors["time"] / 2
    )
    assert short.status == jh.Status.OUT_OF_RANGE and short.distance > 1


def test_the_bootstrap_gives_the_sandwich_errors_and_repeats():
    weights = np.r_[np.ones(28), 0, 0]
    fit = jh.calibrate(line, np.ones(2), np.r_[LINE[:28], np.nan, 1e9], inputs=X, weights=weights)
    resampled = fit.bootstrap(3000, seed=2)
    lever = np.linalg.pinv(DESIGN[:28]) * np.asarray(fit.residuals[:28])
    assert not np.any(resampled.status) and resampled.parameters.shape == (3000, 2)
    assert_allclose(resampled.standard_errors, np.linalg.norm(lever, axis=1), rtol=0.08)
    low, high = resampled.interval(0.683)
    assert_allclose((high - low) / 2, resampled.standard_errors, rtol=0.08)
    assert_array_equal(fit.bootstrap(3000, seed=2).samples, resampled.samples)


def test_the_density_without_sigma_is_students():
    fit = jh.calibrate(lambda mean: mean, 0.0, NOISE, bounds=(-1, 1))
    posterior = stats.t(29, NOISE.mean(), stats.sem(NOISE))
    change = fit.log_density(0.5) - fit.log_density(0.1)
    assert change == pytest.approx(posterior.logpdf(0.5) - posterior.logpdf(0.1))
    assert fit.log_density(1.1) == -np.inf


def test_derivatives_of_a_fit_by_its_data_and_by_what_its_model_closes_over():
    def fitted(changes):
        fit = jh.calibrate(lambda p: decay(p, X ** changes[0]), START, Y + 1e5 * changes[1] * X)
        return jnp.stack([fit.parameters["time"], fit.standard_errors["time"]])

    point, steps = np.array([1.0, 0.2]), 1e-3 * np.eye(2)
    values = jax.jit(jax.vmap(fitted))(np.vstack([point + steps, point - steps]))
    assert_allclose(
        jax.jit(jax.jacrev(fitted))(point), (values[:2] - values[2:]).T / 2e-3, rtol=1e-3
    )


def test_one_bad_data_set_in_a_batch_fails_alone():
    batch = np.stack([Y, np.where(X > 3, np.nan, Y)])
    fits = jax.vmap(lambda y: jh.calibrate(decay, START, y, inputs=X))(batch)
    assert fits.status.tolist() == [0, jh.Status.INVALID_INPUT]
    assert_allclose(
        fits.parameters["time"], [by_scipy()[0][1], np.nan], rtol=1e-7, nan=[False, True]
    )
    short = jh.calibrate(decay, START, Y, inputs=X, max_steps=2)
    assert short.status == jh.Status.NOT_CONVERGED and np.isnan(short.parameters["time"])


def test_a_model_sees_the_present_value_of_what_it_closes_over():
    x = X.copy()

    def model(slope):
        return slope * x

    first = jh.calibrate(model, 1.0, 6 * X).parameters
    x = 2 * X
    assert (first, jh.calibrate(model, 1.0, 6 * X).parameters) == pytest.approx((6, 3))


def test_a_model_sees_the_present_value_of_what_its_loop_closes_over():
    factor = 1.0

    def model(slope):
        return jax.lax.fori_loop(0, 2, lambda _, y: y * factor, slope * X)

    first = jh.calibrate(model, 1.0, 8 * X).parameters
    factor = 2.0
    assert (first, jh.calibrate(model, 1.0, 8 * X).parameters) == pytest.approx((8, 2))


def test_single_precision():
    with jax.enable_x64(False):
        fit = jh.calibrate(decay, {"amplitude": 1e24, "time": 0.3}, Y * 1e19, inputs=X.copy())
    values, covariance = by_scipy()
    assert fit.status == 0 and fit.parameters["time"].dtype == np.float32
    assert_allclose(flat(fit.parameters), values * [1e19, 1], rtol=1e-4)
    assert_allclose(flat(fit.standard_errors), np.diag(covariance) ** 0.5 * [1e19, 1], rtol=1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"observed": np.where(X[7] == X, np.nan, Y)}, "got nan in row 7"),
        ({"inputs": np.where(X[4] == X, np.nan, X)}, "not finite in row 4"),
        ({"sigma": np.where(X[2] == X, 0, 1)}, "sigma must be above 0, got 0 in row 2"),
        ({"observed": -Y, "logarithmic": True}, "must be above 0.* row 0"),
        ({"observed": Y[:1], "inputs": X[:1]}, r"fewer observations \(1\) than parameters \(2\)"),
        ({"observed": Y[:2], "inputs": X[:2]}, "give sigma"),
        ({"observed": Y[:, None]}, r"shape \(30,\), but observed has \(30, 1\)"),
        ({"frozen": "tine"}, "did you mean 'time'"),
        ({"frozen": ["time", "amplitude"]}, "nothing to fit"),
        ({"bounds": {"time": (1, 2)}}, "time: its initial value is outside its bounds"),
        ({"bounds": {"time": 1}}, "must hold pairs"),
        ({"priors": {"time": (1, 0)}}, "positive sigma"),
        ({"sigma": 1, "weights": 1}, "not both"),
        ({"batch_size": 4}, "needs an optimizer"),
        ({"initial": np.ones(2001)}, "the limit is 2,000"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(ValueError, match=message):
        jh.calibrate(decay, **{"initial": START, "observed": Y, "inputs": X, **changes})


def test_students_quantile():
    level, freedom = np.array([[0.5], [0.95], [0.9999]]), np.array([1, 2, 5, 28, 1e3, np.inf])
    assert_allclose(half_width(level, freedom), stats.t.ppf((1 + level) / 2, freedom), rtol=1e-7)
