import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special

import jaxheat as jh
from jaxheat import correlations as c
from jaxheat.numerics.special import bessel, scaled_erfc
from tests.assertions import assert_allclose


def test_bessel_functions_and_their_derivatives():
    z = np.concatenate([np.geomspace(1e-6, 1e3, 200), [3.999999, 4.0]])
    values, slopes = jax.jit(lambda z: jax.jvp(bessel, (z,), (np.ones(z.shape),)))(z)
    expected = [f(n, z) for f in (special.jv, special.yv) for n in (0, 1)]
    assert_allclose(values, expected, rtol=1e-12, atol=1e-13)
    expected = [f(n, z) for f in (special.jvp, special.yvp) for n in (0, 1)]
    assert_allclose(slopes, expected, rtol=1e-11, atol=1e-12)


def test_scaled_erfc():
    z = np.concatenate([np.linspace(0, 6, 61), [1e2, 1e8]])
    assert_allclose(jax.jit(scaled_erfc)(z), special.erfcx(z), rtol=1e-12)


def test_the_slip_cylinder_inverts_its_laplace_transform():
    """Talbot's contour, on BG/(s (B + G)) with G = √s K1(√s)/K0(√s)."""
    time, reach = np.geomspace(1e-6, 1e8, 8)[:, None], np.array([1e-3, 1.0, 1e3])
    angle = (np.arange(24) - 11.5) * np.pi / 12
    path = 24 * (0.5017 * angle / np.tan(0.6407 * angle) - 0.6122 + 0.2645j * angle)
    turn = 0.5017 / np.tan(0.6407 * angle) - 0.5017 * 0.6407 * angle / np.sin(0.6407 * angle) ** 2
    root = np.sqrt(path / time[..., None])
    gradient = root * special.kve(1, root) / special.kve(0, root)
    terms = np.exp(path) * (turn + 0.2645j) / path / (1 / gradient + 1 / reach[:, None])
    flow = {"mach": 1 / (reach * time), "reynolds": 1 / time, "prandtl": 1.0, "jump": 1.0}
    local = c.sauer_drake_cylinder_local_nusselt(angle=2 / 3, **flow)
    assert_allclose(local, terms.sum(axis=-1).imag, rtol=2e-7)
    mean = c.sauer_drake_cylinder_nusselt(velocity_ratio=2 / np.pi, **flow)
    assert_allclose(mean, (terms / path).sum(axis=-1).imag, rtol=2e-7)


def test_the_sphere_has_its_limits_and_an_exact_slope():
    def nusselt(reynolds):
        return c.kavanau_continuum_nusselt(reynolds=reynolds, prandtl=0.72)

    reynolds = np.array([0.0, 0.1, 10.0, 1e4, 1e9])
    values, slopes = jax.jvp(nusselt, (reynolds,), (np.ones(5),))
    assert_allclose(values[0], 2.0)
    assert np.isfinite(slopes[0])
    differences = (nusselt(reynolds * 1.0001) - nusselt(reynolds * 0.9999))[1:] / 2e-4
    assert_allclose((slopes * reynolds)[1:], differences, rtol=1e-6)
    thin, _ = integrate.quad(lambda u: (1 + np.exp(-np.pi * u * u)) / (1 + u**4), 0, np.inf)
    assert_allclose(values[-1], thin / np.pi * np.sqrt(2e9 * 0.72 / 1.3), rtol=2e-4)
    # In a near vacuum only the jump resists.
    rare = c.drake_kane_sphere_nusselt(mach=0.5, reynolds=1e-5, prandtl=0.72, jump=3.0)
    assert_allclose(rare, 1e-5 * 0.72 / 1.5, rtol=1e-4)


def test_slip_plates_from_a_dense_gas_to_a_vacuum():
    mach = np.array([0.0, 1e-3, 1.0, 24.3, 24.4, 1e9])
    flow = {"mach": mach, "reynolds": 100.0, "prandtl": 0.72}
    z = np.sqrt(72) / (1.162 * mach[1:-1])
    found = c.drake_kane_plate_nusselt(**flow)
    assert_allclose(found[1:-1], 0.52 * mach[1:-1] * (special.erfcx(z) - 1 + 2 * z / np.pi**0.5))
    assert_allclose(c.schaaf_plate_nusselt(**flow)[-1], 0.38 * 72 / 1e9)
    slope = jax.grad(lambda m: c.drake_kane_plate_nusselt(**flow | {"mach": m}).sum())(mach)
    assert_allclose(slope[0], -0.52)
    assert np.isfinite(slope).all()


def test_jump_conditions():
    assert_allclose(c.jump_constant(accommodation=0.8), 1.48 * 1.996 * 1.5 * 1.4 / 2.4, rtol=3e-3)
    gas = {"mean_free_path": 1e-3, "velocity_gradient": 200.0, "momentum_accommodation": 0.5}
    creep = {"kinematic_viscosity": 0.1, "log_temperature_gradient": 4.0}
    assert_allclose(c.slip_velocity(**gas, **creep), 0.6 + 0.3)
    numbers = {"mach": np.array([0.0, 0.0, 0.5]), "reynolds": np.array([0.0, 5.0, 0.0])}
    assert c.rarefied_nusselt(2.0, **numbers, prandtl=0.7).tolist() == [2, 2, 0]


