"""Print the table of docs/performance.md. Run it on an idle machine with at least two cores."""

import argparse
import compileall
import contextlib
import os
import shutil
import tempfile
import warnings

import psutil
from benchmarks import constructions, everyday, lattices, peer
from benchmarks.bench import Bench, Row, Rows
from measuring import print_markdown

import hopl_search as hs

PARTS = {
    part.__name__: part
    for part in (
        constructions.any_order,
        constructions.scaling,
        constructions.any_order_memory,
        lattices.fast_cbc,
        lattices.random_cbc,
        lattices.dimensions,
        lattices.memory,
        lattices.workers,
        lattices.batch,
        lattices.weights,
        everyday.points,
        everyday.engine,
        everyday.start_up,
        everyday.first_run,
    )
}
PEER_PARTS = {part.__name__: part for part in (peer.peer, peer.peer_large)}


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", metavar="BINARY", help="LatNet Builder, for the parts named peer")
    parser.add_argument(
        "--only",
        nargs="+",
        choices=[*PARTS, *PEER_PARTS],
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
    options.only = options.only or [*PARTS, *(["peer"] if options.peer else [])]
    if bool(PEER_PARTS.keys() & options.only) != (options.peer is not None):
        parser.error("--peer and the parts named peer go together; give both or neither")
    if options.peer is not None:
        binary = shutil.which(options.peer) or parser.error(f"{options.peer} is not executable")
        options.peer = os.path.abspath(binary)
    return options


def main() -> None:
    options = parse_options()
    bench = Bench(options.repeats, options.row_seconds)

    def rows_of(name: str) -> Rows:
        return PARTS[name](bench) if name in PARTS else PEER_PARTS[name](bench, options.peer)

    # pip leaves bytecode, and a checkout may have none.
    compileall.compile_dir(os.path.dirname(hs.__file__), quiet=2)
    warnings.filterwarnings("ignore", ".*With `precision=", hs.HoplWarning)  # Slow on purpose.
    psutil.cpu_times_percent()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        rows = (row for name in options.only for row in rows_of(name))
        print_markdown([field.capitalize() for field in Row._fields], rows)
    # A virtual machine can look idle while its host is not.
    stolen = getattr(psutil.cpu_times_percent(), "steal", 0)
    print(f"\nThe host took {stolen}% of the processor time for other machines.")


if __name__ == "__main__":
    main()
