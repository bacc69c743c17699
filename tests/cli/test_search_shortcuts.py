"""What the command `search` spares itself, against the long way."""

import pytest
from helpers import close, run_python

import hopl_search as hs
from hopl_search.cli.main import _COMMANDS, build_parser
from hopl_search.reports import evaluation


@pytest.fixture
def sums(monkeypatch):
    """The names of the figures that a report sums."""
    names, measure = [], evaluation.measure

    def noting(merits, *rest):
        names.extend(merits)
        return measure(merits, *rest)

    monkeypatch.setattr(evaluation, "measure", noting)
    return names


@pytest.mark.parametrize(
    ("name", "flags", "is_summed_again"),
    [
        ("P2", "", False),
        ("P2", "--antithetic --method random-cbc", False),
        ("P2", "--order-weights l! --moduli 3", False),
        ("P4", "--precision 40", False),
        ("R", "--min-m 5", False),
        ("R", "--base 3", False),
        ("WAFOM", "", False),
        ("IA2", "--interlacing 2", False),
        ("IB", "--interlacing 3", False),
        ("P2", "--method korobov", True),
        # Its sum cancels beyond double-double.
        ("P16", "--weights 1e-30^j", True),
    ],
)
def test_the_figure_shown_is_that_of_a_new_evaluation(cli, sums, name, flags, is_summed_again):
    shown = cli.json(f"search -s 4 -m 7 --criterion {name} {flags} -o r.json")
    assert bool(sums) == is_summed_again
    (anew,) = evaluation.stored_evaluation(hs.load("r.json")).measured
    assert shown["figures"] == {name: close(float(anew.figure), 2e-14)}


@pytest.mark.parametrize("name", [name for names in _COMMANDS.values() for name in names])
def test_a_command_has_the_same_help_without_the_others(name, capsys):
    helps = []
    for parser in (build_parser(), build_parser(name)):
        with pytest.raises(SystemExit):
            parser.parse_args([name, "--help"])
        helps.append(capsys.readouterr().out)
    assert helps[0] == helps[1]


def test_replacing_a_rule_loads_nothing_for_integrals(rule_file):
    run_python(
        "import sys; from hopl_search.cli.main import main\n"
        "assert main('search -s 2 -m 4 -o rule.json'.split()) == 0\n"
        "assert not {'hopl_search.integration', 'hopl_search.cli.integrate'} & set(sys.modules)"
    )
