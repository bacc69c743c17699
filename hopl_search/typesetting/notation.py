"""The symbols of docs/notation.md, as phrases whose plain text is what the commands print."""

from collections.abc import Sequence

from hopl_search.criteria.figures.definitions import Definition, Name
from hopl_search.nets.polynomials import degree_of
from hopl_search.reading.expression import Expression
from hopl_search.typesetting.formulas import number_tex, tex_of
from hopl_search.typesetting.phrases import Math, formula, joined, phrase, words
from hopl_search.weights.kinds import REPEAT, Series, Value, Weights

# No line of a caption or a title could hold a longer formula, and text can be broken anywhere.
_LONGEST_FORMULA = 70
_LISTED_WEIGHTS = 4
_MEASURE_SYMBOLS = {"star": "D^{*}", "L2": "L_{2}", "t": "t", "R": "R", "P": "P"}
_MEASURE_WORDS = {
    "t": phrase("t", Math("t"), "-value"),
    "WAFOM-digitwise": "digitwise WAFOM",
    "gap": "resolution gap",
    "star": "bound on the star discrepancy",
    "L2": phrase("L2", Math("L_{2}"), " discrepancy"),
    "L2-weighted": phrase("L2-weighted", "weighted ", Math("L_{2}"), " discrepancy"),
}

BOUND_SYMBOL = formula("B")
EXISTENCE_BOUND = phrase("existence_bound", "existence bound")
AVERAGE_BOUND = phrase("average_bound", "average bound")


def base_phrase(base: int) -> str:
    return formula(f"base {base}", f"b = {base}")


def alpha_phrase(alpha: int) -> str:
    return formula(f"alpha {alpha}", rf"\alpha = {alpha}")


def dimension_phrase(dimension: int) -> str:
    return formula(f"s = {dimension}")


def size_phrase(size: int, base: int) -> str:
    power = degree_of(size, base)
    return formula(f"N = {base}^{power}", f"N = {base}^{{{power}}}")


def weights_phrase(weights: Weights) -> str:
    if weights.projections is not None:
        count = len(weights.projections)
        return phrase(str(weights), Math(r"\gamma_{u}"), f" listed for {count} sets")
    shown = []
    if weights.product is not None:
        shown.append(_series(r"\gamma_{j}", weights.product, "j"))
    if isinstance(weights.spod, str):
        shown.append(_series(r"\gamma_{j,\nu}", weights.spod, "j", "nu"))
    elif weights.spod is not None:
        shown.append(words(formula(r"\gamma_{j,\nu}"), "from a table"))
    if weights.order is not None:
        shown.append(_series(r"\Gamma_{\ell}", weights.order, "l"))
        shown[0] = words(f"{weights.kind} weights", shown[0])
    return phrase(str(weights), joined(", ", shown))


def _series(symbol: str, series: Series, *variables: str) -> str:
    if not isinstance(series, str):
        return formula(f"{symbol} = {_first_values(series)}")
    if len(series) > _LONGEST_FORMULA:
        return words(formula(f"{symbol} ="), series)
    return formula(f"{symbol} = {tex_of(Expression(series, variables).tree)}")


def _first_values(series: Sequence[Value]) -> str:
    shown = [value for value in series[:_LISTED_WEIGHTS] if value != REPEAT]
    texts = [value if isinstance(value, str) else f"{value:.4g}" for value in shown]
    more = [r"\ldots"] if len(shown) < len(series) else []
    return ", ".join([*map(number_tex, texts), *more])


def figure_phrase(name: Name) -> str:
    """Return the name of a figure of merit, typeset as the literature writes it."""
    if name.norm is None and name.measure in _MEASURE_WORDS:
        return phrase(str(name), _MEASURE_WORDS[name.measure])
    tex = _MEASURE_SYMBOLS.get(name.measure, rf"\mathrm{{{name.measure}}}")
    if name.number is not None:
        tex += f"_{{{name.number}}}"
    if name.norm is not None:
        sets = "u" if name.largest_order is None else rf"|u| \leq {name.largest_order}"
        tex = rf"\{name.norm}_{{{sets}}}\,\gamma_{{u}}\,{tex}(u)"
    return phrase(str(name), Math(tex), " as in LatNet Builder" if name.latnet else "")


def condition_phrases(figure: Definition) -> list[str]:
    """Return what a figure of merit depends on, with its weights as mathematics."""
    weights = weights_phrase(figure.weights)
    return [weights if condition == weights else condition for condition in figure.conditions]
