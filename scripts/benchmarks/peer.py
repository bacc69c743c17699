"""Whole processes against LatNet Builder: under its own figures, and against our rules for B."""

from measuring import process_usage

from .bench import Bench, Row, Rows, command_clock, show, warm_up

_DIMENSION = 100


def _compare(bench: Bench, binary: str, figure: str, power: int, targets: dict[str, str]) -> Rows:
    """LatNet Builder runs once, and gives a row for each set of our flags in `targets`.

    The number in an IA figure's name is also its interlacing factor.
    """
    gammas = ",".join(str(j**-2) for j in range(1, _DIMENSION + 1))
    line = f"-t lattice -c polynomial -s 2^{power} -d {_DIMENSION} -e fast-CBC -f CU:{figure}"
    line += f" -i {figure[2:]} -q 1" if figure.startswith("IA") else " -q 2"
    theirs = process_usage([binary, *line.split(), "-w", f"product:0:{gammas}"]).seconds
    for flags, target in targets.items():
        clock = command_clock(
            f"search -s {_DIMENSION} --points 2^{power} {flags} --jobs 2 -o r.json"
        )
        warm_up(clock)
        (ours,), runs = bench.medians(clock)
        yield Row(
            work=f"LatNet Builder, fast CBC under {figure}, whole process, N = 2^{power}",
            measured=show(theirs),
            against=f"`search {flags}`, {show(ours)}",
            ratio=f"{theirs / ours:.0f}",
            target=target,
            runs=runs,
        )


def peer(bench: Bench, binary: str) -> Rows:
    yield from _compare(bench, binary, "P2", 16, {"--criterion P2": "≥ 40"})
    yield from _compare(bench, binary, "IA2", 16, {"--alpha 2": "≥ 15"})
    targets = {
        "--criterion IA3 --interlacing 3": "≥ 50",
        "--alpha 3 --precision 52": "≥ 50",
        "--alpha 3 --method row-by-row": "≥ 15",
    }
    yield from _compare(bench, binary, "IA3", 16, targets)


def peer_large(bench: Bench, binary: str) -> Rows:
    yield from _compare(bench, binary, "IA3", 20, {"--criterion IA3 --interlacing 3": "≥ 200"})
