"""What the commands say of a net, a rule and their bounds."""

import collections
import heapq
import operator
from collections.abc import Iterable
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from hopl_search.basics.decimals import ratio, show
from hopl_search.cli.printing import print_json, print_table
from hopl_search.criteria.bound.yardstick_value import Yardstick
from hopl_search.criteria.figures.definitions import WORST_LISTED
from hopl_search.criteria.prefix_bounds import FEW_DIGITS, PrefixBounds
from hopl_search.nets.lattice import low_degree_note
from hopl_search.nets.polynomials import degree_of, format_polynomial
from hopl_search.rules.rule import Rule
from hopl_search.storage.sources import Source
from hopl_search.weights.kinds import Weights

if TYPE_CHECKING:
    from hopl_search.reports.evaluation import Evaluation

_COMPONENTS_SHOWN = 12
_BySet = dict[tuple[int, ...], int]


def _doubt(digits: int) -> str:
    return f" (an upper estimate: {digits} digits are certain)" if digits < FEW_DIGITS else ""


def _projections_text(terms: Iterable[tuple[tuple[int, ...], float]]) -> str:
    return "; ".join(f"{','.join(map(str, u))}: {term:.4g}" for u, term in terms)


class Report:
    """Collects each fact once for JSON and once for people."""

    def __init__(self) -> None:
        self.fields: dict[str, Any] = {}
        self._lines: list[tuple[str, object]] = []
        self._projections: list[tuple[_BySet, _BySet]] = []

    def add(self, label: str, text: object, **fields: object) -> None:
        self._lines.append((label, text))
        self.fields |= fields

    def print(self, as_json: bool) -> None:
        if as_json:
            listed = [
                {"coordinates": u, "t_value": t, "resolution_gap": gaps[u]}
                for t_values, gaps in self._projections
                for u, t in t_values.items()
            ]
            print_json(self.fields | ({"projections": listed} if listed else {}))
        else:
            print_table(self._lines)

    def add_size(self, base: int, m: int, antithetic: bool, dimension: int) -> None:
        size, pairs = base ** (m + antithetic), "on" if antithetic else "off"
        text = f"{size} = {base}^{m + antithetic} (base {base}, m = {m}, antithetics {pairs})"
        self.add("points", text, points=size, base=base, m=m, antithetic=antithetic)
        self.add("dimension", dimension, dimension=dimension)

    def add_criterion(self, alpha: int, weights: Weights) -> None:
        self.add("alpha", alpha, alpha=alpha)
        self.add("weights", weights, weights={"kind": weights.kind, **weights.to_json()})

    def add_net(self, source: Source, alpha: int, weights: Weights) -> None:
        net = source.net
        self.add_size(net.base, net.m, net.antithetic, net.dimension)
        self.add_criterion(alpha, weights)
        if source.lattice is not None:
            modulus, vector = source.lattice.modulus, source.lattice.vector
            degree = degree_of(modulus, net.base)
            text = f"{modulus} = {format_polynomial(modulus, net.base)} (degree {degree})"
            self.add("modulus", text, modulus=modulus, degree=degree)
            more = f",... ({len(vector)} in all)" if len(vector) > _COMPONENTS_SHOWN else ""
            self.add("vector", ",".join(map(str, vector[:_COMPONENTS_SHOWN])) + more, vector=vector)
            if (factor := source.lattice.interlacing) > 1:
                self.add("interlacing", f"{factor} components a coordinate", interlacing=factor)
        elif source.rule is not None:
            self.fields |= {"modulus": None, "degree": None, "vector": None}
            if (factor := source.interlacing) > 1:
                self.add("interlacing", f"{factor} components a coordinate", interlacing=factor)
        if source.is_beyond_theorem:
            precision = net.matrices.shape[1]
            self.add("precision", f"{precision} digits", precision=precision)
        if source.rule is not None and source.rule.origin is not None:
            self.add("origin", source.rule.origin, origin=source.rule.origin)
        if source.rule is not None and source.rule.built_for is not None:
            title = str(source.rule.built_for).splitlines()[0]
            self.add("built for", title, built_for=title, criterion=source.rule.built_for.kind)

    def add_strategy(self, rule: Rule, reason: str = "") -> None:
        how = rule.strategy
        details = [how.method]
        if how.samples is not None:
            details.append(f"{how.samples} samples, seed {how.seed}")
        elif how.seed is not None:
            details.append(f"seed {how.seed}")
        if how.effort > 1:
            details.append(f"effort {how.effort}")
        if how.moduli > 1:
            details.append(f"best of {how.moduli} moduli")
        if how.lookahead:
            details.append("looking ahead")
        if how.allow_repeats:
            details.append("repeats allowed")
        if how.max_weight is not None:
            details.append(
                f"ranked by a lower estimate from the dual net up to weight {how.max_weight}"
            )
        text = ", ".join(details) + (f" (auto: {reason})" if reason else "")
        self.add("method", text, **vars(how), **({"method_reason": reason} if reason else {}))

    def add_levels(self, rule: Rule) -> None:
        if len(rule.levels) > 1:
            levels = [rule.select(m=m) for m in range(rule.min_m, rule.m + 1)]
            listed = [
                {"m": level.m, "points": level.size, "bound": level.figure} for level in levels
            ]
            self.fields |= {"min_m": rule.min_m, "levels": listed}
            for level in levels:
                self.add(f"B at m = {level.m}", show(level.figure))

    def add_bound(self, figure: Decimal, digits: int) -> None:
        self.add("bound B", show(figure, 10) + _doubt(digits), bound=figure, certain_digits=digits)

    def add_yardstick(self, name: str, yardstick: Yardstick, bound: Decimal | None = None) -> None:
        remarks = [f"lambda = {yardstick.lambda_:.4g}"]
        if yardstick.upper_estimate:
            remarks.append("an upper estimate")
        fields = {
            name: yardstick.figure,
            f"{name}_lambda": yardstick.lambda_,
            f"{name}_is_upper_estimate": yardstick.upper_estimate,
        }
        if bound is not None:
            fields[f"{name}_ratio"] = share = ratio(bound, yardstick.figure)
            remarks.append(f"B / {name} = {show(share, 3)}")
        self.add(name, f"{show(yardstick.figure)} ({'; '.join(remarks)})", **fields)

    def add_figures(self, evaluation: "Evaluation") -> None:
        if not evaluation.names:
            return
        measured = {each.name: each for each in evaluation.measured}
        found = {name: measured.get(name, evaluation) for name in evaluation.names}
        self.fields["figures"] = {name: each.figure for name, each in found.items()}
        self.fields["figure_certain_digits"] = {name: each.digits for name, each in found.items()}
        for name, each in measured.items():
            text = show(each.figure, 10) + _doubt(each.digits)
            if each.merit.name.is_interlaced:
                text += f" (interlacing factor {each.merit.interlacing})"
                self.fields["interlacing"] = each.merit.interlacing
            self.add(name, text)
            if each.worst:
                self.add("  worst", _projections_text(each.worst))
                listed = [{"coordinates": u, "term": term} for u, term in each.worst]
                self.fields.setdefault("worst_projections", {})[name] = listed

    def add_projections(self, order: int, t_values: _BySet, gaps: _BySet) -> None:
        """People get the counts and the worst, and JSON gets them all."""
        for label, values in (("t-value", t_values), ("resolution gap", gaps)):
            counts = sorted(collections.Counter(values.values()).items())
            text = ", ".join(f"{count} at {value}" for value, count in counts)
            self.add(f"{label}, order {order}", text)
            largest = heapq.nlargest(WORST_LISTED, values.items(), key=operator.itemgetter(1))
            if worst := [item for item in largest if item[1]]:
                self.add("  worst", _projections_text(worst))
        self._projections += [(t_values, gaps)]

    def add_evaluation(self, evaluation: "Evaluation") -> None:
        self.add_figures(evaluation)
        figure, complete = evaluation.figure, evaluation.max_weight is None
        if figure.is_nan():
            self.add("bound B", "left out for so many points; ask with --figure B", bound=None)
            return
        if complete:
            self.add_bound(figure, evaluation.digits)
        else:
            text = f"{show(figure, 10)} (the terms of B up to weight {evaluation.max_weight})"
            self.add(
                "lower estimate", text, lower_estimate=figure, max_weight=evaluation.max_weight
            )
        if error := evaluation.worst_case:
            fields = {"worst_case_error": error.figure, "worst_case_certain_digits": error.digits}
            self.add("worst-case error", show(error.figure) + _doubt(error.digits), **fields)
        if evaluation.average is None or evaluation.existence is None:
            why = evaluation.no_yardsticks
            self.fields |= {"average_bound": None, "existence_bound": None}
            self.add("yardsticks", f"none: {why}", no_yardsticks=why)
        else:
            bound = figure if complete else None
            self.add_yardstick("average_bound", evaluation.average, bound)
            self.add_yardstick("existence_bound", evaluation.existence, bound)
            if note := evaluation.yardsticks_note:
                own_proof = ", but it has a proof of its own" * bool(evaluation.guarantee)
                self.add("note", note.replace(";", own_proof + ";", 1), yardsticks_note=note)
        self._add_guarantee(evaluation)

    def _add_guarantee(self, evaluation: "Evaluation") -> None:
        """What was proved before the search, or else what checking B shows."""
        meets = self.fields["meets_existence_bound"] = evaluation.meets_existence_bound
        if proved := evaluation.guarantee:
            promise = proved.bound
            self.add(
                "guarantee",
                f"{proved.figure} <= {show(promise.figure)}, proved for the {proved.proof} search "
                f"(lambda = {promise.lambda_:.4g})",
                guarantee=proved.proof,
                guarantee_figure=proved.figure,
                guarantee_bound=promise.figure,
                guarantee_lambda=promise.lambda_,
            )
        elif meets:
            text = (
                "checked: B is under the existence bound, so this rule has the theorem's guarantee"
            )
            self.add("guarantee", text, guarantee=None)
        elif meets is not None or evaluation.source.rule is not None:
            why = "" if meets is None else ", since B is above the existence bound"
            self.add("guarantee", f"none{why}; B itself bounds the error", guarantee=None)
        source = evaluation.source
        if source.lattice is not None and source.net.antithetic and not source.is_beyond_theorem:
            degree = degree_of(source.lattice.modulus, source.net.base)
            if note := low_degree_note(evaluation.alpha, source.net.m, degree):
                self.add("rate", note, rate_note=note)

    def add_bound_of(
        self, source: Source, alpha: int, weights: Weights, bounds: PrefixBounds
    ) -> None:
        """B, with the yardsticks and its own figure unless it is one of the paper's lattices."""
        rule = source.rule
        has_more_to_say = rule and (rule.strategy.lookahead or rule.built_for or rule.origin)
        if not (source.is_beyond_theorem or has_more_to_say):
            self.add_bound(bounds.values[-1], bounds.digits)
            return
        from hopl_search.reports.evaluation import Evaluation, with_own_figure, with_yardsticks

        evaluation = Evaluation(source, alpha, weights, bounds.values[-1], bounds.digits)
        self.add_evaluation(with_yardsticks(with_own_figure(evaluation)))
