"""What a surrogate costs, which is known before any run. This imports no SciPy."""

from hopl_search.machine import memory

# A process costs the cube of its rows. Further rows correct it, at a cost in proportion.
FITTED_ROWS = 2**11
MOST_ROWS = 2**16
# The rows that the parameters are fitted to. The first are cheap, and bring them near their best.
FIRST_ROWS = 256
PARAMETER_ROWS = 512
MOST_INPUTS = 1024
# In entries of one input's kernel: about half a minute of one core.
_MOST_WORK = 2**31
_PASSES_OF_A_FIT = 40


def bytes_needed(dimension: int, rows: int, outputs: int = 1) -> int:
    """Return about the peak: square matrices, the inputs' functions, and copies of the runs."""
    square = min(rows, FITTED_ROWS)
    functions = 18 * dimension + 384
    of_products = 4 * functions * outputs
    of_runs = min(rows, MOST_ROWS) * (4 * dimension + 8 * outputs)
    return 8 * (6 * square**2 + 10 * functions * square + of_products + of_runs)


def obstacle(dimension: int, runs: int, outputs: int = 1) -> str | None:
    """Return a clause that says why a study should do without a surrogate, or else None."""
    first = min(runs, FIRST_ROWS) ** 2 + (runs > FIRST_ROWS) * min(runs, PARAMETER_ROWS) ** 2 // 4
    work = dimension * (_PASSES_OF_A_FIT * first + min(runs, FITTED_ROWS) ** 2)
    if dimension > MOST_INPUTS or work > _MOST_WORK:
        return f"{dimension} inputs are too many for a surrogate of {runs} runs"
    if not memory.fits(bytes_needed(dimension, runs, outputs)):
        return "a surrogate needs more memory than is free"
    return None
