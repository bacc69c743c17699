"""Learn each input's importance and smoothness from a model's values at a pilot's rows."""

import argparse
import shlex

from hopl_search.basics.errors import InputError, warn
from hopl_search.basics.escapes import printable
from hopl_search.cli import options as shared


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("pilot", help="the file that `pilot` wrote")
    shared.add_values(parser, "the pilot file")
    add("-o", "--output", metavar="FILE", help="save the profile, for `search --profile`")
    add("--plot", metavar="FILE", help="also draw the importance (.png, .pdf or .svg)")
    shared.add_json(parser)


def run(options: argparse.Namespace) -> bool:
    from hopl_search.cli.printing import print_json
    from hopl_search.cli.simulators import account_of, print_account
    from hopl_search.files.plotting import check_plot_path
    from hopl_search.files.writing import check_writable, real_path
    from hopl_search.integration.drivers.files.designs import Pilot
    from hopl_search.integration.drivers.files.values import read_results
    from hopl_search.integration.planning.profile.from_values import fit_values

    outputs = [path for path in (options.output, options.plot) if path is not None]
    for path in outputs:
        check_writable(path, options.pilot, options.values)
    if len(set(map(real_path, outputs))) < len(outputs):
        raise InputError("`output` and `plot` name the same file; give each its own")
    if options.plot is not None:
        check_plot_path(options.plot)
    pilot, table = read_results(options.pilot, options.values, Pilot)
    names = pilot.names if pilot.inputs else None
    profile = fit_values(pilot.dimension, pilot.seed, table.values.astype(float), names)
    if options.output is not None:
        profile.save(options.output)
    if options.plot is not None:
        profile.plot(options.plot)
    if not profile.informative:
        warn(
            "the values are constant or look like noise, so all inputs count alike. Check that "
            f"they are the model's values at the rows of {options.pilot}, in that order"
        )
    if options.json:
        record = profile.to_json() | {
            "names": pilot.names,
            "importance": profile.importance.tolist(),
        }
        keys = ("dimension", "evaluations", "informative", "names", "importance", "smoothness")
        print_json({key: record[key] for key in keys} | {"read": account_of(table)})
    else:
        print(profile)
        print_account(table)
        if options.output is not None:
            saved = printable(shlex.quote(options.output))
            print(
                "\nsaved the profile. Build a rule for it, with as many points as you can afford:"
            )
            print(f"hopl-search search --profile {saved} --points 2^12 -o rule.json")
    return True
