"""Integrands that the tests of `integrate` and `fit` share."""

import numpy as np

RATES = np.array([1.0, 0.5, 0.1])
SMOOTH_INTEGRAL = float(np.prod(np.expm1(RATES) / RATES))


def smooth(x):
    return np.exp((x * RATES).sum(axis=1))


class Recorded:
    """Remembers the points at which it gave values, and raises `error` once past `limit`."""

    def __init__(self, function=smooth, limit=np.inf, error=KeyboardInterrupt):
        self.function, self.limit, self.error = function, limit, error
        self.points = []

    def __call__(self, x):
        if len(self.points) + len(x) > self.limit:
            raise self.error
        values = self.function(x)
        self.points += map(tuple, x.tolist())
        return values
