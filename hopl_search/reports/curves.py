"""What `convergence` returns, and its form as a panel and as CSV."""

import dataclasses

from hopl_search.reports.families import Family
from hopl_search.reports.panels import Line, Panel, Sheet, merged_notes
from hopl_search.typesetting.phrases import sentence


@dataclasses.dataclass(frozen=True)
class Curve:
    """The errors of one kind of points, in a `Convergence`.

    Attributes
    ----------
    label : str
        Which points they are.
    points : list of int
        The sizes N, in rising order.
    errors : list of float
        The error at each size.
    rate : float or None
        The least-squares slope of log error on log N; None if under two errors exceed rounding.
    degree : str or None
        How the degree of a lattice's modulus follows its size, such as "n = 2m".
    change_of_method : str or None
        Says from which size on random-cbc stands in for fast-cbc, if it does.

    Examples
    --------
    >>> import hopl_search as hs
    >>> study = hs.convergence(hs.integrand("f1", dimension=3), points=64)
    >>> study.curves[0].points
    [4, 8, 16, 32, 64]
    """

    label: str
    points: list[int]
    errors: list[float]
    rate: float | None
    degree: str | None = None
    change_of_method: str | None = None


@dataclasses.dataclass(frozen=True)
class Convergence:
    """What `convergence` returns.

    Attributes
    ----------
    measure : str
        What the errors are: absolute, root-mean-square or standard deviations.
    weights : str
        The weights for which the rules were searched.
    curves : list of Curve
        For Sobol' points, the same with antithetics, the searched rules, each family of `rules`,
        and scrambled Sobol' points if they were asked for.
    families : tuple of Family
        B beside its yardsticks, for the given rules that the paper's theorem does not cover.
    bounds : tuple of Curve
        If asked for, the existence bound and B of the searched rules.
    notes : tuple of str
        What a reader must know of those bounds.

    Examples
    --------
    >>> import hopl_search as hs
    >>> study = hs.convergence(hs.integrand("f1", dimension=3), points=64)
    >>> study.measure, [curve.label for curve in study.curves]
    ('absolute error', ["Sobol'", "Sobol' with antithetics", 'hopl_search'])
    """

    measure: str
    weights: str
    curves: list[Curve]
    families: tuple[Family, ...] = ()
    bounds: tuple[Curve, ...] = ()
    notes: tuple[str, ...] = ()


def curve_notes(result: Convergence) -> list[str]:
    """Return what a reader must know of single curves."""
    notes = {curve.label: [*filter(None, [curve.change_of_method])] for curve in result.curves}
    return merged_notes(notes)


def convergence_panel(result: Convergence, title: str) -> Panel:
    lines = [Line(c.label, c.points, c.errors, c.rate, degree=c.degree) for c in result.curves]
    lines += [Line(c.label, c.points, c.errors, c.rate, is_bound=True) for c in result.bounds]
    return Panel(title, result.measure, lines, [*curve_notes(result), *map(sentence, result.notes)])


def convergence_sheet(result: Convergence) -> Sheet:
    notes = [""] * len(result.curves) + ["; ".join(result.notes)] * len(result.bounds)
    rows = [
        (curve.label, *pair, curve.rate, note)
        for curve, note in zip([*result.curves, *result.bounds], notes, strict=True)
        for pair in zip(curve.points, curve.errors, strict=True)
    ]
    header = ("point_set", "points", "error", "rate", *["note"] * bool(result.bounds))
    return Sheet(header, [row[: len(header)] for row in rows])