def maxwellian(speed, sines, weights):
    """St′ and r′ from the fluxes of molecules and their energy onto elements of a surface."""

    def moment(s, power):
        span = (max(s - 9, 0), max(s, 0) + 9)
        return integrate.fixed_quad(lambda v: v**power * np.exp(-((v - s) ** 2)), *span, n=80)[0]

    number, energy = (
        weights @ np.array([moment(speed * sine, power) for sine in sines]) for power in (1, 3)
    )
    along = weights @ np.array([moment(speed * sine, 1) * (1 - sine**2) for sine in sines])
    return number / (2 * np.pi**0.5 * speed), 2 * (
        energy + speed**2 * along - number
    ) / number / speed**2


@pytest.mark.parametrize("body", ["plate", "front", "rear", "cylinder", "sphere"])
def test_free_molecules_against_the_maxwellian(body):
    nodes, weights = np.polynomial.legendre.leggauss(48)
    formula, angle, sines, weights = {
        "plate": (c.free_molecule_plate, np.pi / 6, [0.5, -0.5], np.array([0.5, 0.5])),
        "front": (c.free_molecule_face, np.pi / 6, [0.5], np.ones(1)),
        "rear": (c.free_molecule_face, -np.pi / 6, [-0.5], np.ones(1)),
        "cylinder": (c.free_molecule_cylinder, None, np.sin(nodes * np.pi / 2), weights / 2),
        "sphere": (c.free_molecule_sphere, None, nodes, weights / 2),
    }[body]
    surface = {"accommodation": 0.9, "gamma": 1.25} | ({"angle_of_attack": angle} if angle else {})
    speeds = np.array([0.01, 0.49, 0.51, 2.0, 7.0, 1e-8, 1e4])
    found, slopes = jax.jvp(lambda s: formula(speed_ratio=s, **surface), (speeds,), (speeds,))
    stanton, recovery = np.transpose([maxwellian(s, sines, weights) for s in speeds[:5]])
    assert_allclose(found.stanton[:5], stanton * 0.9 * 1.8, rtol=1e-7)
    assert_allclose(found.recovery_factor[:5], recovery / 1.8, rtol=1e-7)
    assert np.isfinite([found, slopes]).all()
    assert_allclose(found.stanton[5] * 1e-8, 0.9 * 1.8 / (4 * np.pi**0.5), rtol=1e-7)
    assert_allclose(found.recovery_factor[6], (1.5 if body == "rear" else 2) / 1.8, rtol=1e-6)


def test_both_sets_of_regimes():
    named = {
        (0.09, 100.0): "CONTINUUM CONTINUUM",
        (0.33, 100.0): "SLIP CONTINUUM",
        (0.34, 100.0): "SLIP SLIP",
        (1.1, 100.0): "TRANSITION SLIP",
        (0.0033, 0.5): "CONTINUUM CONTINUUM",
        (0.0035, 0.5): "CONTINUUM SLIP",
        (0.04, 0.5): "SLIP SLIP",
        (0.52, 0.5): "TRANSITION FREE_MOLECULE",
        (1.6, 0.5): "FREE_MOLECULE FREE_MOLECULE",
        (-1.0, 0.5): "UNKNOWN UNKNOWN",
    }
    mach, reynolds = np.transpose(list(named))
    found = [
        f(mach=mach, reynolds=reynolds).tolist() for f in (c.schaaf_chambre_regime, c.chue_regime)
    ]
    names = [f"{jh.Regime(a).name} {jh.Regime(b).name}" for a, b in zip(*found, strict=True)]
    assert names == list(named.values())


def test_plate_means_are_those_of_the_local_values():
    nodes, weights = np.polynomial.legendre.leggauss(8)
    root = (nodes + 1) / 2  # of x/L, which takes the singularity out
    along, whole = {"reynolds": 1e4 * root**2, "prandtl": 0.8}, {"reynolds": 1e4, "prandtl": 0.8}
    mean = weights @ (c.laminar_plate_local_nusselt(**along) / root)
    assert_allclose(c.laminar_plate_nusselt(**whole), mean)
    warming = weights @ (root**3 / c.uniform_flux_plate_local_nusselt(**along))
    assert_allclose(c.uniform_flux_plate_nusselt(**whole), 1 / warming)
    analogy = c.laminar_plate_local_friction(reynolds=1e4) / 2 * 1e4 * 0.8 ** (1 / 3)
    assert_allclose(c.laminar_plate_local_nusselt(**whole), analogy)


def test_temperatures_of_a_layer():
    recovery = c.recovery_factor(prandtl=0.64)
    wall = c.adiabatic_wall_temperature(temperature=200.0, mach=2.0, recovery_factor=recovery)
    assert_allclose(wall, 200 + 0.8 * 160)
    reference = c.eckert_temperature(temperature=300.0, wall_temperature=400.0, prandtl=8.0)
    assert_allclose(reference, 351.0)


@given(st.floats(0.0, 2000.0))
def test_the_cylinder_rises_through_the_join_of_its_two_fits(reynolds):
    low, high = c.cylinder_nusselt(reynolds=np.array([reynolds, reynolds + 0.5]))
    assert 0 < high - low < 0.25 / max(np.sqrt(reynolds), 0.7)
