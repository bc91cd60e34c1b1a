"""The thicknesses of a layer, in units of ℓ, as sums over its cells.

Across a cell, y/ℓ rises by `dy` and f by `df` = ρu Δy/(ρ_e u_e ℓ).
"""

import jax.numpy as jnp

from jaxheat.numerics.arrays import Batch, Cells
from jaxheat.numerics.smooth import reciprocal


def within_layer(*defects: Cells) -> Cells:
    """1 within the layer and 0 beyond it, passing ½ at a defect of 1 %. Overshoots are outside."""
    square = sum(jnp.maximum(defect, 0) ** 2 for defect in defects)
    return square * reciprocal(square + 1e-4)


def velocity_thickness(u: Cells, dy: Cells) -> Batch:
    """δ, a smooth measure of where u = 0.99 u_e."""
    return jnp.sum(within_layer(1 - u) * dy, axis=0)


def displacement_thickness(dy: Cells, df: Cells) -> Batch:
    """δ* = ∫(1 − ρu/ρ_e u_e) dy."""
    return jnp.sum(dy - df, axis=0)


def momentum_thickness(u: Cells, df: Cells) -> Batch:
    """θ = ∫(ρu/ρ_e u_e)(1 − u/u_e) dy."""
    return jnp.sum((1 - u) * df, axis=0)


def enthalpy_deficit(total_enthalpy: Cells, df: Cells) -> Batch:
    """∫(ρu/ρ_e u_e)(1 − H/H_e) dy."""
    return jnp.sum((1 - total_enthalpy) * df, axis=0)


def entrained_flow(u: Cells, df: Cells, blown: Batch) -> Batch:
    """f at y = δ: the flow within the layer, less the −f_w that was `blown` into it."""
    return jnp.maximum(jnp.sum(within_layer(1 - u) * df, axis=0) - blown, 0)
