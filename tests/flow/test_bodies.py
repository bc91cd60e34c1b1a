import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.special import ellipe

import jaxheat as jh
from jaxheat.flow.surface_pressure import love_dahm_drop
from tests.assertions import assert_allclose


def outline(body, stations=60):
    with jax.numpy_dtype_promotion("standard"):
        block = body if isinstance(body, jh.Contour) else jax.tree.map(np.atleast_1d, body)
        return jax.tree.map(np.ravel, jax.jit(lambda b: b.outline(stations))(block))


@given(st.floats(1.3, 30), st.floats(0.02, 0.95), st.floats(1.1, 1.67))
def test_oblique_shock_inverts_the_theta_beta_mach_relation(mach, share, gamma):
    angles = np.linspace(np.arcsin(1 / mach), np.pi / 2, 2001)
    normal = (mach * np.sin(angles)) ** 2
    turns = np.arctan(
        2 / np.tan(angles) * (normal - 1) / (mach**2 * (gamma + np.cos(2 * angles)) + 2)
    )
    k = int(share * turns.argmax())
    shock = jh.oblique_shock(mach, half_angle=turns[k], gamma=gamma)
    assert_allclose(shock.shock_angle, angles[k], rtol=1e-6)
    assert_allclose(shock.pressure_ratio, 1 + 2 * gamma / (gamma + 1) * (normal[k] - 1), rtol=1e-5)


def taylor_maccoll(mach, angle):
    """The half angle and surface Mach number of the cone under a shock, by SciPy."""

    def sound(radial, polar):
        return 1 / mach**2 + 0.2 * (1 - radial**2 - polar**2)

    def change(ray, v):
        square = sound(*v)
        return v[1], (v[1] ** 2 * v[0] - square * (2 * v[0] + v[1] / np.tan(ray))) / (
            square - v[1] ** 2
        )

    def surface(ray, v):
        return v[1]

    surface.terminal = True
    start = np.cos(angle), -np.sin(angle) * (1 + 5 / (mach * np.sin(angle)) ** 2) / 6
    path = solve_ivp(change, (angle, 1e-3), start, events=surface, rtol=1e-10, atol=1e-12)
    return path.t[-1], path.y[0, -1] / np.sqrt(sound(*path.y[:, -1]))


def test_conical_shock_against_scipy():
    mach, angle = np.array([2.0, 2.0, 7.0, 20.0, 3.0]), np.radians([31.2, 48, 10.5, 50, 19.8])
    half_angle, surface = np.vectorize(taylor_maccoll)(mach, angle)
    shock = jh.conical_shock(mach, half_angle=half_angle)
    assert_allclose(shock.shock_angle, angle, rtol=1e-4)
    assert_allclose(shock.mach, surface, rtol=1e-4)


def test_a_detached_shock_is_flagged():
    shock = jh.oblique_shock(np.array([2.0, 2.0, 0.5]), half_angle=np.radians([22.9, 23.1, 5]))
    assert shock.status.tolist() == [0, 1, 1]
    assert np.isnan(shock.mach[1:]).all()


def test_love_dahm_pressure_on_a_sphere_and_its_limits():
    sonic, place = 1 - 0.5283, np.array([0.25, 0.5, 0.75])
    newtonian = 0.99 * np.sin(place * np.arcsin(np.sqrt(sonic / 0.99))) ** 2
    assert_allclose(
        1 - love_dahm_drop(place, newtonian, sonic, 0.0), [0.9599, 0.8475, 0.6861], atol=2e-4
    )
    assert_allclose(love_dahm_drop(1.0, 0.1, sonic, 0.0), sonic)
    # A flat face has the gradient of a sphere of 3.2 to 3.6 times its radius.
    assert 3.2 < (love_dahm_drop(1e-3, 0.0, sonic, 1.0) / 1e-6) ** -0.5 < 3.6


def test_an_ellipsoids_arc_is_the_elliptic_integral():
    found = outline(jh.ConicNose(nose_radius=0.5, bluntness=0.25, length=2.0))
    assert_allclose([found.arc_length[-1], found.radius[-1]], [2 * ellipe(0.75), 1], rtol=1e-6)


def test_a_contour_through_a_sphere_cone_is_that_sphere_cone():
    exact = outline(jh.SphereCone(nose_radius=0.1, half_angle=0.3, length=0.8), 200)
    assert_allclose(exact.axial_distance[-1], 0.8)
    points = {name: np.r_[0, getattr(exact, name)[1:]] for name in ("axial_distance", "radius")}
    found = outline(jh.Contour(**points), 200)
    assert_allclose(found.nose_radius, 0.1, rtol=1e-4)
    assert_allclose(found.radius, exact.radius, rtol=1e-3)
    assert_allclose(found.turn, exact.turn, atol=5e-3)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: jh.SphereCone(nose_radius=0.1, half_angle=10, length=1), "half_angle must be"),
        (lambda: jh.ConicNose(nose_radius=1, bluntness=2, length=1), "length must be at most"),
        (lambda: jh.Contour(axial_distance=[0, 1], radius=[1, 2]), "start at 0"),
        (lambda: jh.Contour(axial_distance=[0, 2, 1], radius=[0, 1, 2]), "never fall.*index 2"),
        (lambda: jh.Contour(axial_distance=[0, 1, 2], radius=[0, 1]), "radius has 2"),
        (lambda: jh.AlongSurface(arc_length=[0, 1, 1], values=[1, 2, 3]), "rise.*index 2"),
        (lambda: jh.EdgeConditions(arc_length=[0, 1], pressure=[1, np.nan]), "pressure must be"),
        (lambda: jh.EdgeConditions(arc_length=[0, 1]), "give pressure"),
    ],
)
def test_bad_shapes_and_tables_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()
