"""The means of an integrand over growing prefixes of a net, under several digital shifts."""

import math
from collections.abc import Iterator, Sequence

from hopl_search.basics.errors import InputError
from hopl_search.generator.points import PointSource
from hopl_search.integration.drivers.calls.attempts import not_square
from hopl_search.integration.drivers.calls.caller import Caller
from hopl_search.nets.digital_net import DigitalNet


def shifted_means(
    caller: Caller, net: DigitalNet, seeds: Sequence[int | None], sizes: Sequence[int]
) -> Iterator[list[float]]:
    """For each size, each shift's mean of a real integrand. A seed of None is no shift."""
    means, done = [0.0] * len(seeds), 0
    for size in sizes:
        for shift, seed in enumerate(seeds):
            terms = [means[shift] * (done / size)]
            for points in PointSource(net, seed).chunks(None, done, size):
                rows = not_square(len(points), net.dimension)
                calls = enumerate(points[at : at + rows] for at in range(0, len(points), rows))
                for _, (_, values, fault, _) in caller.attempts(calls):
                    if fault:
                        caller.refuse(fault)
                    if values.ndim > 1 or values.dtype.kind == "c":
                        raise InputError("the integrand must return one real number for each point")
                    # Divided first, since a sum can overflow where the mean does not.
                    terms.append(float((values.astype(float) / size).sum()))
            means[shift] = math.fsum(terms)
        done = size
        yield list(means)
