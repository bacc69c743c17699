"""The warning of a criterion that is too heavy to guide a search."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import hopl_search as hs

PDE = {"dimension": 20, "m": 12, "interlacing": 2, "beta": "0.5*j^-2"}


def remedy(call, **options):
    with pytest.warns(hs.HoplWarning) as notes:
        call(**options)
    (text,) = (str(note.message) for note in notes if "too heavy" in str(note.message))
    return float(re.search(r"(?:constant=|weight by )([\d.e+-]+)", text)[1])


def test_the_advised_walsh_constant_mends_the_rule_for_a_pde():
    def error(rule):
        slopes = 0.5 * np.arange(1.0, 21) ** -2
        return np.std([np.mean(1 / (1 + rule.points(shift_seed=i) @ slopes)) for i in range(8)])

    constant = remedy(hs.search, **PDE)
    with warnings.catch_warnings(action="error"):
        advised = hs.search(**PDE, walsh_constant=constant)
    with warnings.catch_warnings(action="ignore"):
        assert error(advised) < error(hs.search(**PDE)) / 30


@pytest.mark.filterwarnings("ignore:coordinate")
@pytest.mark.parametrize(
    "weights",
    [
        lambda factor: {"weights": 10 * factor},
        lambda factor: {"weights": 10 * factor, "method": "row-by-row"},
        lambda factor: {"weights": factor, "order_weights": "l!"},
        lambda factor: {"spod_weights": 10 * factor * np.ones((6, 2))},
        lambda factor: {"projection_weights": {(1,): factor, (1, 2): 1e8 * factor**2}},
        lambda factor: {"weights": 10 * factor, "criterion": "P2"},
        lambda factor: {"weights": factor, "criterion": "IA3", "interlacing": 3},
    ],
)
def test_the_advised_factor_ends_the_warning(weights):
    factor = remedy(hs.search, dimension=6, m=8, **weights(1.0))
    with warnings.catch_warnings(action="error"):
        hs.search(dimension=6, m=8, **weights(factor))


@pytest.mark.parametrize(
    "options",
    [
        {"dimension": 1000, "m": 3},
        {"dimension": 100, "m": 4, "criterion": "P2"},
        {"dimension": 50, "m": 10, "weights": "j^-4", "order_weights": "(l!)^2"},
        {"dimension": 3, "m": 2, "weights": 1},
        {"dimension": 5, "m": 5, "weights": 100, "criterion": "t-max:2", "samples": 2},
    ],
)
def test_sound_use_is_quiet(options):
    with warnings.catch_warnings(record=True, action="always") as notes:
        hs.search(**options)
    assert not any("too heavy" in str(note.message) for note in notes)


def test_stored_rules_batches_and_convergence_warn_too(cli):
    assert remedy(hs.precomputed, dimension=20, m=10, interlacing=2, beta="0.2*j^-2") < 4.5
    Path("jobs.toml").write_text("[[search]]\ndimension = 9\nm = 5\nweights = 10\n")
    assert "too heavy" in cli("batch jobs.toml --dry-run").err
    assert "too heavy" in cli("convergence --integrand f1 -s 9 --points 16 --weights 10").err
