"""Options that several commands share. An option that is not given stays None."""

import argparse
from collections.abc import Iterable
from typing import Any, NoReturn

from hopl_search.basics.errors import InputError

SOURCE_KEYS = ("dimension", "m", "antithetic", "entry")


class _StoreOnce(argparse.Action):
    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        if getattr(namespace, self.dest) not in (None, values):
            parser.error(f"{option_string} is given twice; keep one")
        setattr(namespace, self.dest, values)


class Parser(argparse.ArgumentParser):
    """Reports in one line, takes no abbreviations, and lets no option override itself."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        self.register("action", None, _StoreOnce)
        # The innermost parser wins, and its flags are the ones that messages name.
        self.set_defaults(command=self)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> tuple[Any, list[str]]:
        """Files may follow an option, if the default `files_go_to` names their argument."""
        options, others = super().parse_known_args(args, namespace)
        name = self.get_default("files_go_to")
        if name and not any(word.startswith("-") for word in others):
            setattr(options, name, [*getattr(options, name), *others])
            return options, []
        return options, others

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def whole(text: str) -> int:
    from hopl_search.reading.expression import whole_number

    try:
        return whole_number("it", text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def real(text: str) -> float:
    from hopl_search.reading.expression import Expression

    try:
        return float(Expression(text).value())
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def given(options: argparse.Namespace, *groups: Iterable[str]) -> dict[str, Any]:
    """The options of these names that the user gave, as keywords."""
    values = {key: getattr(options, key) for group in groups for key in group}
    return {key: value for key, value in values.items() if value is not None}


def add_size(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-s", "--dimension", type=whole, metavar="S", help="the number of coordinates"
    )
    parser.add_argument("-m", type=whole, help="the rule has b^(m+1) points with antithetics")
    parser.add_argument(
        "--points", metavar="N", help="the number of points, such as 2^20, in place of -m"
    )
    parser.add_argument("--base", type=whole, metavar="B", help="a prime (default 2)")
    add_alpha(parser)


def add_alpha(parser: argparse.ArgumentParser, default: str = "2") -> None:
    parser.add_argument("--alpha", type=whole, help=f"the smoothness, 2 to 16 (default {default})")


def add_degree(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--degree",
        metavar="N",
        help="of the modulus: a number, or a formula in m and alpha (default 'ceil(alpha*m/2)')",
    )


def add_weights(
    parser: argparse.ArgumentParser, default: str = "j^-2"
) -> "argparse._ActionsContainer":
    group = parser.add_argument_group(
        "weights", "Each is a formula, a list such as 1,0.25,0.1 or @file."
    )
    group.add_argument(
        "--weights", metavar="W", help=f"gamma_j, a formula in j (default {default})"
    )
    group.add_argument(
        "--order-weights",
        metavar="W",
        help="Gamma_l, a formula in l such as (l!)^2; POD with --weights",
    )
    group.add_argument(
        "--spod-weights", metavar="W", help="gamma_j,nu for SPOD, a formula in j and nu or @file"
    )
    group.add_argument(
        "--projection-weights",
        metavar="W",
        help="sets with their weights: '1,2: 0.5; 3: 1' or @file",
    )
    return group


def add_beta(weights: "argparse._ActionsContainer") -> None:
    weights.add_argument(
        "--beta", metavar="W", help="beta_j of a parametric PDE, which gives its SPOD weights"
    )


def add_construction(parser: argparse.ArgumentParser) -> None:
    """How a search makes its rule: all its flags but sizes, weights, --extend and --seed."""
    add_antithetic(parser, "on for B, off for another criterion")
    add_degree(parser)
    add = parser.add_argument
    add(
        "--precision",
        type=whole,
        metavar="R",
        help="digits of a coordinate; a lattice then has degree m for every alpha (try 52)",
    )
    add(
        "--modulus",
        metavar="P",
        help="irreducible: 1033 or 'x^10 + x^3 + 1' (default: the smallest primitive, or with "
        "--precision the best of 16 random ones)",
    )
    add(
        "--moduli",
        type=whole,
        metavar="K",
        help="keep the best rule over K such moduli",
    )
    add(
        "--min-m",
        type=whole,
        metavar="K",
        help="an embedded rule, good at every level from K to m",
    )
    add("--profile", metavar="FILE", help="build the net for this profile, which `fit` wrote")
    add_criterion(parser)
    add(
        "--method",
        help="for a lattice: auto (default), fast-cbc, cbc, random-cbc, random, korobov or "
        "exhaustive. For a net with a smaller figure: row-by-row",
    )
    add(
        "--effort",
        type=whole,
        metavar="E",
        help="for row-by-row: spend about E passes on a smaller figure (default 1)",
    )
    add(
        "--samples",
        type=whole,
        metavar="R",
        help="candidates that a sampled method draws (default 256)",
    )
    add("--allow-repeats", action="store_true", default=None, help="let components be equal")
    add(
        "--lookahead",
        action="store_true",
        default=None,
        help="a CBC that provably meets the existence bound",
    )
    add_evaluator(parser)


def add_criterion(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--criterion",
        metavar="NAME",
        help="the figure to minimise, such as P2, R, IA3 or t-max:2 (default: B, "
        "or DKLNS with --interlacing)",
    )
    parser.add_argument(
        "--interlacing", type=whole, metavar="D", help="a coordinate interlaces D components"
    )
    parser.add_argument(
        "--walsh-constant", type=real, metavar="C", help="in place of DKLNS's own, such as 0.1"
    )


def add_antithetic(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--antithetic",
        action=argparse.BooleanOptionalAction,
        help=f"b-adic antithetics (default: {default})",
    )


def add_source(parser: argparse.ArgumentParser, *, optional: bool = False) -> None:
    parser.add_argument(
        "source",
        nargs="?" if optional else None,
        help="a rule, a table, another tool's file, a shipped table's name, or general",
    )
    parser.add_argument(
        "-s", "--dimension", type=whole, metavar="S", help="use the first S coordinates"
    )
    parser.add_argument(
        "-m", type=whole, help="use the first M columns; in a table, the rule for M"
    )
    parser.add_argument("--entry", metavar="NAME", help="the rule of this name in a table")
    add_antithetic(parser, "as the source stands")


def add_evaluator(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--evaluator", metavar="E", help="point-sum (default), or dual-net for a lower estimate"
    )
    add_max_weight(parser, "for --evaluator dual-net")


def add_max_weight(parser: argparse.ArgumentParser, remark: str) -> None:
    parser.add_argument(
        "--max-weight", type=whole, metavar="W", help=f"the cut-off in Dick's weight, {remark}"
    )


def add_inputs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--inputs",
        metavar="FILE",
        help="TOML with each input's name, and its range or distribution (default: the unit cube)",
    )


def add_values(parser: argparse.ArgumentParser, rows: str) -> None:
    parser.add_argument(
        "values",
        nargs="?",
        help=f"the model's value for each row, in order (default: a column added to {rows})",
    )


def add_jobs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--jobs", type=whole, metavar="K", help="the cores to use (default: all)")


def add_json(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")
