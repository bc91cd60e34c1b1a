"""Sobol's sequence with Owen's scrambling, each point a function of its index and a seed alone.

The direction numbers are Joe and Kuo's (2008). The scrambling is Laine and Karras's (2011) hash,
in which each bit depends only on the more significant ones, as Burley (2020) applies it.
"""

import functools
import json
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float, Integer, UInt32

from jaxheat.numerics.dispersion import member_keys
from jaxheat.runtime.precision import float_type

MAX_DIMENSIONS = 400

_BITS = 32
_MIXERS = np.array([0x6C50B47C, 0xB82F1E52, 0xC7AFE638, 0x8D22F6E6], np.uint32)


@functools.cache
def _directions() -> np.ndarray:
    """By bit of the index and dimension, with the most significant digit in the lowest bit."""
    text = (Path(__file__).parent / "data" / "direction_numbers.json").read_text(encoding="utf-8")
    columns = [[1] * _BITS]
    for polynomial, *numbers in json.loads(text):
        degree = len(numbers)
        while len(numbers) < _BITS:
            following = numbers[-degree]
            for back in range(1, degree + 1):
                following ^= (polynomial >> (degree - back) & 1) * numbers[-back] << back
            numbers.append(following)
        columns.append(numbers)
    mirrored = [
        [int(f"{m:0{k + 1}b}"[::-1], 2) for k, m in enumerate(column)] for column in columns
    ]
    return np.array(mirrored, np.uint32).T


def _mirrored(words: Array) -> Array:
    """Each word with its bits in the reverse order."""
    masks = (0x55555555, 0x33333333, 0x0F0F0F0F, 0x00FF00FF, 0x0000FFFF)
    for power, mask in enumerate(np.array(masks, np.uint32)):
        words = (words & mask) << 2**power | (words >> 2**power) & mask
    return words


def scrambling(seed: ArrayLike, dimensions: int) -> UInt32[Array, "dimensions 2"]:
    """The two random words that scramble each dimension."""
    return jax.random.key_data(member_keys(seed, dimensions, name="quasi-random"))


def sobol_points(
    indices: Integer[Array, " points"], words: UInt32[Array, "dimensions 2"]
) -> Float[Array, "points dimensions"]:
    """Points strictly inside the unit cube, a row for each index. Both precisions get the same."""
    bits = indices.astype(np.uint32)[:, None] >> np.arange(_BITS, dtype=np.uint32) & 1
    digits = jnp.bitwise_xor.reduce(bits[..., None] * _directions()[:, : len(words)], axis=1)
    for word in words.T:
        digits += word
        for mixer in _MIXERS:
            digits ^= digits * mixer
    return ((_mirrored(digits) >> 9).astype(float_type()) + 0.5) / 2**23
