"""The shapes that kernels share. Inside a kernel the batch is always the last axis.

An axis marked # may also have length 1, and a plain number may stand for any of these.
"""

from jax import Array
from jaxtyping import Bool, Float, Int32

Batch = Float[Array, " #batch"]
"""A number for each element of a block."""

Mask = Bool[Array, " #batch"]
"""A truth for each element of a block, such as whether it converged."""

Flags = Int32[Array, " #batch"]
"""The `Status` of each element of a block."""

Nodes = Float[Array, "#nodes #batch"]
"""A number at each node of a grid."""

Cells = Float[Array, "#cells #batch"]
"""A number in each cell of a grid, between two nodes."""

BySpecies = Float[Array, "#species #batch"]
"""A number for each species of a mixture."""

Points = Float[Array, "..."]
"""Numbers of any shape, in a relation that holds point by point."""

Count = Int32[Array, ""]
"""The number of steps that a loop has taken."""
