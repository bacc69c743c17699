"""Slow computations straight from the paper's definitions. They share no code with the package."""

import functools
import itertools
import math
from decimal import Decimal, localcontext
from fractions import Fraction

PRECISION = 70


def digits(number, base, count):
    return [number // base**i % base for i in range(count)]


def length(number, base):
    return next(i for i in itertools.count() if base**i > number)


def mu(k, alpha, base):
    positions = [a + 1 for a, digit in enumerate(digits(k, base, length(k, base))) if digit]
    return sum(sorted(positions, reverse=True)[:alpha])


def delta(vector, base):
    return sum(sum(digits(k, base, length(k, base))) for k in vector) % base


def expansion(q, p, base, count):
    """The first digits of q / p, by long division."""
    n = length(p, base) - 1
    divisor, remainder, series = digits(p, base, n + 1), digits(q, base, n), []
    for _ in range(count):
        remainder = [0, *remainder]
        series.append(remainder[n] * pow(divisor[n], -1, base) % base)
        remainder = [(r - series[-1] * d) % base for r, d in zip(remainder, divisor, strict=True)]
        remainder.pop()
    return series


def lattice_matrices(base, m, modulus, vector):
    n = length(modulus, base) - 1
    series = [expansion(q, modulus, base, n + m) for q in vector]
    return [[t[row : row + m] for row in range(n)] for t in series]


def sequences(base, matrices, antithetic, tails=None):
    """Each point as a list of coordinates; a coordinate is its digits and then its tail."""
    m = len(matrices[0][0])
    tails = [[0] * m] * len(matrices) if tails is None else tails
    return [
        [
            tuple(
                (sum(map(int.__mul__, row, digits(h, base, m))) + shift) % base
                for row in [*matrix, tail]
            )
            for matrix, tail in zip(matrices, tails, strict=True)
        ]
        for h in range(base**m)
        for shift in range(base if antithetic else 1)
    ]


def net_sequences(net):
    return sequences(net.base, net.matrices.tolist(), net.antithetic, net.tails.tolist())


def value(coordinate, base):
    *body, tail = coordinate
    total = sum(Fraction(digit, base**a) for a, digit in enumerate(body, start=1))
    return total + Fraction(tail, (base - 1) * base ** len(body))


def omega(coordinate, alpha, base):
    return _omega(tuple(digit != 0 for digit in coordinate), alpha, base)


@functools.cache
def _omega(nonzero, alpha, base):
    """Σ b^-μ(k) χ_k, choosing the digits of k from far out in the tail up to the first."""
    with localcontext(prec=PRECISION):
        by_digits_chosen = [Decimal(1)] + [Decimal(0)] * alpha
        for position in range(len(nonzero) + math.ceil(160 / math.log2(base)), 0, -1):
            characters = -1 if nonzero[min(position, len(nonzero)) - 1] else base - 1
            by_digits_chosen[alpha] *= 1 + characters
            weight = characters / Decimal(base) ** position
            for v in range(alpha, 0, -1):
                by_digits_chosen[v] += weight * by_digits_chosen[v - 1]
        return sum(by_digits_chosen[1:])


def walsh_constant(alpha, base):
    def c(tau):
        growth = (1 + 1 / base + 1 / (base * (base + 1))) ** (tau - 2) if tau > 1 else 1
        return growth / (2 * math.sin(math.pi / base)) ** tau

    return max(
        sum(c(tau) ** 2 / base ** (2 * (tau - v)) for tau in range(v, alpha + 1))
        + 2 * c(2 * alpha) / base ** (2 * (alpha - v))
        for v in range(1, alpha + 1)
    )


def subsets(dimension):
    sizes = range(1, dimension + 1)
    return [u for size in sizes for u in itertools.combinations(range(dimension), size)]


def root_weight(options, u, alpha):
    """sqrt(γ_u) for weights given as lists, with coordinates counted from 0."""
    if "projection_weights" in options:
        return math.sqrt(options["projection_weights"].get(tuple(j + 1 for j in u), 0))
    if "spod_weights" in options:
        return sum(
            options["order_weights"][sum(orders) - 1]
            * math.prod(options["spod_weights"][j][v - 1] for j, v in zip(u, orders, strict=True))
            for orders in itertools.product(range(1, alpha + 1), repeat=len(u))
        )
    product = math.prod(options["weights"][j] for j in u) if "weights" in options else 1
    order = options["order_weights"][len(u) - 1] if "order_weights" in options else 1
    return math.sqrt(product * order)


def weight_kinds(dimension, alpha):
    """One example of each kind of weights."""
    gammas = [0.9 / (j + 1) ** 1.5 for j in range(dimension)]
    orders = [0.7 * (1 + 0.8 * size) ** 2 for size in range(dimension * alpha)]
    table = [[0.5 * gamma**v for v in range(1, alpha + 1)] for gamma in gammas]
    chosen = [u for index, u in enumerate(subsets(dimension)) if index % 3 != 1]
    return {
        "product": {"weights": gammas},
        "order-dependent": {"order_weights": orders},
        "POD": {"weights": gammas, "order_weights": orders},
        "SPOD": {"spod_weights": table, "order_weights": orders},
        "projection-dependent": {
            "projection_weights": {tuple(j + 1 for j in u): 1 / (1 + sum(u)) for u in chosen}
        },
    }


KINDS = list(weight_kinds(1, 2))


def bound(points, alpha, base, options):
    """B as the sum over subsets, written out."""
    with localcontext(prec=PRECISION):
        kernels = [[omega(coordinate, alpha, base) for coordinate in point] for point in points]
        return math.fsum(
            root_weight(options, u, alpha)
            * walsh_constant(alpha, base) ** (len(u) / 2)
            * float(sum(math.prod(point[j] for j in u) for point in kernels) / len(points))
            for u in subsets(len(points[0]))
        )


def lattice_bound(base, alpha, m, modulus, vector, options, antithetic=True):
    matrices = lattice_matrices(base, m, modulus, vector)
    return bound(sequences(base, matrices, antithetic), alpha, base, options)


def integer_vectors(dimension, alpha, base, max_weight):
    """Every (k, μ(k)) up to the weight, 0 included."""
    weights = [(k, mu(k, alpha, base)) for k in range(base**max_weight)]
    vectors = [((), 0)]
    for _ in range(dimension):
        vectors = [
            ((*vector, k), weight + own)
            for vector, weight in vectors
            for k, own in weights
            if weight + own <= max_weight
        ]
    return vectors


def in_dual_net(vector, base, matrices, tails):
    syndrome = [0] * len(tails[0])
    for k, matrix, tail in zip(vector, matrices, tails, strict=True):
        for a, digit in enumerate(digits(k, base, length(k, base))):
            row = matrix[a] if a < len(matrix) else tail
            syndrome = [(s + digit * c) % base for s, c in zip(syndrome, row, strict=True)]
    return not any(syndrome)


@functools.cache
def _bernoulli_number(n):
    if n == 0:
        return Fraction(1)
    return -sum(math.comb(n + 1, k) * _bernoulli_number(k) for k in range(n)) / (n + 1)


@functools.cache
def _bernoulli(n, x):
    total = sum(math.comb(n, k) * _bernoulli_number(k) * x ** (n - k) for k in range(n + 1))
    return total / math.factorial(n)


def worst_case_error(points, alpha, base, options):
    def kernel(x, y):
        smooth = sum(_bernoulli(r, x) * _bernoulli(r, y) for r in range(1, alpha + 1))
        return smooth + (-1) ** (alpha + 1) * _bernoulli(2 * alpha, abs(x - y))

    exact = [[value(coordinate, base) for coordinate in point] for point in points]
    pairs = [list(map(kernel, x, y)) for x in exact for y in exact]
    return math.sqrt(
        sum(
            root_weight(options, u, alpha) ** 2
            * float(sum(math.prod(pair[j] for j in u) for pair in pairs) / len(pairs))
            for u in subsets(len(points[0]))
        )
    )
