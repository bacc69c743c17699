"""Print the tables of docs/performance.md. Run it on an idle machine with at least two cores."""

import argparse
import compileall
import contextlib
import os
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterator

import psutil
from benchmarks import constructions, everyday, lattices, peer, studies, t_values
from benchmarks.bench import Bench, Rows
from measuring import print_markdown

import hopl_search as hs

# The parts, by the question that a user would ask.
QUESTIONS: dict[str, list[Callable[..., Rows]]] = {
    "Is it faster than LatNet Builder?": [peer.peer, t_values.peer_t_values, peer.peer_large],
    "How long does a lattice take?": [lattices.fast_cbc, lattices.random_cbc],
    "What do other constructions and weights cost?": [
        constructions.any_order,
        constructions.figures,
        lattices.weights,
    ],
    "How does the time grow?": [lattices.dimensions, constructions.scaling],
    "How much memory does it take?": [lattices.memory, constructions.any_order_memory],
    "Does a second core help?": [lattices.workers, lattices.batch],
    "What else will I wait for?": [
        lattices.parts,
        lattices.moduli,
        everyday.points,
        everyday.engine,
        everyday.start_up,
        everyday.first_run,
        studies.own_time,
        studies.telling,
    ],
}
PARTS = [part.__name__ for parts in QUESTIONS.values() for part in parts]
PEER_PARTS = {name for name in PARTS if name.startswith("peer")}


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", metavar="BINARY", help="LatNet Builder, for the parts named peer")
    parser.add_argument(
        "--older", metavar="CHECKOUT", help="an older release, for the part own_time"
    )
    parser.add_argument(
        "--only",
        nargs="+",
        choices=PARTS,
        metavar="PART",
        help="run these of %(choices)s (default: all but peer_large, the longest by far)",
    )
    parser.add_argument(
        "--repeats", type=int, default=15, help="the most runs of a row (default: %(default)s)"
    )
    parser.add_argument(
        "--row-seconds",
        type=float,
        default=4,
        help="start no further run of a row after this long (default: %(default)s)",
    )
    options = parser.parse_args()
    if options.repeats < 1 or not options.row_seconds >= 0:
        parser.error("give --repeats at least 1, and --row-seconds at least 0")
    left_out = {"peer_large"} if options.peer else PEER_PARTS
    left_out = left_out | (set() if options.older else {"own_time"})
    options.only = set(options.only or set(PARTS) - left_out)
    if bool(PEER_PARTS & options.only) != (options.peer is not None):
        parser.error("--peer and the parts named peer go together; give both or neither")
    if ("own_time" in options.only) != (options.older is not None):
        parser.error("--older and the part own_time go together; give both or neither")
    options.older = options.older and os.path.abspath(options.older)
    if options.peer is not None:
        binary = shutil.which(options.peer) or parser.error(f"{options.peer} is not executable")
        options.peer = os.path.abspath(binary)
    return options


def main() -> None:
    options = parse_options()
    bench = Bench(options.repeats, options.row_seconds)

    rivals = {name: [options.peer] for name in PEER_PARTS} | {"own_time": [options.older]}
    missed = []

    def rows_of(parts: list[Callable[..., Rows]]) -> Iterator[tuple[object, ...]]:
        for part in parts:
            for row in part(bench, *rivals.get(part.__name__, ())):
                if row.misses_target:
                    missed.append(f"Missed: {row.work}, at {row.ratio} and not {row.target}")
                yield row.work, row.measured, row.against, row.ratio, row.runs

    # pip leaves bytecode, and a checkout may have none.
    compileall.compile_dir(os.path.dirname(hs.__file__), quiet=2)
    warnings.filterwarnings("ignore", ".*With `precision=", hs.HoplWarning)  # Slow on purpose.
    psutil.cpu_times_percent()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for question, parts in QUESTIONS.items():
            if chosen := [part for part in parts if part.__name__ in options.only]:
                print(f"\n## {question}\n")
                is_a_gain = peer.peer in parts or lattices.workers in parts
                ratio = "Gain" if is_a_gain else "Cost"
                print_markdown(["Work", "Measured", "Against", ratio, "Runs"], rows_of(chosen))
    print("", *missed or ["Every target is met."], sep="\n")
    # A virtual machine can look idle while its host is not.
    stolen = getattr(psutil.cpu_times_percent(), "steal", 0)
    print(f"\nThe host took {stolen}% of the processor time for other machines.")


if __name__ == "__main__":
    main()
