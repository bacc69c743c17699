from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from helpers import close
from spectra import random_profile, random_spectrum, sums_by_syndrome

import hopl_search as hs
from hopl_search.searches.fitted import coordinate, rows
from hopl_search.searches.fitted.late_rows import late_rows
from hopl_search.searches.fitted.net import fitted_net
from hopl_search.searches.planning import plan_search


@pytest.mark.parametrize("antithetic", [False, True])
@pytest.mark.parametrize("targets", [{3: 1.0}, {2: 3.0, 3: 1.0}])
def test_each_row_is_the_best_of_all(targets, antithetic, monkeypatch):
    # Short tables, so that coordinates also outgrow them.
    monkeypatch.setattr(coordinate, "TABLE_DIGITS", 1 + antithetic)
    spectrum, choices = random_spectrum(3, seed=5), rows.Choices.none(3, len(targets))
    scans = rows.RowSearch(spectrum, targets, choices, antithetic).rounds()

    def variances(chosen):
        sums = sums_by_syndrome(spectrum, chosen, 8)
        return np.array([sums[:: 1 << width].sum() for width in targets])

    chosen = [[], [], []]
    for _ in range(8):
        next(scans)
        (j,) = np.flatnonzero(choices.scanned != [len(own) for own in chosen])
        scores = {
            row: variances([own + [row] * int(i == j) for i, own in enumerate(chosen)])
            @ [1 / target for target in targets.values()]
            for row in range(antithetic, 8, 1 + antithetic)
        }
        chosen[j].append(choices.rows[j, len(chosen[j])])
        assert scores[chosen[j][-1]] == close(min(scores.values()), 1e-7)
    assert choices.variances == close(variances(chosen), 1e-7)


def test_rows_without_a_scan_cost_next_to_nothing(monkeypatch):
    profile = random_profile(6)
    quick = fitted_net(profile, 7)
    monkeypatch.setattr(rows, "_NEGLIGIBLE", 0)
    thorough = fitted_net(profile, 7)
    assert not np.array_equal(quick.matrices, thorough.matrices)
    assert profile.figure(quick) == close(profile.figure(thorough), Decimal("0.01"))


def test_late_rows_are_good_and_independent_at_every_level():
    scores = np.random.default_rng(0).random(1024)
    chosen = [1, 3, *late_rows([1, 3], scores, seed=0)]
    assert len(chosen) == 52
    assert scores[chosen[2:]].max() < 0.15
    for width in range(2, 11):
        digits = np.bitwise_count(np.arange(2**width)[:, None] & chosen[:width]) & 1
        assert len(np.unique(digits, axis=0)) == 2**width


def test_coordinates_that_may_not_outgrow_their_tables_stop_there(monkeypatch):
    monkeypatch.setattr(coordinate, "TABLE_DIGITS", 4)
    monkeypatch.setattr(rows, "deep_coordinates", lambda width: 2)
    profile, choices = random_profile(5), rows.Choices.none(5, 1)
    list(rows.RowSearch(profile.spectrum, {6: 1.0}, choices, False).rounds())
    assert choices.finished.all()
    assert set(np.flatnonzero(choices.scanned > 4)) == set(np.argsort(profile.importance)[-2:])


def test_every_level_of_an_embedded_net_is_near_its_own_net():
    profile = random_profile(5)
    embedded, single = fitted_net(profile, 8, min_m=5), fitted_net(profile, 8)
    for m in range(5, 9):
        assert profile.figure(embedded.select(m=m)) < 4 * profile.figure(fitted_net(profile, m))
    assert profile.figure(single.select(m=5)) > 4 * profile.figure(embedded.select(m=5))


@pytest.mark.parametrize("antithetic", [False, True])
def test_it_is_a_rule_like_any_other(cli, antithetic):
    profile = random_profile(4)
    profile.save("profile.json")
    flag = " --antithetic" * antithetic
    cli.ok(f"search --profile profile.json --points 2^6 --min-m 4 -o rule.json{flag}")
    rule = hs.load("rule.json")
    assert rule == hs.search(profile=profile, points=64, min_m=4, antithetic=antithetic, jobs=1)
    assert (rule.size, rule.method, rule.vector, rule.criterion) == (64, "fitted", None, profile)
    assert rule.bound == close(hs.evaluate(rule.net, weights=profile.importance).bound, 0.01)
    assert rule.select(dimension=2, m=4).criterion == profile.first(2)
    assert cli.json("tables verify rule.json")["verified"] == 1
    assert profile.figure(rule.net) < profile.figure(hs.sobol(4, 6)) / 5


def test_the_short_route_gives_the_net_of_the_search():
    profile = random_profile(3)
    for m in (1, 5):
        expected = hs.search(profile=profile, m=m, min_m=1).net
        assert np.array_equal(fitted_net(profile, m, min_m=1).matrices, expected.matrices)


def test_a_batch_finds_the_profile_beside_its_file(cli):
    Path("jobs").mkdir()
    random_profile(3).save("jobs/profile.json")
    Path("jobs/batch.toml").write_text('[[search]]\nprofile = "profile.json"\nm = 4\n')
    cli.ok("batch jobs/batch.toml -o table.json --jobs 1")
    (rule,) = hs.load_table("table.json")
    assert rule.rows == hs.search(profile="jobs/profile.json", m=4).rows


def test_an_interrupted_search_resumes_within_a_level(monkeypatch):
    options, scans, scan = (
        {"profile": random_profile(12), "m": 6, "min_m": 5},
        [],
        rows.RowSearch._scan,
    )

    def counted(*arguments):
        scans.append(arguments[-1])
        if len(scans) == stop:
            raise KeyboardInterrupt
        return scan(*arguments)

    monkeypatch.setattr(rows.RowSearch, "_scan", counted)
    stop = None
    expected = hs.search(**options)
    stop, scans = len(scans) - 1, []
    with pytest.raises(KeyboardInterrupt):
        hs.search(checkpoint="progress", **options)
    stop, scans = None, []
    assert hs.search(checkpoint="progress", **options) == expected
    assert 0 < len(scans) <= 65
    assert min(scans) >= 64


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"base": 3}, "needs base 2"),
        ({"dimension": 2}, "has 3 inputs"),
        ({"m": 33}, "memory"),
        ({"m": 40}, "2\\^34"),
        ({"profile": 3}, "a profile or its file"),
        ({"profile": None, "method": "fitted"}, "give `profile`"),
        ({"method": "cbc"}, "`profile` has no effect"),
        *(({key: 3}, f"`{key}` has no effect") for key in ("weights", "alpha", "modulus", "seed")),
    ],
)
def test_bad_options_are_refused_before_any_work(options, cause):
    with pytest.raises(hs.InputError, match=cause):
        plan_search({"profile": random_profile(3), "m": 5, **options})
