"""Pickles from release 1.0 look for `Weights` here. It lives in `weights/kinds.py`."""

from hopl_search.weights.kinds import Weights

__all__ = ["Weights"]
