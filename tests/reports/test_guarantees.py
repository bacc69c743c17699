"""Both proofs of docs/mathematics.md, held against searches and against their own formulas."""

import dataclasses
import itertools
import math

import brute
import pytest
from helpers import close
from hypothesis import given, settings
from hypothesis import strategies as st

import hopl_search as hs
from hopl_search.criteria.bound.dick import weight_sum
from hopl_search.criteria.bound.yardsticks import Yardsticks
from hopl_search.reports.guarantees import guarantee_for

pytestmark = pytest.mark.filterwarnings("ignore::hopl_search.HoplWarning")
LARGEST_M = {2: 7, 3: 4, 5: 3}
ROUNDING = 1 + 1e-9


@st.composite
def searches(draw):
    base, alpha = draw(st.sampled_from([2, 2, 3, 5])), draw(st.integers(2, 3))
    m, dimension = draw(st.integers(1, LARGEST_M[base])), draw(st.integers(1, 6))
    weights = brute.weight_kinds(dimension, alpha)[draw(st.sampled_from(brute.KINDS))]
    if "weights" in weights:
        sizes = st.sampled_from([1e-6, 0.01, 0.3, 1, 10])
        weights["weights"] = draw(st.lists(sizes, min_size=dimension, max_size=dimension))
    return dict(base=base, alpha=alpha, m=m, dimension=dimension, **weights)


def exponents(alpha):
    return [1 / alpha + (1 - 1 / alpha) * step for step in (0.05, 0.3, 0.6, 0.999)]


def yardsticks_of(rule):
    own = {key: getattr(rule, key) for key in ("base", "alpha", "m", "weights", "dimension")}
    return Yardsticks(degree=rule.precision, **own)


@settings(max_examples=150)
@given(searches())
def test_lookahead_meets_the_average_bound_for_every_lambda(options):
    rule = hs.search(**options, lookahead=True)
    for lambda_ in exponents(rule.alpha):
        average = hs.average_bound(**options, lambda_=lambda_).value
        assert rule.bound <= ROUNDING * average
        assert average <= hs.existence_bound(**options, lambda_=lambda_).value
    guarantee = guarantee_for(rule)
    assert (guarantee.proof, guarantee.bound) == ("lookahead", hs.average_bound(**options))


@settings(max_examples=150)
@given(searches(), st.booleans(), st.integers(0, 12))
def test_rows_meet_their_bound_for_every_lambda(options, antithetic, more_rows):
    options["m"] = max(options["m"], 3 - antithetic)
    precision = options["m"] + more_rows
    rule = hs.search(**options, method="row-by-row", antithetic=antithetic, precision=precision)
    for lambda_ in exponents(rule.alpha):
        bound = yardsticks_of(rule).row_by_row(antithetic=antithetic, lambda_=lambda_)
        assert rule.bound <= bound.value
    assert guarantee_for(rule).proof == "row-by-row"


@pytest.mark.parametrize("antithetic", [True, False])
def test_the_bound_for_rows_is_its_formula(antithetic):
    base, alpha, m, rows, lambda_, gammas = 3, 4, 2, 5, 0.9, [0.8, 0.1]
    rule = hs.search(
        base=base,
        alpha=alpha,
        m=m,
        precision=rows,
        dimension=2,
        weights=gammas,
        method="row-by-row",
    )
    # Each further digit of k adds a third as much, so this sum is short of the whole by 1e-3.
    by_delta = [0.0] * base
    for k in range(1, base**9):
        by_delta[brute.delta([k], base)] += base ** (-lambda_ * brute.mu(k, alpha, base))
    constant, peak = brute.walsh_constant(alpha, base), weight_sum(alpha, base)
    chosen = past = 0.0
    for u in brute.subsets(2):
        weight = math.prod(math.sqrt(gammas[j] * constant) for j in u)
        past += weight * peak ** (len(u) - 1) * (rows + 2) / base**rows
        for deltas in itertools.product(range(base), repeat=len(u)):
            if not (antithetic and sum(deltas) % base):
                chosen += weight**lambda_ * math.prod(by_delta[delta] for delta in deltas)
    found = yardsticks_of(rule).row_by_row(antithetic=antithetic, lambda_=lambda_)
    assert found.value == close((2 * chosen / base**m) ** (1 / lambda_) + past, 3e-3)


