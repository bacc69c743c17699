"""Write the rows at which to run a model, so that `fit` can learn which inputs matter."""

import argparse

from hopl_search.basics.errors import InputError
from hopl_search.cli import options as shared


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-s", "--dimension", type=shared.whole, metavar="S", help="the number of inputs")
    shared.add_inputs(parser)
    add(
        "--evaluations",
        type=shared.whole,
        metavar="N",
        help="the number of rows, a power of 2 from 256 to 2^16 (default 1024)",
    )
    add("--seed", type=shared.whole, help="of the random points (default 0)")
    add("-o", "--output", metavar="FILE", help="a CSV file (default: standard output)")


def run(options: argparse.Namespace) -> bool:
    from hopl_search.basics import limits
    from hopl_search.basics.checks import dimension_count, integer
    from hopl_search.cli.simulators import write_for_simulator
    from hopl_search.files.writing import check_writable
    from hopl_search.integration.drivers.files.designs import Pilot
    from hopl_search.integration.inputs.input_files import read_inputs
    from hopl_search.integration.planning.profile.pilot import PILOT_SIZE, pilot_size

    if options.dimension is None and options.inputs is None:
        raise InputError("give the number of inputs with `dimension`, or list them with `inputs`")
    inputs = () if options.inputs is None else read_inputs(options.inputs, options.dimension)
    pilot = Pilot(
        dimension=dimension_count(len(inputs) or options.dimension),
        inputs=inputs,
        seed=integer("seed", options.seed or 0, 0, limits.MAX_SEED),
        size=pilot_size(PILOT_SIZE if options.evaluations is None else options.evaluations),
    )
    if options.output is not None:
        check_writable(options.output, options.inputs)
    write_for_simulator(pilot, options.output, if_too_large="ask for fewer `evaluations`")
    return True
