"""Checking a table: its bounds are recomputed, and its lattices are held against galois."""

from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from hopl_search.basics.decimals import WIDE, show
from hopl_search.basics.errors import InputError
from hopl_search.criteria.bound.criterion import Bound
from hopl_search.files.documents import reading
from hopl_search.files.text import FilePath
from hopl_search.nets.fields import checked_irreducible, expansions
from hopl_search.nets.polynomials import digit_array, format_polynomial
from hopl_search.rules.rule import Rule
from hopl_search.storage.rule_files import rule_from_record
from hopl_search.storage.table_files import table_records

_COMPONENTS_SAMPLED = 8


def verify_table(path: FilePath, text: str, max_m: int | None, jobs: int) -> Iterator[str | None]:
    """For each rule, what is wrong with it or None. B is recomputed for levels up to `max_m`."""
    try:
        records = table_records(path, text)
    except InputError as error:
        yield str(error)
        return
    for number, record in enumerate(records, start=1):
        where = f"{path}, rule {number}"
        try:
            with reading(where):
                rule = rule_from_record(record)
            if max_m is None or rule.min_m <= max_m:
                part = rule.select(m=min(rule.m, max_m or rule.m))
                mismatch = _lattice_fault(part) or _first_mismatch(part, jobs)
                yield mismatch and f"{where}: {mismatch}"
        except InputError as error:
            yield str(error)


def _lattice_fault(rule: Rule) -> str | None:
    """What galois finds wrong with a lattice's modulus, or with a sample of its matrices.

    Each sampled matrix is multiplied by one index h, which must give the digits of h q / p.
    """
    if (lattice := rule.lattice) is None:
        return None
    base, factor = rule.base, rule.interlacing
    if not checked_irreducible(lattice.modulus, base):
        return f"the modulus {format_polynomial(lattice.modulus, base)} is reducible"
    random = np.random.default_rng([lattice.modulus, rule.m])
    components = random.permutation(len(lattice.vector))[:_COMPONENTS_SAMPLED].tolist()
    indices = random.integers(1, base**rule.m, len(components))
    numerators = zip(indices.tolist(), (lattice.vector[c] for c in components), strict=True)
    expected = expansions(numerators, lattice.modulus, base, rule.precision // factor)
    for component, index, digits in zip(components, indices, expected, strict=True):
        coordinate, place = divmod(component, factor)
        matrix = rule.net.matrices[coordinate, place::factor]
        if (matrix @ digit_array(index, base, rule.m) % base).tolist() != digits:
            return f"the matrix of component {component + 1} is not the expansion of q / p"
    return None


def _first_mismatch(rule: Rule, jobs: int) -> str | None:
    for m, stored in enumerate(rule.levels, start=rule.min_m):
        fresh = Bound(rule.alpha, rule.weights).of_prefixes(rule.net.select(m=m), jobs=jobs)
        for j, (claimed, found) in enumerate(zip(stored.values, fresh.values, strict=True)):
            digits = min(stored.digits_in(j + 1), fresh.digits_in(j + 1))
            # Each of the two may be off in its last certain digit.
            if WIDE.subtract(claimed, found).copy_abs() > WIDE.multiply(
                max(claimed, found), Decimal(f"4e-{digits}")
            ):
                return (
                    f"at m = {m} in dimension {j + 1}, B is stored as {show(claimed, 12)} "
                    f"but comes to {show(found, 12)}"
                )
    return None
