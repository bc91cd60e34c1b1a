"""What happens at a wall that gives off mass: film theory, wall chemistry and ablation."""

from jaxheat.gas import diffusion
from jaxheat.surface import film

__all__ = ["diffusion", "film"]
