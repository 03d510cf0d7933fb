"""Searches over whole numbers."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

# A weight this far below the largest cannot show in any float.
_LOG_INVISIBLE = -800.0
_LOG_NEGLIGIBLE = -50.0


def fewest(
    enough: Callable[[np.ndarray, np.ndarray], np.ndarray],
    guess: np.ndarray,
    stride: np.ndarray,
    lowest: np.ndarray,
) -> np.ndarray:
    """For each of many problems, the least count from ``lowest`` on that is ``enough``.

    ``enough(counts, problems)`` must stay true as a count grows, and must come true. The search
    strides away from ``guess``, twice as far each time, and then bisects.
    """
    unknown = np.iinfo(np.int64).max
    fails, passes = lowest - 1, np.full(len(guess), unknown)
    trial, stride = guess.copy(), stride.copy()
    while (going := np.flatnonzero(passes > fails + 1)).size:
        good = enough(trial[going], going)
        passes[going[good]], fails[going[~good]] = trial[going[good]], trial[going[~good]]
        downwards = np.maximum(passes - stride, fails // 2 + passes // 2 + fails % 2 * (passes % 2))
        trial = np.where(passes == unknown, fails + stride, downwards)
        stride = np.minimum(2 * stride, 1 << 40)
    return passes


def fewest_within(
    enough: Callable[[int], bool], lowest: int, highest: int, guess: int
) -> int | None:
    """The least count in the range that is enough, if there is one."""

    def capped(counts: np.ndarray, _: np.ndarray) -> np.ndarray:
        count = int(counts[0])
        return np.array([enough(min(count, highest)) or count > highest])

    (found,) = fewest(capped, np.array([guess]), np.array([1]), np.array([lowest]))
    return int(found) if found <= highest else None


def visible_length(log_ratios: Callable[[int], np.ndarray], limit: int, steps: int) -> int | None:
    """How many steps to take before the running products of some ratios are too small to show.

    ``log_ratios(steps)`` has the steps on its first axis. Once the products are that small, the
    ratios are assumed not to rise again. Returns ``None`` if ``limit`` steps are far too few.
    The search begins with ``steps``, and doubles them.
    """
    while True:
        logs = np.cumsum(log_ratios(steps := min(steps, limit)), axis=0)
        depth = (logs - np.maximum(np.maximum.accumulate(logs), 0)).reshape(steps, -1)
        shallowest = depth.max(1, initial=-np.inf)
        if shallowest[-1] < _LOG_INVISIBLE:
            return int(np.flatnonzero(shallowest >= _LOG_INVISIBLE).max(initial=-1)) + 2
        if steps == limit:
            return limit if shallowest[-1] < _LOG_NEGLIGIBLE else None
        steps *= 2
