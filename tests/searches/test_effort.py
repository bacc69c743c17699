"""More work for a smaller figure: never worse, and the same on any cores and after a pause."""

import brute
import numpy as np
import pytest
from helpers import close

import hopl_search as hs
from hopl_search.criteria.bound.chains import Chains
from hopl_search.searches.planning import plan_search
from hopl_search.searches.rows import effort, refining
from hopl_search.searches.rows.passes import build_pass

pytestmark = pytest.mark.filterwarnings("ignore::hopl_search.HoplWarning")
SEARCHES = [
    {"alpha": 3, "weights": 0.1},
    {"criterion": "P4", "weights": 0.1},
    {"criterion": "IA2", "interlacing": 2},
    {"criterion": "WAFOM-digitwise", "weights": 0.3},
    {"criterion": "P4", "weights": 0.1, "order_weights": "l!"},
    {"criterion": "P4", "weights": 0.1, "base": 3, "m": 5},
    {"criterion": "P4", **brute.weight_kinds(7, 2)["projection-dependent"]},
]


def build(**options):
    return hs.search(**{"dimension": 7, "m": 8, "method": "row-by-row", **options})


def figures(rule):
    return [rule.criterion.figure(rule.net.select(m=m)) for m in range(rule.min_m, rule.m + 1)]


@pytest.mark.parametrize("options", SEARCHES, ids=lambda options: str(options)[:60])
def test_more_effort_is_never_worse_and_soon_better(options):
    rules = [build(effort=each, **options) for each in (1, 2, 4, 6, 8, 11, 17)]
    found = [figures(rule)[0] for rule in rules]
    assert (found, found[-1] < found[0]) == (sorted(found, reverse=True), True)
    assert rules[0] == build(**options)
    assert rules[-1].bound == close(hs.evaluate(rules[-1]).bound)
    assert len({rows[0] for rows in rules[-1].rows}) == 7


@pytest.mark.parametrize("options", SEARCHES[:5], ids=str)
def test_choosing_again_gains_by_itself_and_no_level_loses(options):
    for levels in ({}, {"min_m": 7}):
        plan = plan_search({"dimension": 7, "m": 8, "method": "row-by-row", **options, **levels})
        first = build_pass(plan, 1, chosen=[], random=np.random.PCG64(1))
        again = refining.refined(plan, first, 6, np.random.PCG64(0), 1)
        assert all(map(lambda new, old: new <= old, again.values, first.values))
        assert again.values != first.values


def test_halving_gives_each_factor_all_the_others(monkeypatch):
    class Listed:
        free, fixed, absorbing, choosing = list(range(2, 13)), [0, 1], 0.0, 1.0

        def __init__(self):
            self.held, self.seen = [], []

        def save(self):
            return list(self.held)

        def restore(self, saved):
            self.held = list(saved)

        def absorb(self, factors):
            self.held += factors

        def choose_again(self, factor, detours):
            assert sorted([*self.held, factor]) == list(range(13))
            self.seen.append(factor)

    monkeypatch.setattr(refining, "MOST_HALVINGS", 2)
    refining._Rounds(factors := Listed(), work=14).run(None)
    assert factors.seen == [*range(2, 13), 2, 3, 4]


def test_the_work_follows_the_effort(monkeypatch):
    assert [sum(trial.work for trial in effort.trials(each)) for each in range(1, 40)] == [
        *range(39)
    ]
    rows, take = [], Chains.take
    monkeypatch.setattr(Chains, "take", lambda *given: rows.append(take(*given)))
    build(dimension=20, criterion="P2")
    once = len(rows)
    build(dimension=20, criterion="P2", effort=16)
    assert 16 <= len(rows) / once - 1 < 32


def test_the_seed_decides_the_rule_and_the_cores_do_not(monkeypatch):
    options = {"effort": 12, **SEARCHES[2]}
    alone = build(jobs=1, **options)
    monkeypatch.setattr(effort, "_SECONDS_WORTH_PROCESSES", 0)
    monkeypatch.setattr(effort, "refined", None)  # Only other processes can run the trials now.
    assert build(jobs=2, **options) == alone
    assert build(jobs=2, seed=1, **options).rows != alone.rows


def test_an_interrupted_effort_resumes_with_its_trials(monkeypatch):
    options = {"effort": 16, "jobs": 1, **SEARCHES[1]}
    expected, begun, run_trial = build(**options), [], effort.run_trial

    def interrupted(plan, first, trial, jobs):
        begun.append(trial.number)
        if begun == [0, 1, 2, 3]:
            raise KeyboardInterrupt
        return run_trial(plan, first, trial, jobs)

    monkeypatch.setattr(effort, "run_trial", interrupted)
    with pytest.raises(KeyboardInterrupt):
        build(checkpoint="progress", **options)
    assert build(checkpoint="progress", **options) == expected
    assert begun[4:] == [3, 4, 5, 6, 7]


def test_an_extension_keeps_its_rows_and_a_prefix_loses_the_proof():
    rule = build(effort=8, seed=3, **SEARCHES[0])
    longer = hs.search(extend=rule, dimension=9)
    assert (longer.rows[:7], longer.strategy) == (rule.rows, rule.strategy)
    assert hs.search(extend=rule, dimension=9, effort=1).bound >= longer.bound
    assert hs.evaluate(longer).guarantee.proof == "row-by-row"
    assert hs.evaluate(rule, dimension=6).guarantee is None


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--effort 8", "give --method row-by-row"),
        ("--effort 8 --method fast-cbc", "give --method row-by-row"),
        ("--criterion WAFOM-digitwise --method fast-cbc", "take the --method row-by-row"),
        ("--effort 0 --method row-by-row", "at least 1"),
        ("--effort 10^8 --method row-by-row", "the limit is a day; give at most --effort"),
        ("--seed 1 --method row-by-row", "without an --effort above 1"),
    ],
)
def test_an_effort_that_cannot_serve_is_refused(cli, flags, cause):
    assert cause in cli.refusal(f"search -s 20 -m 14 {flags}")
