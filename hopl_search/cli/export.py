"""Write a rule, net or table for another tool, as C, Fortran, MATLAB or Julia, or as LaTeX."""

import argparse
import sys

from hopl_search.cli import options as shared


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_source(parser)
    parser.add_argument(
        "--format",
        help="dnet, plattice, latnet-lattice, latnet-net, col, npz or csv; or source code in c "
        "(.h, also for C++), fortran (.f90), matlab (.m) or julia (.jl); or latex (.tex), a "
        "table of moduli and vectors. "
        "Default: by the file's name, else dnet",
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="default: standard output. Source code and LaTeX hold a whole table; a directory "
        "such as rules/ gets a file for each rule",
    )


def run(options: argparse.Namespace) -> bool:
    from hopl_search.storage.exports import chosen_sources, export, exported, format_named

    part = shared.given(options, shared.SOURCE_KEYS)
    if options.output is None:
        file_format = format_named(options.format)
        sys.stdout.buffer.write(exported(chosen_sources(options.source, **part), file_format))
    else:
        export(options.source, options.output, format=options.format, **part)
    return True
