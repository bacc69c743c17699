"""What a search says of its options, and that its advice works."""

import re
import shlex

import pytest

import hopl_search as hs

pytestmark = pytest.mark.filterwarnings("error::hopl_search.HoplWarning")


@pytest.mark.parametrize(
    "line",
    ["-m 6", "-m 5 --alpha 3", "-m 3 --base 3", "-m 8 --alpha 4 --method fast-cbc"],
)
def test_a_plain_lattice_is_told_its_precision(cli, line):
    line = f"search -s 2 --no-antithetic {line} --json"
    status, _, err = cli(line)
    assert (status, "needs alpha * m" in err) == (0, True)
    advice = shlex.split(err.partition("; give ")[2].partition(",")[0])
    status, _, err = cli(line, *advice)
    assert (status, err) == (0, "")


@pytest.mark.parametrize("given", [{"degree": 6}, {"modulus": 67}, {"antithetic": True}])
def test_a_chosen_or_sufficient_degree_is_quiet(given):
    assert hs.search(**{"dimension": 2, "m": 6, "antithetic": False} | given).degree == 6


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"m": 4, "modulus": 17},
        {"m": 4, "modulus": 19, "degree": 5},
        {"m": 4, "method": "cbc", "seed": 1},
        {"m": 4, "method": "random", "min_m": 2},
        {"m": 4, "method": "fast-cbc", "evaluator": "dual-net", "max_weight": 5},
        {"m": 20, "degree": 40, "method": "fast-cbc"},
        {"m": 20, "degree": 40, "method": "korobov"},
    ],
)
def test_errors_name_keywords_in_python_and_flags_on_the_command_line(cli, options):
    with pytest.raises(hs.InputError, match=r"`\w+") as refusal:
        hs.search(dimension=2, **options)
    assert not re.search(r" --?[a-z]", str(refusal.value))
    flags = [word for key, value in options.items() for word in (flag_of(key), value)]
    assert "`" not in cli.refusal("search -s 2", *flags)


def flag_of(key):
    return "-m" if key == "m" else "--" + key.replace("_", "-")


@pytest.mark.parametrize("method", ["cbc", "random-cbc", "korobov", "random"])
def test_a_cut_off_that_cannot_rank_is_reported_once(method):
    options = {"dimension": 3, "m": 3, "method": method, "evaluator": "dual-net"}
    options |= {"samples": 7} if "random" in method else {}
    with pytest.warns(hs.HoplWarning, match="`max_weight=2` holds no dual vector") as caught:
        hs.search(max_weight=2, **options)
    assert len(caught) == 1
    hs.search(max_weight=9, **options)