@pytest.mark.parametrize(("base", "alpha", "rows"), [(2, 2, 1), (2, 2, 6), (2, 4, 3), (5, 2, 2)])
def test_the_terms_past_the_last_row_weigh_no_more_than_the_proof_says(base, alpha, rows):
    within = sum(base ** -brute.mu(k, alpha, base) for k in range(1, base**rows))
    assert 0 < weight_sum(alpha, base) - within <= (rows + 2) / base**rows


def test_the_guarantee_for_rows_falls_at_nearly_the_rate_alpha():
    weights = hs.search(dimension=3, m=3).weights
    small, large = (
        Yardsticks(base=2, alpha=3, m=m, degree=3 * m, weights=weights, dimension=3)
        .row_by_row(antithetic=True)
        .figure
        for m in (400, 401)
    )
    assert 2.9 < math.log2(small / large) < 3


@pytest.mark.parametrize(
    "options",
    [{}, {"precision": 20}, {"method": "row-by-row", "min_m": 3}, {"method": "korobov"}],
)
def test_no_proof_is_claimed_for_other_searches(options):
    assert guarantee_for(hs.search(dimension=3, m=5, **options)) is None


def test_no_proof_is_claimed_for_a_part_of_a_lookahead_or_for_crowded_rows():
    assert guarantee_for(hs.search(dimension=4, m=5, lookahead=True).select(dimension=2)) is None
    assert guarantee_for(hs.search(dimension=20, m=2, method="row-by-row")) is None


def test_the_lowest_level_of_an_embedded_net_is_checked_and_not_proved(cli):
    embedded = hs.search(dimension=3, m=6, min_m=4, method="row-by-row")
    embedded.save("embedded.json")
    embedded.select(m=4).save("level.json")
    hs.search(extend="level.json", dimension=4).save("longer.json")
    for source in ("embedded.json -m 4", "level.json", "longer.json"):
        report = cli.json(f"evaluate {source}")
        assert (report["guarantee"], report["meets_existence_bound"]) == (None, True)
    assert "checked: B is under the existence bound" in cli.ok("evaluate level.json")


def test_a_rule_that_breaks_its_proof_is_an_error():
    rule = hs.search(dimension=3, m=8, method="row-by-row")
    copies = dataclasses.replace(rule, rows=rule.rows[:1] * 3)
    copies = dataclasses.replace(copies, levels=(rule.criterion.of_prefixes(copies.net),))
    with pytest.raises(hs.WorkError, match="is proved for the row-by-row search"):
        hs.evaluate(copies)


def test_every_lattice_is_held_against_the_theorem(cli):
    assert "so this rule has the theorem's guarantee" in cli.ok("search -s 5 -m 8")
    poor = "evaluate -m 14 --modulus 16427 --vector 1,1"
    assert "none, since B is above the existence bound" in cli.ok(poor)
    assert cli.json(poor)["meets_existence_bound"] is False
    cut = cli.json(poor, "--evaluator", "dual-net", "--max-weight", 3)
    assert cut["meets_existence_bound"] is None


def test_a_degree_too_low_for_the_order_states_the_rate_that_is_left(cli):
    status, out, err = cli("search -s 3 -m 6 --alpha 4 --degree m --lookahead")
    assert (status, "n >= alpha m / 2 = 12" in out, "only as N^-2" in err) == (0, True, True)
    assert "rate_note" not in cli.json("search -s 3 -m 6 --alpha 4 --lookahead")
