"""What `stagnation_heating` returns."""

from jax import Array

from jaxheat.numerics.record import Record


class StagnationHeating(Record):
    """Heating at a stagnation point, in SI. Enthalpies are on the NASA datum.

    Attributes:
        heat_flux: By convection, positive into the wall.
        radiative_flux: From the shock layer. None if no radiation model was given.
        pressure: The stagnation pressure, which like all edge values is the continuum one.
        velocity_gradient: du_e/ds, in 1/s.
        conductance: ρ_e u_e C_H. In a continuum it is the flux over `total_enthalpy` less
            `wall_enthalpy`, but for `BrandisJohnston`, which has no term for the wall.
        injection_rate: In kg/(m² s), given or solved for. None without injection.
        mass_loss_rate: In kg/(m² s). None, like `recession_rate`, for a wall that does not ablate.
        continuum_share: 1 in continuum flow, falling to 0 for free molecules if those are modelled.
        status: Of all but the radiation model's range.
        radiative_status: `status`, and `OUT_OF_RANGE` beyond the radiation model's range.
    """

    heat_flux: Array
    radiative_flux: Array | None
    wall_temperature: Array
    wall_enthalpy: Array
    pressure: Array
    edge_temperature: Array
    edge_density: Array
    total_enthalpy: Array
    velocity_gradient: Array
    conductance: Array
    injection_rate: Array | None
    mass_loss_rate: Array | None
    recession_rate: Array | None
    continuum_share: Array
    status: Array
    radiative_status: Array | None
