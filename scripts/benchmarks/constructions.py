"""Lattices with 52 digits and nets built row by row, which serve any order."""

from typing import Any

from .bench import Bench, Rows, averaged, memory_row, search_clock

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
        (
            "Row by row, α = 3, embedded from 2^7 points",
            {"method": "row-by-row", "alpha": 3, "min_m": 6},
            "≤ 20",
        ),
    ]
    for work, options, target in cases:
        ours = search_clock(points=2**20, **options)
        yield bench.ratio(f"{work}, N = 2^20", ours, against=unit, target=target)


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
