"""The layer at one station, as the box scheme sees it: this joins the equations to the grid."""

import dataclasses
from typing import Self

import jax.numpy as jnp

from jaxheat.boundary_layer.marching import nonsimilar_equations as equations
from jaxheat.boundary_layer.marching.boundary_conditions import (
    SurfaceValues,
    edge_conditions,
    smooth_surface,
    wall_conditions,
)
from jaxheat.boundary_layer.marching.eddy_viscosity import (
    NO_EDDIES,
    Eddies,
    density_ratio,
    eddy_viscosity,
    log_mean_distance,
    wall_units,
)
from jaxheat.boundary_layer.marching.layer_gas import LinearisedGas, LocalGas, gas_properties
from jaxheat.boundary_layer.marching.nonsimilar_equations import (
    HeatCapacity,
    NonsimilarEquations,
    NonsimilarUnknowns,
    StreamwiseConvection,
)
from jaxheat.boundary_layer.marching.rough_wall import rough_surface
from jaxheat.boundary_layer.marching.station import Station
from jaxheat.boundary_layer.marching.step_limits import (
    limited_step,
    step_scales,
    velocity_step_over_crests,
)
from jaxheat.boundary_layer.marching.streamwise_differences import (
    StreamwiseDerivative,
    StreamwiseDerivatives,
)
from jaxheat.boundary_layer.marching.turbulence import MixingLength, Roughness
from jaxheat.boundary_layer.marching.turbulent_border import (
    TurbulentBorder,
    extent_constraint,
    filled_share,
    thickness_constraint,
    wall_shear_constraint,
)
from jaxheat.boundary_layer.similar.binary_mixing import BinaryProperties
from jaxheat.boundary_layer.similar.cell import Cell
from jaxheat.numerics.arrays import Batch, Cells, Points
from jaxheat.numerics.bordered import BorderedLayer
from jaxheat.numerics.box_scheme import CellBalance, at_node


