import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pytest
from jaxtyping import jaxtyped

from jaxheat.numerics.arrays import Batch, Nodes
from tests.shape_checks import check_shapes


def test_a_wrong_shape_is_caught():
    @jaxtyped(typechecker=check_shapes)
    def at_wall(rows: Nodes, node) -> Batch:
        return rows[node]

    rows = jax.numpy.ones((5, 3))
    assert at_wall(rows, 0).shape == (3,)
    for wrong in [(rows[0], 0), (rows, np.s_[:, 0])]:
        with pytest.raises(TypeError):
            at_wall(*wrong)


@pytest.mark.slow
def test_every_solver_has_the_shapes_that_its_kernels_state():
    command = [sys.executable, "-m", "tests.shape_checks"]
    root = Path(__file__).parents[1]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert int(done.stdout.split()[0]) > 300
