"""A whole computation, loops and all, compiled for a CPU as one function.

XLA compiles every fused expression apart, at about 20 ms each, and calls them one by one. It makes
an exception of very small loops, by marking them. Marked likewise, a march of some hundreds of
expressions compiles in a third of the time, and its steps cost nothing to call.

The mark is not documented, and XLA aborts on what it cannot emit that way. So it is used only with
the versions, flags and operations that it was tested with. Everything else is compiled as usual.

XLA still plans to split large expressions among cores. In a marked call it ignores the plan and
computes every element, unless the expression is the sole result of the call or of a loop's body.
That does not compile, so both must have several results.
"""

import functools
import os
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import jax
import jaxlib
from jax import Array
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, Primitive, jaxpr_as_fun, subjaxprs
from jax.interpreters import ad, batching, mlir, partial_eval

from jaxheat.runtime.devices import on_accelerator
from jaxheat.runtime.precision import is_traced

Result = TypeVar("Result")

_TESTED_VERSIONS = ("0.10.2",)

# The beginnings of harmless flags. Others could hand even plain arithmetic to a library.
_FLAGS = (
    "--xla_backend_optimization_level",
    "--xla_cpu_multi_thread_eigen",
    "--xla_cpu_parallel_codegen_split_count",
    "--xla_cpu_use_fusion_emitters",
    "--xla_dump_",
    "--xla_force_host_platform_device_count",
    "--xla_gpu_",
    "intra_op_parallelism_threads",
)

# One function runs on one core, which is too few for a result of more numbers than this.
_LARGEST_RESULT = 1 << 20

# XLA hands sums, products of matrices, scatters and sorts to libraries, which cannot be called.
_OPERATIONS = frozenset(
    """
    abs add add_any and atan2 bitcast_convert_type broadcast_in_dim concatenate
    convert_element_type cos custom_jvp_call custom_vmap_call div dynamic_slice
    dynamic_update_slice eq erf erf_inv exp expm1 floor gather ge gt integer_pow iota is_finite
    jaxheat_keep jit le log log1p lt max min mul name ne neg not or pad pow random_bits random_wrap
    reduce_and reduce_or remat2 reshape rev round rsqrt scan select_n shift_right_logical sign sin
    slice sqrt square squeeze stack stop_gradient sub transpose unstack
    """.split()  # noqa: SIM905
)


def as_one_kernel(function: Callable[..., Result], *arguments: Any) -> Result:
    """`function(*arguments)`, compiled as one function wherever that is known to work."""
    if on_accelerator() or not _is_tested_compiler():
        return function(*arguments)
    # Under `jit` it is one step, which costs nothing to trace again.
    traced, shapes = jax.make_jaxpr(jax.jit(function), return_shape=True)(*arguments)
    if is_traced(traced.consts):
        return function(*arguments)
    results = _kernel.bind(*jax.tree.leaves(arguments), traced=traced)
    return jax.tree.unflatten(jax.tree.structure(shapes), results)


def _is_tested_compiler() -> bool:
    flags = os.environ.get("XLA_FLAGS", "").split()
    return jaxlib.__version__ in _TESTED_VERSIONS and all(x.startswith(_FLAGS) for x in flags)


def _plainly(*arguments: Array, traced: ClosedJaxpr) -> Sequence[Array]:
    return jaxpr_as_fun(traced)(*arguments)


def _marked(*arguments: Array, traced: ClosedJaxpr) -> Sequence[Array]:
    from jax.experimental.scheduling_groups import xla_metadata_call

    # XLA aborts on an argument that it has left unused. So each is returned as well, and is hidden
    # behind a barrier, since a constant one would be copied into the call.
    def call(*arguments: Array) -> tuple[Sequence[Array], Sequence[Array]]:
        return _plainly(*arguments, traced=traced), arguments

    marked = xla_metadata_call(call, xla_cpu_small_call="true", inlineable="false")
    return marked(*jax.lax.optimization_barrier(arguments))[0]


def _can_be_marked(traced: ClosedJaxpr) -> bool:
    """With an argument to return, the call has several results."""
    small = all(result.size <= _LARGEST_RESULT for result in traced.out_avals)
    return small and bool(traced.in_avals) and _can_be_emitted(traced.jaxpr)


def _can_be_emitted(jaxpr: Jaxpr) -> bool:
    return all(map(_is_known, jaxpr.eqns)) and all(map(_can_be_emitted, subjaxprs(jaxpr)))


def _is_known(step: JaxprEqn) -> bool:
    """A loop that carries a scalar, such as its count, has no array as its sole result."""
    if step.primitive.name == "while":
        return any(result.shape == () for result in step.params["body_jaxpr"].out_avals)
    return step.primitive.name in _OPERATIONS


def _lower_for_cpu(context: mlir.LoweringRuleContext, *arguments: Any, traced: ClosedJaxpr) -> Any:
    module = context.module_context
    # Over several devices, XLA would put messages between them inside the kernel.
    alone = getattr(module.axis_context, "num_devices", None) == 1
    # An exported program may be compiled by any version, and for any number of devices.
    stays_here = not module.lowering_parameters.for_export
    form = _marked if alone and stays_here and _can_be_marked(traced) else _plainly
    return mlir.lower_fun(form)(context, *arguments, traced=traced)


def _mapped(arguments: Sequence[Array], axes: Sequence[int | None], *, traced: ClosedJaxpr) -> Any:
    """Unmarked, since one function runs on one core, however large `vmap` makes its arrays."""
    results = jax.vmap(functools.partial(_plainly, traced=traced), tuple(axes))(*arguments)
    return results, [0] * len(results)


def _differentiated(
    arguments: Sequence[Array], changes: Sequence[Any], *, traced: ClosedJaxpr
) -> Any:
    """Unmarked, so that JAX can take it apart for a backward pass."""
    changes = [ad.instantiate_zeros(change) for change in changes]
    return jax.jvp(functools.partial(_plainly, traced=traced), list(arguments), changes)


def _pruned(wanted: list[bool], step: JaxprEqn) -> tuple[list[bool], JaxprEqn | None]:
    """Without the results that nothing uses, which XLA cannot drop from a marked call."""
    if not any(wanted) and not step.effects:
        return [False] * len(step.invars), None
    traced = step.params["traced"]
    jaxpr, needed = partial_eval.dce_jaxpr(traced.jaxpr, wanted)
    return needed, step.replace(
        invars=[name for name, used in zip(step.invars, needed, strict=True) if used],
        outvars=[name for name, used in zip(step.outvars, wanted, strict=True) if used],
        params={"traced": ClosedJaxpr(jaxpr, traced.consts)},
    )


_kernel = Primitive("jaxheat_one_kernel")
_kernel.multiple_results = True
_kernel.def_impl(_plainly)
_kernel.def_effectful_abstract_eval(lambda *_, traced: (traced.out_avals, traced.effects))
ad.primitive_jvps[_kernel] = _differentiated
batching.primitive_batchers[_kernel] = _mapped
partial_eval.dce_rules[_kernel] = _pruned
mlir.register_lowering(_kernel, mlir.lower_fun(_plainly))
mlir.register_lowering(_kernel, _lower_for_cpu, platform="cpu")
