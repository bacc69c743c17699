from pathlib import Path

import pytest

import hopl_search as hs
from hopl_search.batches.batch_file import read_jobs
from hopl_search.searches.planning import plan_search


@pytest.mark.parametrize(
    ("formula", "degree"),
    [
        ("alpha*m", 24),
        ("α * m", 24),
        ("m + 2", 10),
        ("2^4", 16),
        ("ceil(1.3*m)", 11),
        ("floor(1.3*m)", 10),
        # In decimals these lie just beside an integer.
        ("m/3*alpha", 8),
        ("ceil(m/3*alpha)", 8),
        ("floor((m+2)/3*alpha)", 10),
    ],
)
def test_a_formula_is_the_search_of_its_value(formula, degree):
    size = {"dimension": 2, "m": 8, "alpha": 3}
    plans = [plan_search({**size, "degree": given}) for given in (formula, degree)]
    assert plans[0].fingerprint() == plans[1].fingerprint()
    for bound in (hs.existence_bound, hs.average_bound):
        assert bound(**size, degree=formula) == bound(**size, degree=degree)


def test_the_commands_take_a_formula(cli):
    assert cli.json("search -s 2 --points 16 --no-antithetic --degree alpha*m")["degree"] == 8
    assert cli.json("bound -s 2 --points 16 --degree alpha*m")["degree"] == 6
    assert cli.json("search -s 2 -m 3 --modulus 67 --degree 2*m")["modulus"] == 67


@pytest.mark.parametrize(
    "command", ["search -s 2 -m 5", "bound -s 2 -m 5", "convergence --integrand f1 --points 64"]
)
@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("3*m/2", "as in 'ceil(3*m/2)'"),
        ("m-1", "n ≥ m"),
        ("10^9999*m", "at most 62"),
        ("2m", "such as * is missing"),
        ("n", "Use numbers, m, alpha"),
        ("__import__('os')", "not allowed"),
        ("m/0", "undefined"),
    ],
)
def test_a_formula_without_a_degree_is_refused(cli, command, formula, cause):
    message = cli.refusal(command, "--degree", formula)
    assert ("--degree" in message, cause in message) == (True, True)


def jobs_with(degree):
    Path("jobs.toml").write_text(f'[[search]]\nname = "a"\ns = 2\nm = "3..4"\ndegree = {degree}')
    return {job.name: job.plan.degree for job in read_jobs("jobs.toml")}


def test_a_batch_takes_formulas_among_numbers():
    assert jobs_with('["2*m", "2^2", "m + 1", "ceil(3*m/2)"]') == {
        "a-m3-degree_2m": 6,
        "a-m3-degree4": 4,
        "a-m3-degree_m+1": 4,
        "a-m3-degree_4": 5,
        "a-m4-degree_2m": 8,
        "a-m4-degree4": 4,
        "a-m4-degree_m+1": 5,
        "a-m4-degree_4": 6,
    }
    with pytest.raises(hs.InputError, match=r"job a-m3: .* gives 4\.5 at m = 3"):
        jobs_with('"3*m/2"')
    with pytest.raises(hs.InputError, match="one by one"):
        jobs_with('"m..2*m"')
