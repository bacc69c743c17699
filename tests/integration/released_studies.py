"""The studies in tests/formats/studies-1, which release 1.2.0 wrote with the seed 1."""

import numpy as np
from scipy import stats

import hopl_search as hs

_WALK = np.minimum.outer(*[np.arange(1.0, 4)] * 2) / 9
PATHS = {
    "small": {"dimension": 3, "evaluations": 100},
    "grown": {"dimension": 3, "evaluations": 256},
    "fitted": {"dimension": 3, "evaluations": 700},
    "tolerance": {"dimension": 3, "relative_tolerance": 1e-6},
    "warped": {"inputs": stats.multivariate_normal(cov=_WALK), "evaluations": 1500},
    "copula": {
        "inputs": {"a": (0, 1), "b": stats.norm(), "c": stats.randint(0, 3)},
        "correlation": 0.5 + np.eye(3) / 2,
        "evaluations": 300,
    },
    "shifts": {"dimension": 3, "evaluations": 300, "replications": 4},
    "rule": {"rule": hs.sobol(3, 5), "replications": 4},
    "failures": {"dimension": 3, "evaluations": 300, "failures": 0.05},
    "outputs": {"dimension": 3, "evaluations": 300},
    "complex": {"dimension": 3, "evaluations": 100},
}


def model_of(path):
    def model(x):
        y = np.exp(x @ [1, 0.5, 0.25])
        if path == "failures":
            return np.where(x[:, 1] * 7919 % 1 < 0.02, np.nan, y)
        if path == "outputs":
            return np.column_stack([y, x[:, 0] + x[:, 1] * x[:, 2]])
        return y * (1 + 2j) if path == "complex" else y

    return model
