"""Lattices with 52 digits and nets built row by row, which serve any order."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from measuring import seconds_of

import hopl_search as hs

from .bench import Bench, Rows, averaged, memory_row, search_clock, warm_up

_CONSTRUCTIONS: dict[str, dict[str, Any]] = {
    "`precision=52`": {"precision": 52},
    "row by row": {"method": "row-by-row"},
}


def any_order(bench: Bench) -> Rows:
    """The unit is the fast CBC for α = 2, at the same s = 100 and N = 2^20."""
    unit = "the unit", search_clock(points=2**20, method="fast-cbc")
    cases: list[tuple[str, dict[str, Any], str]] = [
        ("`precision=52`, α = 3", {"precision": 52, "alpha": 3}, "≤ 2"),
        ("`precision=52`, α = 4", {"precision": 52, "alpha": 4}, "≤ 2"),
        ("Row by row, α = 2", {"method": "row-by-row"}, "≤ 6"),
        ("Row by row, α = 3", {"method": "row-by-row", "alpha": 3}, "≤ 2.5"),
        (
            "Row by row, α = 3, embedded from 2^7 points",
            {"method": "row-by-row", "alpha": 3, "min_m": 6},
            "≤ 7",
        ),
    ]
    for work, options, target in cases:
        ours = search_clock(points=2**20, **options)
        yield bench.ratio(f"{work}, N = 2^20", ours, against=unit, target=target)
    yield from _with_orders(bench)
    yield from _fitted(bench)


def figures(bench: Bench) -> Rows:
    """Rows for a figure, and what an effort costs. It is meant to be about its number of passes."""
    rows: dict[str, Any] = {"criterion": "P2", "method": "row-by-row"}
    lattice = "its fast CBC", search_clock(m=20, criterion="P2")
    work = "Row by row under P2, N = 2^20"
    yield bench.ratio(work, search_clock(m=20, **rows), against=lattice, target="≤ 1.5")
    for m in (14, 20):
        one_pass = "one pass", search_clock(m=m, **rows)
        work = f"The same with `effort=8`, N = 2^{m}"
        yield bench.ratio(work, search_clock(m=m, effort=8, **rows), against=one_pass)
    alone, together = (search_clock(m=16, effort=32, jobs=jobs, **rows) for jobs in (1, 2))
    yield bench.ratio("`effort=32`, N = 2^16, 1 worker", alone, against=("2 workers", together))


def _with_orders(bench: Bench) -> Rows:
    kinds: dict[str, dict[str, Any]] = {
        "POD weights": {"weights": "j^-4", "order_weights": "(l!)^2"},
        "SPOD weights, α = 3": {"spod_weights": "(0.3*j^-2)^nu", "order_weights": "l!", "alpha": 3},
    }
    for name, weights in kinds.items():
        lattice, net = (
            search_clock(points=2**16, **weights, **how) for how in _CONSTRUCTIONS.values()
        )
        work = f"Row by row, {name}, N = 2^16"
        yield bench.ratio(work, net, against=("`precision=52`", lattice), target="≤ 4")


def _profile() -> hs.Profile:
    """Of exp(Σ x_j / j²) in 100 dimensions, whose every input needs many digits."""
    rates = np.arange(1.0, 101) ** -2
    return hs.fit(lambda x: np.exp(x @ rates), dimension=100, rng=1)


def _fitted(bench: Bench) -> Rows:
    profile = _profile()
    warm_up(lambda: seconds_of(hs.search, profile=profile, m=9))
    for_bound = search_clock(points=2**18, alpha=3, method="row-by-row")
    yield bench.ratio(
        "A fitted net, N = 2^18",
        lambda: seconds_of(hs.search, profile=profile, points=2**18, jobs=2),
        against=("row by row, α = 3", for_bound),
        target="≤ 3",
    )


def scaling(bench: Bench) -> Rows:
    for name, options in _CONSTRUCTIONS.items():
        long, short = (
            search_clock(alpha=3, points=2**18, dimension=s, **options) for s in (1000, 100)
        )
        short = averaged(short, runs=10)
        work = f"Ten times the dimension, {name}, α = 3, N = 2^18, s = 1000"
        yield bench.ratio(work, long, against=("s = 100", short), target="≤ 11")
        large, small = (search_clock(alpha=3, points=size, **options) for size in (2**22, 2**20))
        work = f"Four times the points, {name}, α = 3, N = 2^22"
        yield bench.ratio(work, large, against=("N = 2^20", averaged(small, runs=4)), target="≤ 6")


def any_order_memory(bench: Bench) -> Rows:
    for name, options in _CONSTRUCTIONS.items():
        search_clock(alpha=4, **options)  # The compiler's memory is not the search's.
        flags = " ".join(f"--{key} {value}" for key, value in options.items())
        for power, dimension in ((16, 1000), (20, 30), (23, 4)):
            yield memory_row(
                f"{name}, α = 4, N = 2^{power}, s = {dimension}",
                f"search -s {dimension} --points 2^{power} --alpha 4 {flags} --jobs 2",
                allowed=("400 MB + 100 B × N", 4e8 + 100 * 2**power),
            )
    yield memory_row(
        "row by row, POD weights with 35 orders, N = 2^19, s = 100",
        "search -s 100 --points 2^19 --weights j^-4 --order-weights (l!)^2 --method row-by-row",
        allowed=("400 MB + (100 + 16 × 35) B × N", 4e8 + 660 * 2**19),
    )
    yield memory_row(
        "row by row, `effort=8`, α = 3, N = 2^22, s = 10",
        "search -s 10 --points 2^22 --alpha 3 --method row-by-row --effort 8 --jobs 2",
        allowed=("400 MB + 100 B × N", 4e8 + 100 * 2**22),
    )
    with tempfile.TemporaryDirectory() as folder:
        _profile().save(path := Path(folder, "profile.json"))
        hs.search(profile=path, m=9)
        yield memory_row(
            "a fitted net, N = 2^22, s = 100",
            f"search --profile {path} --points 2^22 --jobs 2",
            allowed=("400 MB + 100 B × N", 4e8 + 100 * 2**22),
        )
