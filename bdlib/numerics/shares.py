"""A fast path for normalised running products of one long array of floats."""

from __future__ import annotations

import numpy as np

from bdlib.numerics.recurrences import running_products
from bdlib.numerics.wide import Wide

# Products within a block stay between 2 ** -_SPAN and 2 ** _SPAN.
_SPAN = 500
_SHORTEST_BLOCK, _LONGEST_BLOCK = 8, 1024


def shares_of_products(tops: np.ndarray, bottoms: np.ndarray, log: bool) -> np.ndarray | None:
    """1, r[0], r[0] r[1], ... divided by their sum, where r = tops / bottoms.

    Only each block, not each element, gets a wide exponent. Returns ``None`` if some ratio is
    too extreme for that.
    """
    with np.errstate(all="ignore"):
        ratios = tops / bottoms
        steepness = np.abs(np.log2([ratios.min(), ratios.max()])).max()
    if not steepness * _SHORTEST_BLOCK < _SPAN:
        return None
    length = int(_SPAN / max(steepness, _SPAN / _LONGEST_BLOCK))
    count = len(ratios) + 1
    flat = np.zeros(-(-count // length) * length)
    flat[0], flat[1:count] = 1.0, ratios
    blocks = flat.reshape(-1, length)
    np.cumprod(blocks, axis=1, out=blocks)
    carries = running_products(Wide.of(blocks[:-1, -1]))
    scales = carries / (carries * blocks.sum(1)).sum(0)
    with np.errstate(under="ignore", divide="ignore"):
        if log:
            np.log(blocks, out=blocks)
            blocks += scales.log()[:, None]
        else:
            # A scale may underflow where its products do not, so apply it in two parts.
            first = np.maximum(scales.exponent, -_SPAN)
            blocks *= Wide(scales.mantissa, first).floats()[:, None]
            blocks *= Wide.of(np.ones(len(blocks)), scales.exponent - first).floats()[:, None]
    return flat[:count]
