"""The estimate and its standard error from a simulator's values, as `integrate` computes them."""

from hopl_search.basics.arrays import Floats
from hopl_search.basics.errors import warn
from hopl_search.integration.answers.estimate import estimate_of_shifts
from hopl_search.integration.answers.integral import Integral
from hopl_search.integration.drivers.files.designs import Runs


def estimate(runs: Runs, values: Floats) -> Integral:
    """`values` has a row for each run and a column for each output. One output gives floats."""
    found = estimate_of_shifts(runs.net, runs.shift_seeds, values)
    for doubt in found.doubts:
        warn(doubt)
    outputs = 0 if values.shape[1] == 1 else slice(None)
    return Integral(
        estimate=found.mean[outputs],
        standard_error=found.error[outputs],
        points=runs.rows // len(runs.shift_seeds),
        replications=len(runs.shift_seeds),
        converged=True,
        evaluations=runs.rows,
        _spread=found,
    )
