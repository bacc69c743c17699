"""Write the points of a rule or net."""

import argparse
import contextlib
import sys
from typing import TYPE_CHECKING

from hopl_search.cli import options as shared
from hopl_search.support.errors import warn

if TYPE_CHECKING:
    from hopl_search.storage.sources import Source


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_source(parser)
    add = parser.add_argument
    add(
        "-o",
        "--output",
        metavar="FILE",
        help=".npy, .csv or .txt (default: text to standard output)",
    )
    add("--format", choices=("npy", "csv", "txt"), help="where the file's name does not say it")
    add("--start", type=shared.whole, metavar="I", help="the first point, counting from 0")
    add("--stop", type=shared.whole, metavar="I", help="stop before this point")
    add("--shift-seed", type=shared.whole, metavar="SEED", help="apply a random digital shift")


def _warn_of_prefix(source: "Source", indices: range) -> None:
    from hopl_search.generator.prefixes import Levels, check_columns

    rule, net = source.rule, source.net
    if rule is None or net.m < rule.min_m:
        check_columns(rule, net)
        return
    # The net's own sizes count, since antithetics may have been added or taken away.
    smallest = net.base ** (rule.min_m + net.antithetic)
    levels = Levels(net.base, net.antithetic, smallest, net.size)
    if levels.is_bad_prefix(indices):
        advice, m = levels.verdict(indices.stop), levels.m_for(indices.stop)
        if indices.stop < smallest:
            advice += f", or search a smaller rule (-m {m}) or an embedded one (--min-m {m})"
        warn(advice)


def run(options: argparse.Namespace) -> bool:
    from hopl_search.generator.points import PointSource, index_range
    from hopl_search.storage.point_files import check_room, point_format, write_points
    from hopl_search.storage.sources import check_size_was_chosen, open_source
    from hopl_search.support.files import atomic_output, check_writable
    from hopl_search.support.progress import progress_bar

    source = open_source(options.source, **shared.given(options, shared.SOURCE_KEYS))
    if options.stop is None:
        check_size_was_chosen(source, options.m)
    net, output = source.net, options.output
    file_format = point_format(output, options.format)
    indices = index_range(net, options.start or 0, options.stop)
    shape = (indices.stop - indices.start, net.dimension)
    chunks = PointSource(net, options.shift_seed).chunks(None, indices.start, indices.stop)
    if output is not None:
        check_writable(output, options.source)
        check_room(output, shape[0] * shape[1], file_format)
    _warn_of_prefix(source, indices)
    target = contextlib.nullcontext(sys.stdout.buffer) if output is None else atomic_output(output)
    with target as stream, progress_bar(output is not None, shape[0], "points") as advance:
        write_points(stream, chunks, shape, file_format, advance)
    return True
