"""The figures that are means over points, with their rounding error accounted for.

Like B, such a mean has terms near 1 and comes to about N^-α, so it cancels. It is first summed in
double-double by B's loops. Where that leaves too few certain digits, or where those loops cannot
hold the kernel, the same recurrence runs on Python's integers, with as many bits as it takes.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from hopl_search.basics.arrays import Ints
from hopl_search.basics.decimals import WIDE, from_binary, rounded
from hopl_search.basics.errors import warn
from hopl_search.criteria.bound.blocks import Layout
from hopl_search.criteria.bound.kernel_tables import MAX_DIGITS
from hopl_search.criteria.bound.point_sums import point_increments
from hopl_search.criteria.figures.definitions import Definition, MeanForm, Value
from hopl_search.criteria.figures.kernels import FixedPoint, WafomKernel
from hopl_search.criteria.prefix_bounds import CERTAIN_DIGITS, FEW_DIGITS
from hopl_search.criteria.rounding import certain_digits, rounding_errors, running_sums
from hopl_search.machine.progress import progress_bar
from hopl_search.nets.digital_net import DigitalNet, column_digits, with_antithetic_column
from hopl_search.nets.spans import GrowingSpan
from hopl_search.weights.steps import Steps, scale_steps

_DOUBLE_DOUBLE_BITS = 104
_INTEGER_BITS = (256, 512, 1024, 2048, 4096)
_ROUNDINGS_A_KERNEL = 64
# The digits past a mask's last move a kernel by under 2^-58 of its peak.
_ROUNDINGS_A_CUT = 2 ** (_DOUBLE_DOUBLE_BITS - 58)
_SECONDS_A_COMPILED_TERM = 2e-9
_SECONDS_AN_INTEGER_TERM = 3e-7
_SECONDS_FOR_MORE_DIGITS = 120
_POINTS_AT_ONCE = 2**12


def mean_steps(merit: Definition, dimension: int, columns: int, extra_bits: int = 0) -> Steps:
    """The steps over the coordinates, for the kernel Ω, on a net of base^columns points."""
    form = merit.form(columns)
    recurrence = merit.recurrence(dimension, form.amplitude * form.peak, extra_bits)
    return scale_steps(recurrence, form.amplitude, form.peak)


def component_digits(net: DigitalNet, interlacing: int) -> Ints:
    """Undo interlacing: (components, rows and tail, m), without the antithetic column."""
    depth = -(-net.matrices.shape[1] // interlacing)
    digits = column_digits(net.select(antithetic=False), (depth + 1) * interlacing)[:, :-1]
    by_place = digits.reshape(net.dimension, depth + 1, interlacing, net.m).swapaxes(1, 2)
    return by_place.reshape(-1, depth + 1, net.m)


def mean_seconds(merit: Definition, net: DigitalNet) -> float:
    """Of the first sum. Raises if the weights expand to too many terms."""
    columns = net.m + net.antithetic
    form = merit.form(columns)
    terms = len(merit.recurrence(net.dimension, form.amplitude * form.peak).terms.source)
    compiled = form.kernel.depends_on_zeros_alone
    return _seconds(net, form, terms, _SECONDS_A_COMPILED_TERM if compiled else None)


def _seconds(net: DigitalNet, form: MeanForm, terms: int, each: float | None = None) -> float:
    terms += 3 * len(form.factors) * net.dimension
    return float(min(net.size, 2**200)) * terms * (each or _SECONDS_AN_INTEGER_TERM)


def mean_value(merit: Definition, net: DigitalNet, jobs: int = 1, progress: bool = False) -> Value:
    """The mean with its certain digits. With fewer than 10, it is an upper estimate."""
    for figure, error in _ever_finer_sums(merit, net, jobs, progress):
        if (digits := certain_digits(figure, error)) == CERTAIN_DIGITS:
            return Value(rounded(figure), digits)
    if digits < FEW_DIGITS:
        warn(
            f"only {digits} digits of {merit.name} are certain, because the sum cancels and more "
            "would take too long here; the value given is an upper estimate"
        )
    return Value(rounded(WIDE.add(max(figure, Decimal(0)), error)), digits)


def value_if_certain(figure: Decimal, steps: Steps, interlacing: int) -> Value | None:
    """For a mean that was summed in double-double elsewhere, from all digits of its components."""
    error = rounding_errors(steps, _ROUNDINGS_A_KERNEL * interlacing)[-1]
    is_certain = certain_digits(figure, error) == CERTAIN_DIGITS
    return Value(rounded(figure), CERTAIN_DIGITS) if is_certain else None


def _ever_finer_sums(
    merit: Definition, net: DigitalNet, jobs: int, progress: bool
) -> Iterator[tuple[Decimal, Decimal]]:
    """The mean and its largest error, for as long as more bits are affordable."""
    columns = net.m + net.antithetic
    form, digits = merit.form(columns), component_digits(net, merit.interlacing)
    whole = with_antithetic_column(digits) if net.antithetic else digits
    roundings = _ROUNDINGS_A_KERNEL * len(form.factors)
    if isinstance(form.kernel, WafomKernel) and _has_no_dual_vector(net, form.kernel.cut):
        yield Decimal(0), Decimal(0)
    if has_sum := form.kernel.depends_on_zeros_alone:
        steps, kept = mean_steps(merit, net.dimension, columns), digits[:, : MAX_DIGITS + 1]
        layout = Layout.of(net.base, net.m, net.antithetic)
        kernel = form.kernel.tables(kept.shape[1] - 1)
        with progress_bar(progress, layout.blocks, "blocks") as advance:
            increments = point_increments(
                layout, layout.pack(kept), kernel, steps, jobs, advance, form.factors
            )
        lost = _ROUNDINGS_A_CUT * len(form.factors) if _loses_digits(whole, net.base, form) else 0
        yield running_sums(increments, steps)[-1], rounding_errors(steps, roundings + lost)[-1]
    for bits in _INTEGER_BITS:
        extra_bits = bits - _DOUBLE_DOUBLE_BITS
        steps = mean_steps(merit, net.dimension, columns, extra_bits)
        seconds = _seconds(net, form, len(steps.source)) * bits / _INTEGER_BITS[0]
        if has_sum and seconds > _SECONDS_FOR_MORE_DIGITS:
            return
        error = WIDE.multiply(rounding_errors(steps, roundings)[-1], from_binary(1.0, -extra_bits))
        yield _sum_in_integers(whole, net.base, form, steps, bits), error
        has_sum = True


def _rank(rows: Ints, base: int) -> int:
    span = GrowingSpan(base, rows.shape[1])
    for row in rows.tolist():
        if span.dimension < len(row):
            span.add(sum(digit * base**place for place, digit in enumerate(row)))
    return span.dimension


def _has_no_dual_vector(net: DigitalNet, cut: int | None) -> bool:
    """Whether the first `cut` digits of all coordinates are independent."""
    if cut is None or cut * net.dimension > net.m + net.antithetic:
        return False
    rows = column_digits(net, cut)[:, :-1].reshape(cut * net.dimension, -1)
    return _rank(rows, net.base) == len(rows)


def _loses_digits(digits: Ints, base: int, form: MeanForm) -> bool:
    """Whether the digits that a mask cannot hold matter.

    No point's first non-zero digit is among them if the rows before them span all rows.
    """
    if digits.shape[1] <= MAX_DIGITS + 1:
        return False
    return isinstance(form.kernel, WafomKernel) or any(
        _rank(rows[: MAX_DIGITS + 1], base) < _rank(rows, base) for rows in digits
    )


def _sum_in_integers(digits: Ints, base: int, form: MeanForm, steps: Steps, bits: int) -> Decimal:
    """The recurrence of `weights/steps.py` in fixed point."""
    size, places = base ** digits.shape[2], base ** np.arange(digits.shape[2])
    components = digits.reshape(len(steps.gain), len(form.factors), *digits.shape[1:])
    totals = [0] * len(components)
    # The kernel's rounding counts in proportion to its peak, which may be tiny.
    kernel_bits = bits + max(0, -math.floor(math.log2(form.peak)))
    for start in range(0, size, _POINTS_AT_ONCE):
        index = np.arange(start, min(start + _POINTS_AT_ONCE, size))[:, None] // places % base
        rows = [np.full(len(index), 2**bits * (row == 0), object) for row in range(steps.rows + 1)]
        for j, matrices in enumerate(components):
            # Doubles hold these products exactly, and multiply far faster than integers.
            points = (index.astype(float) @ matrices.swapaxes(1, 2)).astype(np.int64) % base
            kernel = _coordinate_kernel(points, form, kernel_bits)
            terms = range(*steps.starts[j : j + 2])
            for target, grouped in itertools.groupby(terms, key=lambda term: steps.target[term]):
                group = list(grouped)
                response = sum(_times(rows[steps.source[t]], steps.factor[t]) for t in group)
                added: FixedPoint = kernel * np.asarray(response, object) >> kernel_bits
                if target:
                    rows[target] = _times(rows[target], steps.keep[group[0]]) + added
                else:
                    totals[j] += added.sum()
    units = zip(totals, steps.gain.tolist(), steps.exponent.tolist(), strict=True)
    parts = (WIDE.multiply(total, from_binary(gain, power - bits)) for total, gain, power in units)
    return WIDE.divide(functools.reduce(WIDE.add, parts), size)


def _coordinate_kernel(points: Ints, form: MeanForm, bits: int) -> FixedPoint:
    """Ω for points[component, point, digit]."""
    combined = np.zeros(points.shape[1], dtype=object)
    for digits, factor in zip(points, form.factors, strict=True):
        added = _times(form.kernel.at(digits, bits), factor)
        combined = combined + added + (combined * added >> bits)
    return combined


def _times(values: FixedPoint, factor: float) -> FixedPoint:
    top, bottom = float(factor).as_integer_ratio()
    product: FixedPoint = values if factor == 1 else values * top >> bottom.bit_length() - 1
    return product
