"""Control chart constants, computed from the normal distribution so that no table can be mistyped."""

import math
from functools import cache

import numpy as np


def c4(n: int) -> float:
    """The mean standard deviation of n readings, in sigmas."""
    return math.sqrt(2 / (n - 1)) * math.exp(math.lgamma(n / 2) - math.lgamma((n - 1) / 2))


@cache
def range_constants(n: int) -> tuple[float, float]:
    """d2 and d3: the mean and the standard deviation of the range of n readings, in sigmas."""
    step = 0.02
    below = np.array([math.erfc(-x / math.sqrt(2)) / 2 for x in np.arange(-8, 8, step)])
    # excess[k] is the mean of max(range - k * step, 0). Its integral is half the mean square of the range.
    excess = []
    for k in range(len(below)):
        low, high = below[: len(below) - k], below[k:]
        excess.append(step * float(np.sum(1 - high**n - (1 - low) ** n + (high - low) ** n)))
    # The last term is the trapezoid rule's end correction: the excess starts with a slope of -1.
    square = 2 * (step * (sum(excess) - excess[0] / 2) - step**2 / 12)
    return excess[0], math.sqrt(square - excess[0] ** 2)
