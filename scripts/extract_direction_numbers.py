"""Write the first dimensions of Joe and Kuo's direction numbers, from the copy in SciPy."""

import json
from pathlib import Path

import numpy as np
import scipy.stats

DIMENSIONS = 400
TARGET = Path(__file__).parents[1] / "jaxheat" / "numerics" / "data" / "direction_numbers.json"


def main() -> None:
    table = np.load(Path(scipy.stats.__file__).with_name("_sobol_direction_numbers.npz"))
    pairs = zip(table["poly"][1:DIMENSIONS].tolist(), table["vinit"][1:], strict=False)
    rows = (
        [polynomial, *first[: polynomial.bit_length() - 1].tolist()] for polynomial, first in pairs
    )
    lines = ",\n".join(json.dumps(row, separators=(",", ":")) for row in rows)
    TARGET.write_text(f"[\n{lines}\n]\n", encoding="utf-8")


if __name__ == "__main__":
    main()