class NonsimilarLayer(BorderedLayer[NonsimilarUnknowns, TurbulentBorder | None]):
    """A block of layers at one station.

    Attributes:
        turbulence: None in a layer that is laminar throughout, as are the next two.
        omega: ω in the middle of each cell.
        domega: Its rise across each cell.
        laminar_extent: The Φ of a laminar layer.
        datum: The h at or near the wall, from which the unknown h is counted. The small
            differences that give the heat flux so keep their digits.
        wall_gas: The properties there.
        crests: The y/ℓ of the first node.
        along: The derivatives of the profiles along the surface.
        weight: That of this station in 2 ∂/∂x.
        upstream_extent: What the last two stations add to 2 dΦ/dx.
        linearised: What stands in for the gas tables in the layer that `near` returns.
    """

    station: Station
    turbulence: MixingLength | None
    roughness: Roughness | None
    border: TurbulentBorder | None
    omega: Cells
    domega: Cells
    laminar_extent: Batch
    datum: Batch
    wall_gas: BinaryProperties
    crests: Batch | float
    along: StreamwiseDerivatives
    weight: Batch
    upstream_extent: Batch
    linearised: LinearisedGas | None = None

    @property
    def extent(self) -> Batch:
        """Φ, the rise in f across the whole grid."""
        return self.laminar_extent if self.border is None else self.border.extent

    def cells(
        self, mean: NonsimilarUnknowns, change: NonsimilarUnknowns
    ) -> NonsimilarEquations[CellBalance]:
        (u, h, fraction, _), (du, dh, dfraction, ddistance) = mean, change
        station, along = self.station, self.along
        gas, df = self.cell_gas(mean, change), self.extent * self.domega
        cell = Cell.from_continuity(self._inflow(self.omega), df, u)
        eddies = self._eddies(cell, gas, mean, change)

        def convection(by_x: StreamwiseDerivative, phi: Cells, dphi: Cells) -> StreamwiseConvection:
            return equations.streamwise_convection(df, by_x.at(phi, dphi))

        species, capacity = None, HeatCapacity(1.0, cell.inflow)
        if fraction is not None and dfraction is not None and along.mass_fraction is not None:
            diffusion = equations.species_conductance(cell, gas, eddies) * dfraction
            of_fraction = convection(along.mass_fraction, fraction, dfraction)
            species = equations.species(cell, diffusion, dfraction, of_fraction)
            capacity = equations.heat_capacity(cell, gas, fraction, diffusion)

        continuity = None
        if ddistance is not None:
            continuity = equations.continuity(gas, u, self.domega, ddistance)

        viscous = equations.viscous_conductance(cell, gas, eddies)
        thermal = equations.thermal_conductance(cell, gas, eddies, capacity)
        k, dk = equations.kinetic_energy(station.dissipation, u, du)
        of_u = convection(along.velocity, u, du)
        of_h = convection(along.enthalpy, self.datum + h, dh)
        of_k = convection(along.kinetic_energy, k, dk)
        return NonsimilarEquations(
            momentum=equations.momentum(cell, gas, viscous, station.beta, u, du, of_u),
            energy=equations.energy(cell, capacity, viscous, thermal, dh, dk, of_h, of_k),
            species=species,
            continuity=continuity,
        )

    def conditions(
        self, values: NonsimilarUnknowns, fluxes: NonsimilarEquations[Batch]
    ) -> NonsimilarEquations[Batch]:
        surface = self.surface(values, fluxes)
        return wall_conditions(self.station, self.datum, surface, values, fluxes)

    def beyond(self, last: NonsimilarUnknowns) -> NonsimilarEquations[Batch]:
        # The second term is the little that diffuses, as the Γ/f of a similar layer's `edge_flux`.
        entrainment = jnp.maximum(self._inflow(1.0), 0) + 1 / self.extent
        return edge_conditions(self.station.dissipation, self.datum, entrainment, last)

    def constraints(
        self, unknowns: NonsimilarUnknowns, wall_fluxes: NonsimilarEquations[Batch]
    ) -> TurbulentBorder | None:
        border, intermittency = self.border, self.station.intermittency
        if border is None or intermittency is None:
            return None
        mean, change = self.averaged(unknowns)
        assert change.distance is not None
        u, shear = mean.velocity, self.surface(at_node(unknowns, 0), wall_fluxes).shear
        enthalpy_defect = 1 - self.datum - mean.enthalpy - self.station.dissipation * u * u
        filled = filled_share(u, enthalpy_defect, self.domega)
        return TurbulentBorder(
            wall_shear_constraint(border, shear),
            thickness_constraint(border, u, change.distance),
            extent_constraint(border, self.laminar_extent, intermittency, filled),
        )

    def advance(self, unknowns: NonsimilarUnknowns, step: NonsimilarUnknowns) -> NonsimilarUnknowns:
        if self.roughness is not None:
            du = velocity_step_over_crests(unknowns.velocity, step.velocity)
            step = step._replace(velocity=du)
        return limited_step(unknowns, step, self.datum)

    def scales(self, unknowns: NonsimilarUnknowns) -> NonsimilarUnknowns:
        return step_scales(unknowns, self.datum)

    def near(self, unknowns: NonsimilarUnknowns) -> Self:
        point = _local_gas(*self.averaged(unknowns))
        return dataclasses.replace(self, linearised=LinearisedGas.about(self._gas, point))

    def cell_gas(self, mean: NonsimilarUnknowns, change: NonsimilarUnknowns) -> BinaryProperties:
        """The properties in each cell."""
        return self._gas(_local_gas(mean, change))

    def surface(
        self, first: NonsimilarUnknowns, fluxes: NonsimilarEquations[Batch]
    ) -> SurfaceValues:
        """What holds on the surface, from the unknowns and the fluxes at the first node."""
        if self.roughness is None or self.border is None:
            return smooth_surface(first, fluxes)
        at_crests = LocalGas.at_point(self.datum + first.enthalpy, first.mass_fraction)
        gas, crests = gas_properties(self.station, at_crests), jnp.asarray(self.crests)
        return rough_surface(
            self.roughness, self.station, gas, crests, self.border.wall_shear, first, fluxes
        )

    def _gas(self, local: LocalGas) -> BinaryProperties:
        if self.linearised is not None:
            return self.linearised.at(local)
        return gas_properties(self.station, local._replace(enthalpy=self.datum + local.enthalpy))

    def _inflow(self, omega: Cells | float) -> Points:
        edge_growth = self.extent * (1 + self.weight) + self.upstream_extent
        return equations.inflow(self.station.wall_inflow, edge_growth, omega)

    def _eddies(
        self,
        cell: Cell,
        gas: BinaryProperties,
        mean: NonsimilarUnknowns,
        change: NonsimilarUnknowns,
    ) -> Eddies:
        station, model, border = self.station, self.turbulence, self.border
        if model is None or border is None or station.intermittency is None:
            return NO_EDDIES
        assert mean.distance is not None and change.distance is not None
        extent = border.extent
        distance = log_mean_distance(self.crests + extent * mean.distance, extent * change.distance)
        thickness = self.crests + extent * jnp.exp(border.log_thickness)
        scaling_gas = gas if model.local_properties else self.wall_gas
        units = wall_units(station, border.wall_shear, scaling_gas, distance, mean.velocity)
        outer_limit = model.outer_limit(thickness, station.momentum_reynolds)
        viscosity = eddy_viscosity(
            station.intermittency,
            station.reynolds,
            mixing_length=model.length(distance, outer_limit, units),
            density=density_ratio(gas),
            du_deta=change.velocity * cell.per_width,
        )
        return Eddies(viscosity, model.prandtl.at(units.distance), model.schmidt)


def _local_gas(mean: NonsimilarUnknowns, change: NonsimilarUnknowns) -> LocalGas:
    return LocalGas.in_cells(mean.enthalpy, change.enthalpy, mean.mass_fraction)
