"""Pickling, memory, cut-offs and arguments at the edges of ordinary use."""

import os
import pickle
import tracemalloc
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import close

import hopl_search as hs

pytestmark = pytest.mark.filterwarnings("error::hopl_search.HoplWarning")
LATTICE = {"m": 3, "modulus": 11, "vector": [1, 3, 5]}


def copied(value):
    return pickle.loads(pickle.dumps(value))


def squares(x):
    return (x**2).sum(axis=1)


@pytest.mark.parametrize("name", ["f1", "f2", "f3"])
def test_integrands_pickle(rule, name):
    f = hs.integrand(name, dimension=5)
    assert np.array_equal(copied(f)(rule.points()), f(rule.points()))


def test_results_pickle(rule):
    plain = [
        rule,
        hs.integrate(squares, rule),
        hs.average_bound(dimension=2, m=3),
        hs.convergence(squares, dimension=2, points=8),
        next(hs.dual(rule)),
    ]
    assert copied(plain) == plain
    evaluation = hs.evaluate(rule, worst_case=True)
    assert copied(evaluation).worst_case_error == evaluation.worst_case_error
    assert copied(hs.compare(rule))[0].rules == [rule]
    assert np.array_equal(hs.points(copied(rule.net)), rule.points())


def test_generators_pickle_with_their_shift_and_their_warning(rule):
    for generator, method in ((hs.Engine(rule), "random"), (hs.to_qmcpy(rule), "gen_samples")):
        with pytest.warns(hs.HoplWarning, match="no good rule"):
            getattr(copied(generator), method)(64)
        draws = [getattr(each, method)(rule.size) for each in (copied(generator), generator)]
        assert np.array_equal(*draws)


@pytest.mark.parametrize("chunk_size", [16, None])
def test_the_memory_of_integration_does_not_grow_with_the_points(chunk_size):
    def peak(m):
        net, field = hs.sobol(1, m), np.ones(8192)
        tracemalloc.start()
        try:
            hs.integrate(lambda x: x * field, net, replications=2, chunk_size=chunk_size)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(11) < 1.2 * peak(9)


def test_many_chunks_are_summed_to_the_last_digit():
    # Added one by one, 1024 tenths are wrong from the 14th digit on.
    found = hs.integrate(lambda x: np.full(len(x), 0.1), hs.sobol(1, 10), chunk_size=1)
    assert found.estimate == close(0.1, 2**-52)


def test_a_report_names_a_precision_other_than_the_degree(cli, rule_file):
    Path("lattice.txt").write_text("# plattice\n2\n1\n2\n7\n1\n")
    assert cli.json("evaluate lattice.txt")["precision"] > 50
    assert "precision" not in cli.json("evaluate rule.json")


def test_values_that_change_their_shape_are_refused(rule):
    with pytest.raises(hs.InputError, match="one shape"):
        hs.integrate(lambda x: x @ x.T, rule, chunk_size=255)


def test_a_cut_off_claims_no_digits(cli):
    estimate = hs.evaluate(**LATTICE, evaluator="dual-net", max_weight=12)
    assert 0 < estimate.bound < 0.99 * hs.evaluate(**LATTICE).bound
    assert estimate.digits == 0
    with pytest.warns(hs.HoplWarning, match="`max_weight=2` holds no dual vector"):
        assert hs.evaluate(**LATTICE, evaluator="dual-net", max_weight=2).digits == 0
    line = "evaluate -m 3 --modulus 11 --vector 1,3,5 --evaluator dual-net --max-weight 2"
    assert "--max-weight 2 holds no dual vector" in cli(line).err


def test_convergence_takes_one_source_as_it_takes_a_list(rule, rule_file):
    def errors(rules):
        result = hs.convergence(squares, dimension=2, exact=2 / 3, points=256, rules=rules)
        return [curve.errors for curve in result.curves[3:]]

    listed = errors(["rule.json"])
    assert len(listed) == 1
    assert errors("rule.json") == errors(Path("rule.json")) == errors(rule) == listed


@pytest.mark.parametrize("name", [os.fsdecode(b"caf\xe9"), "\x1b[31mred", "$\\oops$"], ids=ascii)
def test_odd_names_are_escaped_in_plots_and_tables(cli, rule, name):
    rule.save(name)
    out = cli.ok("convergence --integrand f1 -s 2 --points 256 --csv --plot p.svg", name)
    assert out.replace("\n", "").isprintable()
    assert out.count("\n") == 1 + 3 * 7 + 1
    assert ElementTree.parse("p.svg").getroot().tag.endswith("svg")


def test_convergence_states_its_true_cost_first(capsys, rule):
    counts, notices = [], []

    def counted(x):
        notices.append(capsys.readouterr().err)
        counts.append(len(x))
        return squares(x)

    hs.convergence(counted, dimension=2, points=2**11, rules=rule)
    assert f"evaluated at {sum(counts):,} points" in notices[0]
    hs.convergence(squares, dimension=2, points=16)
    assert "".join(notices[1:]) + capsys.readouterr().err == ""
