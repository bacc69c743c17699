"""Whether some inputs are those that a stored study began with."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hopl_search.basics.errors import InputError
from hopl_search.files.documents import Record
from hopl_search.files.text import FilePath
from hopl_search.integration.inputs.copula import Copula
from hopl_search.integration.inputs.joint import InputList, Inputs, is_multivariate_normal
from hopl_search.integration.inputs.law_records import same_law

# Correlations that another machine computed differ by rounding.
_SAME_CORRELATION = 1e-12


class Description(NamedTuple):
    """What a file keeps of inputs: the caller's names if any, the laws' records, and the copula."""

    names: list[str] | None
    laws: list[Record]
    copula: Copula | None

    @classmethod
    def of(cls, inputs: Inputs) -> "Description":
        names = list(inputs.names) if inputs.has_names else None
        return cls(names, inputs.described(), inputs.copula)


def same_inputs(
    path: FilePath,
    stored: Description | None,
    given: InputList | Inputs,
    correlation: ArrayLike | None = None,
) -> Inputs:
    """Return the given inputs with the study's own copula, or raise if they are not the study's.

    A file of inputs and a multivariate normal state their correlation, even by having none. A list
    or a dict cannot, so it takes the study's. `correlation` is the one that the study was given
    apart from its file of inputs, if any.
    """
    inputs = given if isinstance(given, Inputs) else Inputs(given)
    if stored is None or not _same_laws(stored, Description.of(inputs)):
        raise InputError(f"{path} is a study of other `inputs`; give those that it began with")
    if correlation is not None and not inputs.copula:
        inputs = inputs.correlated_by(correlation)
    states_a_correlation = isinstance(given, Inputs) or is_multivariate_normal(given)
    if states_a_correlation and not _same_copula(stored.copula, inputs.copula):
        raise InputError(
            f"{path} is a study of other `inputs`, with another correlation; give those that it "
            "began with, or start a study under another name"
        )
    # Another machine may factor the same matrix in another way, which would move every row.
    return inputs.with_copula(stored.copula)


def differing_keywords(stored: Description | None, given: Description | None) -> list[str]:
    """Return the keywords in which two descriptions differ. None stands for the unit cube."""
    if stored is None or given is None:
        return [] if stored is given else ["inputs"]
    if not _same_laws(stored, given):
        return ["inputs"]
    return [] if _same_copula(stored.copula, given.copula) else ["correlation"]


def _same_laws(stored: Description, given: Description) -> bool:
    if len(stored.laws) != len(given.laws):
        return False
    # The same names in another order mean other columns, whereas new names change nothing.
    if stored.names != given.names and set(stored.names or ()) == set(given.names or ()):
        return False
    return all(map(same_law, stored.laws, given.laws))


def _same_copula(one: Copula | None, other: Copula | None) -> bool:
    if one is None or other is None:
        return one is other
    return np.array_equal(one.columns, other.columns) and np.allclose(
        one.correlation, other.correlation, rtol=0, atol=_SAME_CORRELATION
    )
