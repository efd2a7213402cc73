"""Draws from laws that have no sampler of their own."""

import numpy as np

from .._numerics.measure import Measure


def by_inversion(measure: Measure, generator: np.random.Generator, size: int) -> np.ndarray:
    """Solve sf(x) = U by bisection."""
    target = 1 - generator.random(size)
    low, high = np.zeros(size), np.full(size, measure.scale)
    while (short := measure.sf(high) > target).any():
        low[short], high[short] = high[short], 2 * high[short]
    for _ in range(50):
        middle = (low + high) / 2
        beyond = measure.sf(middle) > target
        low, high = np.where(beyond, middle, low), np.where(beyond, high, middle)
    return high
