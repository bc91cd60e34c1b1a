"""Solve and write the tables that ship for the preset gases.

Run it after any change to the species data, the default transport, the shock or the layer:

    python scripts/make_preset_tables.py [PRESET ...]
"""

import logging
import sys
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxheat.boundary_layer.similar.layer_table import tabulate_layer
from jaxheat.flow.shock_table import tabulate_shock
from jaxheat.flow.stagnation import Geometry
from jaxheat.gas import CollisionIntegrals, Gas
from jaxheat.gas.composition import PRESETS
from jaxheat.gas.preset_tables import packed
from jaxheat.gas.table import build_table
from jaxheat.heating.solution_tables import USUAL_INTERVALS

FOLDER = Path(__file__).parents[1] / "jaxheat" / "gas" / "data" / "tables"


def solved_arrays(preset: str) -> dict[str, Any]:
    """Every array of a preset's archive, by its name there."""
    table = build_table(Gas(preset), CollisionIntegrals())
    parts = {"gas": table, "shock": tabulate_shock(table.thermodynamics())}
    parts |= {shape: tabulate_layer(table, shape.beta, USUAL_INTERVALS) for shape in Geometry}
    return {
        f"{part}/{path[-1].name}": leaf
        for part, tree in parts.items()
        for path, leaf in jax.tree.leaves_with_path(tree)
    }


def main() -> None:
    jax.config.update("jax_enable_x64", True)
    logging.getLogger("jaxheat").setLevel(logging.ERROR)
    FOLDER.mkdir(exist_ok=True)
    for preset in sys.argv[1:] or PRESETS:
        arrays: dict[str, Any] = {k: packed(v) for k, v in solved_arrays(preset).items()}
        draft = FOLDER / f"{preset}.draft.npz"
        np.savez_compressed(draft, **arrays)
        path = draft.replace(FOLDER / f"{preset}.npz")
        print(f"{path.name}: {path.stat().st_size / 1e6:.2f} MB")


if __name__ == "__main__":
    main()
