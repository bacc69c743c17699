"""The options that `evaluate`, `compare` and `convergence` share."""

import argparse
import os
from typing import TYPE_CHECKING

from hopl_search.basics.errors import InputError
from hopl_search.cli import options as shared

if TYPE_CHECKING:
    from hopl_search.reports.outputs import Outputs
    from hopl_search.reports.panels import Panel, Sheet

FIGURE_KEYS = ("figures", "interlacing", "walsh_constant")
# A table that an earlier run wrote may be replaced, unlike a user's values.
_OWN_HEADERS = (b"criterion,m,points,", b"point_set,points,")


def add_figures(parser: argparse.ArgumentParser, default: str) -> None:
    group = parser.add_argument_group(
        "figures of merit",
        "B, P2, P4, ..., R, WAFOM, WAFOM-digitwise and L2-weighted use the weights. So do "
        "IA2, IA3, ..., IB, IC2, "
        "... and DKLNS, which judge an interlaced net. t, gap, star and L2 are the whole net's "
        "t-value, resolution gap, bound on the star discrepancy, and L2 discrepancy. The endings "
        "-sum and -max weigh all projections, and t-max:3 keeps those of up to 3 coordinates.",
    )
    group.add_argument(
        "--figure",
        dest="figures",
        action="extend",
        type=lambda text: text.split(","),
        metavar="NAME",
        help=f"may repeat (default: {default})",
    )
    group.add_argument(
        "--interlacing",
        type=shared.whole,
        metavar="D",
        help="the components that a coordinate interlaces (default: what the rule or file says)",
    )
    group.add_argument(
        "--walsh-constant", type=shared.real, metavar="C", help="of DKLNS (default: the proved one)"
    )


def add_presentation(parser: argparse.ArgumentParser, source: str) -> None:
    """Labels, rates and files, for values against N."""
    group = parser.add_argument_group("tables and plots")
    add = group.add_argument
    add(
        "--label",
        dest="labels",
        action="append",
        nargs="+",
        metavar=("TEXT", source),
        help=f"one curve of each {source} that follows; if none does, the label of the next "
        f"{source} before the options",
    )
    add("--fit-range", metavar="N1:N2", help="fit rates to these sizes, such as 2^8:2^16")
    add(
        "--slope",
        dest="slopes",
        action="append",
        type=shared.real,
        metavar="P",
        help="draw a reference line N^P, such as -2; may repeat",
    )
    formats = group.add_mutually_exclusive_group()
    shared.add_json(formats)
    formats.add_argument("--csv", action="store_true", help="print CSV")
    formats.add_argument("--latex", action="store_true", help="print LaTeX tables")
    add("--plot", metavar="FILE", help="also draw a log-log plot (.png, .pdf or .svg)")
    add(
        "-o",
        "--output",
        dest="outputs",
        action="append",
        metavar="FILE",
        help="also write a .csv, .tex, .pdf, .png or .svg file; may repeat",
    )


def labelled_sources(
    sources: list[str], options: argparse.Namespace
) -> tuple[list[str], list[str | None] | None]:
    """The sources before the options and those after a --label, with their labels."""
    if not options.labels:
        return sources, None
    bare = [label for label, *own in options.labels if not own]
    if bare and len(bare) != len(sources):
        raise InputError(
            f"{len(bare)} of the labels stand alone, for {len(sources)} sources before the "
            "options; give one for each, or write --label TEXT before its files"
        )
    grouped = [(source, label) for label, *own in options.labels for source in own]
    labels = [*(bare or [None] * len(sources)), *(label for _, label in grouped)]
    return [*sources, *(source for source, _ in grouped)], labels


def outputs_of(options: argparse.Namespace, sources: list[str]) -> "Outputs":
    from hopl_search.cli.outputs import refuse_to_lose_values
    from hopl_search.files.plotting import check_plot_path
    from hopl_search.files.streams import is_stream
    from hopl_search.files.text import as_path, open_bytes, suffix_of
    from hopl_search.reports.outputs import checked_outputs

    paths = list(options.outputs or ())
    if options.plot is not None:
        check_plot_path(options.plot)
        paths.append(options.plot)
    texts = (text for text in vars(options).values() if isinstance(text, str))
    lists = [text[1:] for text in texts if text.startswith("@")]
    outputs = checked_outputs(paths, options.slopes, [*sources, *lists])
    for path in paths:
        if suffix_of(path) == "csv" and os.path.isfile(as_path(path)) and not is_stream(path):
            with open_bytes(path) as earlier:
                is_own_table = earlier.read(100).startswith(_OWN_HEADERS)
            if not is_own_table:
                refuse_to_lose_values(path)
    return outputs


def print_as_asked(options: argparse.Namespace, panels: "list[Panel]", sheet: "Sheet") -> None:
    """For --csv and --latex."""
    from hopl_search.reports.latex import latex_tables
    from hopl_search.reports.outputs import sheet_text

    print(sheet_text(sheet) if options.csv else latex_tables(panels), end="")
