"""What `compare` returns."""

import dataclasses

from hopl_search.reports.evaluation import Evaluation, figure_named, own_rule
from hopl_search.reports.figures import BOUND
from hopl_search.rules.rule import Rule


@dataclasses.dataclass(frozen=True)
class Family:
    """Rules or nets that differ in size alone, as `compare` groups them.

    Attributes
    ----------
    label : str
        The label given, or else their source or their criterion, with what sets them apart.
    rules : list of Rule
        In rising order of size. Each level of an embedded rule is one entry. Other tools' nets
        are no rules, and are left out.
    evaluations : list of Evaluation
        One for each size, with the yardsticks of B.
    rate : float or None
        The least-squares slope of log value on log N, which for B is near -α at best. None for
        one size, and for t-values and gaps.
    figure : str
        The figure of merit that `values` and `rate` are of.
    criterion : str
        The dimension, the weights and whatever else the figure was computed for.
    legend : str
        Its name in plots and LaTeX: the label, less what the others beside it share.
    degree : str or None
        How the degree of a lattice's modulus follows its size, such as "n = 2m".
    change_of_method : str or None
        Says from which size on random-cbc stands in for fast-cbc, if it does.
    worst_case_rate : float or None
        The rate of `worst_case_errors`.

    Examples
    --------
    >>> import hopl_search as hs
    >>> (family,) = hs.compare("b5-a2-j4", dimension=2)
    >>> family.rate < -1.5, family.above_existence_bound
    (True, [])
    """

    label: str
    rules: list[Rule]
    evaluations: list[Evaluation]
    rate: float | None
    figure: str = BOUND
    criterion: str = ""
    legend: str = ""
    degree: str | None = None
    change_of_method: str | None = None
    worst_case_rate: float | None = None

    @property
    def points(self) -> list[int]:
        """The sizes N, in rising order."""
        return [each.source.net.size for each in self.evaluations]

    @property
    def values(self) -> list[float]:
        """The figure of merit at each size."""
        return [float(figure_named(each, self.figure)) for each in self.evaluations]

    @property
    def worst_case_errors(self) -> list[float] | None:
        """The exact worst-case error at each size, if it was asked for and the figure is B."""
        errors = [float(each.worst_case.figure) for each in self.evaluations if each.worst_case]
        return errors if errors and self.figure == BOUND else None

    @property
    def above_existence_bound(self) -> list[Rule]:
        """The rules whose B is above what the paper proves that some rule of their kind reaches.

        Only a rule that was searched for this very B counts.
        """
        return [
            rule
            for e in self.evaluations
            if self.figure == BOUND and e.existence and not e.yardsticks_note
            if (rule := own_rule(e.source, e.alpha, e.weights))
            and rule.built_for is None
            and rule.origin is None
            and e.figure > e.existence.figure
        ]
