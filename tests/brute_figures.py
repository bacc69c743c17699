"""The figures of merit from their definitions: Walsh series, and points counted in boxes."""

import collections
import itertools
import math
from decimal import Decimal, localcontext
from fractions import Fraction

import brute

PRECISION = 120
TAIL_DIGITS = 400


def digit(coordinate, position):
    return coordinate[min(position, len(coordinate)) - 1]


def power_series(z, base, decay):
    """Σ_{k≥1} b^(-decay a) wal_k(z), where k has a digits."""
    total, lower_digits = Decimal(0), 1
    for a in range(1, TAIL_DIGITS):
        leading = -1 if digit(z, a) else base - 1
        total += lower_digits * leading * Decimal(base) ** (-decay * a)
        if not (lower_digits := lower_digits * (1 + leading)):
            break
    return total


def r_series(z, base, cut):
    total = 1.0
    for k in range(1, base**cut):
        kappa = brute.digits(k, base, brute.length(k, base))
        phase = sum(own * digit(z, a) for a, own in enumerate(kappa, start=1))
        size = base ** len(kappa) * math.sin(math.pi * kappa[-1] / base) ** 2
        total += math.cos(2 * math.pi * phase / base) / size
    return Decimal(total)


def coordinate_factor(name, x, net, d):
    """What coordinate x contributes to the product over a projection."""
    b, letters = Decimal(net.base), name.rstrip("0123456789")
    alpha = int(name[len(letters) :] or 0)
    if letters == "P":
        return b**alpha * power_series(x, net.base, alpha)
    if letters == "R":
        return r_series(x, net.base, net.m + net.antithetic)
    if letters == "WAFOM":
        positions = range(1, (alpha or TAIL_DIGITS) + 1)
        return math.prod(1 + (-1 if digit(x, a) else b - 1) / b**a for a in positions) - 1
    parts = [[digit(x, place + a * d) for a in range(len(x) + 1)] for place in range(1, d + 1)]
    least = min(alpha, d)
    decay, scales, constant = {
        "IA": (least, [b.sqrt() ** -alpha] * d, b.sqrt() ** (alpha * (2 * d - 1))),
        "IB": (d, [b ** (d - place) for place in range(1, d + 1)], 1),
        "IC": (
            2 * least + 1,
            [(b - 1) * b ** (1 - alpha)] * d,
            4 ** (d - least) * b ** (alpha * (2 * d - 1)),
        ),
        # With the Walsh constant 1.
        "DKLNS": (d, [1] * d, b ** (d * (d - 1) // 2)),
    }[letters]
    terms = (1 + c * power_series(z, net.base, decay) for c, z in zip(scales, parts, strict=True))
    return constant * (math.prod(terms) - 1)


def means(name, net, interlacing=1):
    """The term of each projection."""
    with localcontext(prec=PRECISION):
        points = brute.net_sequences(net)
        known = {x: coordinate_factor(name, x, net, interlacing) for x in set().union(*points)}
        return {
            u: float(sum(math.prod(known[point[j]] for j in u) for point in points) / net.size)
            for u in brute.subsets(net.dimension)
        }


def weight(options, u, alpha=2):
    return brute.root_weight(options, u, alpha) ** (1 if "spod_weights" in options else 2)


def _is_equidistributed(points, u, depths, base):
    boxes = collections.Counter(
        tuple(digit(point[j], a + 1) for j, d in zip(u, depths, strict=True) for a in range(d))
        for point in points
    )
    return len(boxes) == base ** sum(depths) and len(set(boxes.values())) == 1


def t_value(net, u):
    points, columns = brute.net_sequences(net), net.m + net.antithetic
    for t in range(columns):
        choices = itertools.product(range(columns - t + 1), repeat=len(u))
        shapes = (depths for depths in choices if sum(depths) == columns - t)
        if all(_is_equidistributed(points, u, depths, net.base) for depths in shapes):
            return t
    return columns


def resolution_gap(net, u):
    points, most = brute.net_sequences(net), (net.m + net.antithetic) // len(u)
    fine = (d for d in range(most + 1) if _is_equidistributed(points, u, [d] * len(u), net.base))
    return most - max(fine)


def _cells(net, u):
    """The cells between the points' coordinates, each with the share of points at or below it."""
    points = [[brute.value(point[j], net.base) for j in u] for point in brute.net_sequences(net)]
    edges = [itertools.pairwise(sorted({0, 1, *axis})) for axis in zip(*points, strict=True)]
    for cell in itertools.product(*edges):
        below = sum(all(x <= low for x, (low, _) in zip(p, cell, strict=True)) for p in points)
        yield cell, Fraction(below, net.size)


def l2_squared(net, u):
    """The integral of the squared local discrepancy, cell by cell."""

    def moment(cell, power):
        return math.prod(Fraction(high**power - low**power, power) for low, high in cell)

    return sum(
        share**2 * moment(cell, 1) - 2 * share * moment(cell, 2) + moment(cell, 3)
        for cell, share in _cells(net, u)
    )


def star_discrepancy(net, u):
    return max(
        abs(share - math.prod(corner))
        for cell, share in _cells(net, u)
        for corner in zip(*cell, strict=True)
    )


def digitwise_wafom(net, gammas):
    """The mean of the product over every digit."""
    with localcontext(prec=PRECISION):
        b, total = Decimal(net.base), 0
        for point in brute.net_sequences(net):
            total += math.prod(
                1 + Decimal(gamma) * (-1 if digit(x, a) else b - 1) / b**a
                for x, gamma in zip(point, gammas, strict=True)
                for a in range(1, TAIL_DIGITS)
            )
        return float(total / net.size - 1)
