"""Write the points of a rule or net."""

import argparse
from typing import TYPE_CHECKING

from hopl_search.basics.errors import InputError, quoted, warn
from hopl_search.cli import options as shared

if TYPE_CHECKING:
    from hopl_search.integration.inputs.named_inputs import NamedInput
    from hopl_search.storage.sources import Source

_FEWER = "ask for fewer points with `m` or `stop`, or fewer dimensions with `dimension`"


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
    add("--points", type=shared.whole, metavar="N", help="how many, such as 2^10, for --stop")
    add(
        "--shift-seed",
        "--seed",
        type=shared.whole,
        metavar="SEED",
        help="apply a random digital shift",
    )
    add(
        "--replications",
        type=shared.whole,
        metavar="R",
        help="write a runs file for `estimate`: the points under R independent shifts, as CSV",
    )
    shared.add_inputs(parser)
    parser.set_defaults(guards_its_output=True)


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


def _warn_of_other_inputs(source: "Source", inputs: "tuple[NamedInput, ...]") -> None:
    """A fitted rule gives its best coordinates to the inputs that mattered in the pilot."""
    from hopl_search.criteria.profile.profile import Profile

    profile = source.rule and source.rule.built_for
    if not (isinstance(profile, Profile) and profile.names):
        return
    if not inputs:
        warn(
            f"the rule was fitted to named inputs, such as {quoted(profile.names[0])}, but these "
            "rows lie in the unit cube; give `inputs` to write them in the inputs' own units"
        )
    for number, (fitted, given) in enumerate(zip(profile.names, inputs, strict=False), start=1):
        if fitted != given.name:
            warn(
                f"input {number} is {quoted(given.name)}, but the rule was fitted with "
                f"{quoted(fitted)} there. If they differ, keep the pilot's order in `inputs`"
            )
            return


def _write_runs(
    options: argparse.Namespace, source: "Source", indices: range, inputs: "tuple[NamedInput, ...]"
) -> None:
    from hopl_search.basics import limits
    from hopl_search.basics.checks import integer
    from hopl_search.cli.simulators import write_for_simulator
    from hopl_search.generator.shifts import shift_seeds
    from hopl_search.integration.drivers.files.designs import Runs

    count = integer("replications", options.replications, 2, 10**6)
    seed = integer("shift_seed", options.shift_seed or 0, 0, limits.MAX_SEED)
    if not indices:
        raise InputError("there are no points between `start` and `stop`; raise `stop`")
    if options.format not in (None, "csv"):
        raise InputError(
            "`replications` writes CSV, whose comments `estimate` needs; drop `format`"
        )
    runs = Runs(
        dimension=source.net.dimension,
        inputs=inputs,
        net=source.net,
        indices=indices,
        shift_seeds=tuple(shift_seeds(seed, count)),
    )
    _warn_of_prefix(source, indices)
    write_for_simulator(
        runs,
        options.output,
        check_suffix=options.format is None,
        if_too_large="ask for fewer `replications`, or fewer points with `m`",
    )


def _write_points(
    options: argparse.Namespace, source: "Source", indices: range, inputs: "tuple[NamedInput, ...]"
) -> None:
    from hopl_search.generator.points import PointSource
    from hopl_search.storage.point_files import check_room, point_format, save_points

    output, heading = options.output, ""
    file_format = point_format(output, options.format)
    shape = (indices.stop - indices.start, source.net.dimension)
    chunks = PointSource(source.net, options.shift_seed).chunks(None, indices.start, indices.stop)
    if inputs:
        from hopl_search.integration.drivers.files.writing import header_row, with_integers
        from hopl_search.integration.inputs.named_inputs import as_inputs

        laws = as_inputs(inputs)
        if options.shift_seed is None and laws.unbounded.any():
            name = laws.names[laws.unbounded.argmax()]
            raise InputError(
                f"unshifted points include 0, and input {quoted(name)} "
                "is unbounded; give `shift_seed`"
            )
        chunks = map(laws.from_cube, chunks)
        if file_format != "npy":
            is_discrete = [law.is_discrete for law in laws.laws]
            chunks = (with_integers(chunk, is_discrete) for chunk in chunks)
        heading = header_row(laws.names) if file_format == "csv" else ""
    if output is not None:
        check_room(output, shape[0] * shape[1], file_format, _FEWER)
    _warn_of_prefix(source, indices)
    save_points(output, chunks, shape=shape, file_format=file_format, heading=heading)


def _indices(options: argparse.Namespace, source: "Source") -> range:
    from hopl_search.basics.checks import integer, refuse_unused
    from hopl_search.generator.points import index_range
    from hopl_search.storage.general_net import check_draw
    from hopl_search.storage.sources import check_size_was_chosen

    start, stop = options.start or 0, options.stop
    if options.points is not None:
        refuse_unused("beside `points`", stop=stop)
        stop = start + integer("points", options.points, 1)
    if stop is None:
        check_size_was_chosen(source, options.m)
    elif source.is_general and options.m is None and not source.net.antithetic:
        check_draw(source.net.dimension, range(start, max(stop, 0)))
    return index_range(source.net, start, stop)


def run(options: argparse.Namespace) -> bool:
    from hopl_search.cli.outputs import Points, refuse_to_lose_values
    from hopl_search.files.writing import check_writable
    from hopl_search.storage.sources import open_source

    source = open_source(options.source, **shared.given(options, shared.SOURCE_KEYS))
    indices = _indices(options, source)
    inputs: tuple[NamedInput, ...] = ()
    if options.inputs is not None:
        from hopl_search.integration.inputs.input_files import read_inputs

        inputs = read_inputs(options.inputs, source.net.dimension)
    if options.output is not None:
        check_writable(options.output, options.source, options.inputs)
        names = [each.name for each in inputs]
        refuse_to_lose_values(options.output, Points(source.net.dimension, source.net.base, names))
    if inputs or options.replications is not None:
        _warn_of_other_inputs(source, inputs)
    write = _write_points if options.replications is None else _write_runs
    write(options, source, indices, inputs)
    return True
