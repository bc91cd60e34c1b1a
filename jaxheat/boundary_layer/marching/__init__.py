"""The laminar or turbulent layer along a body, station by station (Mills 1978, §8.3 and ch. 9).

`downstream` marches from one `station` to the next. It finds the `edge_state`, applies the
`lees_transformation`, follows `transition`, and asks a method to solve the layer there. The methods
are `local_similarity` and `marching_layer`.

The physics of the marching layer is in `nonsimilar_equations`, `boundary_conditions`,
`eddy_viscosity`, `rough_wall` and `thicknesses`, with the models to choose from in `turbulence`.
`nonsimilar_layer` puts these into the box scheme, with the `grid`, the `streamwise_differences`,
the `turbulent_border`, the `first_guess` and the `step_limits`.
"""
