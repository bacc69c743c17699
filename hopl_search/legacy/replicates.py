"""The means of an integrand over one net under several digital shifts."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from hopl_search.generator.points import PointSource
from hopl_search.integration.drivers.calls.attempts import not_square
from hopl_search.legacy.evaluator import Call, Evaluator, Keep
from hopl_search.legacy.sums import Extremes, RunningSum, Values
from hopl_search.legacy.widening import Widening
from hopl_search.nets.digital_net import DigitalNet

_FIRST_CALL_POINTS = 64
_VALUES_PER_CALL = 2**21


class Replicates:
    """Both the shifts and the prefix of the points can grow, and no point is evaluated twice.

    `most_rows` shortens the calls where the caller gave no chunk size.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        net: DigitalNet,
        seeds: Iterable[int] = (),
        *,
        keep: Keep = Keep.SUM,
        widening: Widening | None = None,
        most_rows: int = _VALUES_PER_CALL,
    ) -> None:
        self._evaluator, self._net, self._keep = evaluator, net, keep
        self._widening, self._most_rows = widening, most_rows
        self._seeds: list[int] = []
        self._sums: list[RunningSum] = []
        self._done: list[int] = []
        self._extremes: dict[int, Extremes] = {}
        self.add(seeds)

    def add(self, seeds: Iterable[int]) -> None:
        for seed in seeds:
            self._seeds.append(seed)
            self._sums.append(RunningSum())
            self._done.append(0)

    def means(self, size: int) -> Values:
        """Each shift's mean over the first `size` points, which are no fewer than last time."""
        due = [shift for shift, done in enumerate(self._done) if done < size]
        head = self._first_values(size)
        calls = (
            call for shift in due for call in self._calls(shift, size, None if shift else head)
        )
        for shift, summary in self._evaluator.run(calls, self._keep, self._widening):
            self._sums[shift].add(summary["sum"])
            if self._keep >= Keep.EXTREMES:
                extremes = Extremes(summary["low"], summary["high"])
                self._extremes[shift] = extremes.joined(self._extremes.get(shift))
        self._done = [size] * len(self._seeds)
        return np.array([total.value / size for total in self._sums])

    def extremes(self) -> Extremes:
        """With a first axis for the shifts. They are known from `Keep.EXTREMES` up."""
        return Extremes(*map(np.array, zip(*self._extremes.values(), strict=True)))

    def _first_values(self, size: int) -> Values | None:
        """Unless the caller chose a chunk size, a short call shows how many values a point has."""
        if self._evaluator.value_shape is not None or self._evaluator.chunk_size is not None:
            return None
        rows = min(not_square(_FIRST_CALL_POINTS, self._net.dimension), self._most_rows, size)
        points = PointSource(self._net, self._seeds[0]).points(0, rows)
        ((_, summary),) = self._evaluator.run([Call(0, points)], Keep.VALUES)
        return summary["values"].reshape(rows, *summary["sum"].shape)

    def _calls(self, shift: int, size: int, head: Values | None) -> Iterator[Call]:
        """`head` has the values at the first points, if those are known."""
        components = max(math.prod(self._evaluator.value_shape or ()), 1)
        rows = min(max(_VALUES_PER_CALL // components, 1), self._most_rows)
        rows = self._evaluator.chunk_size or rows
        source = PointSource(self._net, self._seeds[shift])
        for chunk in source.chunks(self._evaluator.chunk_size, self._done[shift], size):
            for start in range(0, len(chunk), rows):
                points = chunk[start : start + rows]
                yield Call(shift, points, None if head is None else head[: len(points)])
                head = head[len(points) :] if head is not None and len(head) > len(points) else None
