"""The means of an integrand over one net under several digital shifts."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from hopl_search.generator.points import PointSource
from hopl_search.integration.estimates import Extremes, RunningSum, Values
from hopl_search.integration.evaluator import Call, Evaluator, Keep
from hopl_search.integration.widening import Widening
from hopl_search.nets.digital_net import DigitalNet

_FIRST_CALL_POINTS = 256
_VALUES_PER_CALL = 2**21


class Replicates:
    """Both the shifts and the prefix of the points can grow, and no point is evaluated twice.

    A seed of None leaves the points unshifted. `most_rows` shortens the calls where the caller
    gave no chunk size.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        net: DigitalNet,
        seeds: Iterable[int | None] = (),
        *,
        keep: Keep = Keep.SUM,
        widening: Widening | None = None,
        most_rows: int = _VALUES_PER_CALL,
    ) -> None:
        self._evaluator, self._net, self._keep = evaluator, net, keep
        self._widening, self._most_rows = widening, most_rows
        self._seeds: list[int | None] = []
        self._sums: list[RunningSum] = []
        self._done: list[int] = []
        self._extremes: dict[int, Extremes] = {}
        self.add(seeds)

    def add(self, seeds: Iterable[int | None]) -> None:
        for seed in seeds:
            self._seeds.append(seed)
            self._sums.append(RunningSum())
            self._done.append(0)

    def means(self, size: int) -> Values:
        """Each shift's mean over the first `size` points, which are no fewer than last time."""
        due = [shift for shift, done in enumerate(self._done) if done < size]
        skipped = 0
        if self._evaluator.jobs > 1 and self._evaluator.value_shape is None:
            # The length of the later calls depends on what a first one returns.
            self._run(next(self._calls(shift, size)) for shift in due)
            skipped = 1
        self._run(
            call
            for shift in due
            for call in itertools.islice(self._calls(shift, size), skipped, None)
        )
        self._done = [size] * len(self._seeds)
        return np.array([total.value / size for total in self._sums])

    def extremes(self) -> Extremes:
        """With a first axis for the shifts. They are known from `Keep.EXTREMES` up."""
        return Extremes(*map(np.array, zip(*self._extremes.values(), strict=True)))

    def _run(self, calls: Iterable[Call]) -> None:
        for shift, summary in self._evaluator.run(calls, self._keep, self._widening):
            self._sums[shift].add(summary["sum"])
            if self._keep >= Keep.EXTREMES:
                extremes = Extremes(summary["low"], summary["high"])
                self._extremes[shift] = extremes.joined(self._extremes.get(shift))

    def _calls(self, shift: int, size: int) -> Iterator[Call]:
        source, first = PointSource(self._net, self._seeds[shift]), not self._done[shift]
        for chunk in source.chunks(self._evaluator.chunk_size, self._done[shift], size):
            while len(chunk):
                rows = self._rows(first)
                yield Call(shift, chunk[:rows])
                chunk, first = chunk[rows:], False

    def _rows(self, first: bool) -> int:
        """Unless the caller chose, a short first call shows how many values a point gives."""
        if self._evaluator.chunk_size is not None:
            return self._evaluator.chunk_size
        if first or self._evaluator.value_shape is None:
            return min(_FIRST_CALL_POINTS, self._most_rows)
        components = max(int(np.prod(self._evaluator.value_shape)), 1)
        return min(max(_VALUES_PER_CALL // components, 1), self._most_rows)
