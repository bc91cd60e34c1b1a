"""Trace solvers with every jaxtyping annotation checked: python -m tests.shape_checks [PATTERN]

It has to change how jaxheat is imported, and so runs in a process of its own.
"""

import functools
import importlib
import inspect
import re
import sys

import jax
import jaxtyping
import numpy as np

CHECKED = set()


def check_shapes(function):
    """The type checker for jaxtyping's import hook. It looks only at annotated arrays."""
    signature = inspect.signature(function)

    def check(name, value, annotation):
        is_shape = inspect.isclass(annotation) and issubclass(annotation, jaxtyping.AbstractArray)
        if is_shape and np.ndim(value):
            CHECKED.add(function.__qualname__)
            spec = jax.ShapeDtypeStruct(value.shape, value.dtype)
            if not isinstance(spec, annotation.dtype[jax.ShapeDtypeStruct, annotation.dim_str]):
                raise TypeError(f"{function.__qualname__}: {name} is {spec}, not {annotation}")

    @functools.wraps(function)
    def checked(*arguments, **options):
        for name, value in signature.bind(*arguments, **options).arguments.items():
            if signature.parameters[name].kind is not inspect.Parameter.VAR_POSITIONAL:
                check(name, value, signature.parameters[name].annotation)
        result = function(*arguments, **options)
        check("the result", result, signature.return_annotation)
        return result

    return checked


def main(pattern=""):
    sys.dont_write_bytecode = True
    jax.config.update("jax_enable_x64", True)
    with jaxtyping.install_import_hook("jaxheat", "tests.shape_checks.check_shapes"):
        from validation.routines import ROUTINES

        for name in filter(re.compile(pattern).search, ROUTINES):
            jax.eval_shape(ROUTINES[name], np.ones(7))
    print(len(CHECKED), "functions have the shapes they state")


if __name__ == "__main__":
    importlib.import_module("tests.shape_checks").main(*sys.argv[1:])  # as the hook will find it
