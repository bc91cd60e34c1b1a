import gc
import os

import jax
from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.case_files"]

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_numpy_dtype_promotion", "strict")

# Tests are nearly all compilation, which these make several times quicker. Validation runs the
# optimised code. The last flag is gone from later versions, where naming it is fatal.
flags = ["--xla_backend_optimization_level=0", "--xla_cpu_parallel_codegen_split_count=1"]
if jax.__version__.startswith("0.10."):
    flags.append("--xla_cpu_use_fusion_emitters=false")
os.environ.setdefault("XLA_FLAGS", " ".join(flags))

# Tracing makes millions of objects that live on, and records where each step came from.
gc.set_threshold(200_000, 50, 1000)
jax.config.update("jax_traceback_in_locations_limit", 0)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_sessionfinish():
    gc.freeze()  # a last collection takes so long that the workers would be interrupted
