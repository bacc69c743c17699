"""Whole processes against LatNet Builder's interlaced rules of the same order and size."""

from measuring import process_usage

from .bench import Bench, Row, Rows, command_clock, show, warm_up

_DIMENSION = 100


def _compare(bench: Bench, binary: str, *, alpha: int, power: int, targets: dict[str, str]) -> Rows:
    """LatNet Builder runs once, and gives a row for each set of our flags in `targets`."""
    gammas = ",".join(str(j**-2) for j in range(1, _DIMENSION + 1))
    line = f"-t lattice -c polynomial -s 2^{power} -d {_DIMENSION} -i {alpha} -e fast-CBC"
    figure = f"-f CU:IA{alpha} -q 1 -w product:0:{gammas}"
    theirs = process_usage([binary, *line.split(), *figure.split()]).seconds
    for flags, target in targets.items():
        clock = command_clock(
            f"search -s {_DIMENSION} --points 2^{power} {flags} --jobs 2 -o r.json"
        )
        warm_up(clock)
        (ours,), runs = bench.medians(clock)
        yield Row(
            work=f"LatNet Builder, interlacing factor {alpha}, whole process, N = 2^{power}",
            measured=show(theirs),
            against=f"`search {flags}`, {show(ours)}",
            ratio=f"{theirs / ours:.0f}",
            target=target,
            runs=runs,
        )


def peer(bench: Bench, binary: str) -> Rows:
    yield from _compare(bench, binary, alpha=2, power=16, targets={"--alpha 2": "≥ 15"})
    targets = {"--alpha 3 --precision 52": "≥ 50", "--alpha 3 --method row-by-row": "≥ 15"}
    yield from _compare(bench, binary, alpha=3, power=16, targets=targets)


def peer_large(bench: Bench, binary: str) -> Rows:
    yield from _compare(bench, binary, alpha=2, power=20, targets={"--alpha 2": "≥ 100"})
