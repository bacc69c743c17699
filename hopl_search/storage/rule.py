"""Pickles from release 1.0 look for these classes here. They live in `rules/rule.py`."""

from hopl_search.rules.rule import Rule, Strategy

__all__ = ["Rule", "Strategy"]
