"""The record by which a file knows the distribution of an input again.

A record has a family and its parameters where the law has them. These need not be all that decides
a distribution of SciPy's, so the record also has some of its quantiles, which settle any doubt.
"""

import numpy as np

from hopl_search.basics.errors import InputError, quoted
from hopl_search.files.documents import Record
from hopl_search.integration.inputs import laws
from hopl_search.integration.inputs.laws import Law, law_of

# Where a distribution that has no name is compared with another, in each of its tails.
_PROBES = np.append(np.geomspace(1e-9, 0.01, 15), np.arange(0.0231, 0.5, 0.0291))
# Releases of SciPy agree to this part of a distribution's spread.
_PROBE_TOLERANCE = 1e-7
# Those quantiles that SciPy finds by a search agree to this part.
_SEARCH_TOLERANCE = 1e-6

GIVE_INPUTS_AGAIN = (
    "a file cannot hold one of this study's distributions, since a name in scipy.stats and "
    "parameters do not describe it; give them all again, as in load_study(path, inputs=...)"
)


def law_record(law: Law) -> Record:
    """Return the record as plain JSON."""
    with np.errstate(all="ignore"):
        if law.is_in_scipy:
            # These are few and central, since SciPy may need seconds for one far out in a tail.
            known = {"quantiles": np.asarray(law.below(laws.CENTRAL_LEVELS), dtype=float)}
        elif law.family:
            known = {}
        else:
            quantiles = np.append(law.below(_PROBES), law.above(_PROBES)).astype(float)
            # Quantiles alone miss a small change in the weight of an atom.
            shares = law.cdf(quantiles) if law.cdf else np.zeros(0)
            known = {"quantiles": quantiles, "shares": shares}
    record: Record = {"family": law.family}
    if law.family:
        record["parameters"] = law.parameters
    return record | {key: np.nan_to_num(row).tolist() for key, row in known.items()}


def same_law(one: Record, other: Record) -> bool:
    """Whether two records describe one distribution."""
    if one["family"] != other["family"] or one.get("parameters") != other.get("parameters"):
        return False
    if one["family"]:
        # Release 1.2.0 kept no quantiles beside a name.
        have_quantiles = "quantiles" in one and "quantiles" in other
        return not have_quantiles or _same_quantiles(one, other, _SEARCH_TOLERANCE)
    return (
        _same_quantiles(one, other, _PROBE_TOLERANCE)
        and len(one["shares"]) == len(other["shares"])
        and np.allclose(one["shares"], other["shares"], rtol=0, atol=_PROBE_TOLERANCE**1.5)
    )


def _same_quantiles(one: Record, other: Record, tolerance: float) -> bool:
    quantiles = np.array(one["quantiles"])
    distances = abs(quantiles - np.median(quantiles))
    slack = tolerance * (distances + np.median(distances)) + 4 * np.spacing(abs(quantiles))
    return bool(np.all(abs(quantiles - other["quantiles"]) <= slack))


def stored_law(record: Record) -> Law | None:
    """Return the law, or None if the record does not suffice to make it again."""
    if not record["family"]:
        return None
    law = _named_law(record["family"], record["parameters"])
    return law if "quantiles" not in record or same_law(record, law_record(law)) else None


def _named_law(family: str, parameters: Record) -> Law:
    """A name is only looked up among SciPy's distributions, so a file can run no code."""
    if family == laws.RANGE:
        return law_of("an input", (parameters["low"], parameters["high"]))
    if family == laws.NORMAL:
        return laws.normal_law(**parameters)
    from scipy import stats

    if family == laws.TABLE:
        table = parameters["values"], parameters["shares"]
        return law_of("an input", stats.rv_discrete(values=table))
    if not isinstance(known := vars(stats).get(family), stats.rv_continuous | stats.rv_discrete):
        raise InputError(f"this release of SciPy has no distribution {quoted(family)}")
    return law_of("an input", known(**parameters))
