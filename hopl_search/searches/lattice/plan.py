"""A checked search for a lattice, and what it finds for one modulus."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

from hopl_search.basics.arrays import Ints
from hopl_search.criteria.bound.dick import weight_sum
from hopl_search.criteria.bound.kernel_tables import Kernel, kernel_of
from hopl_search.criteria.bound.weighting import bound_recurrence, bound_steps, log_largest_product
from hopl_search.criteria.criterion import Criterion
from hopl_search.criteria.figures.definitions import MeanForm, Value
from hopl_search.criteria.figures.merit import Merit
from hopl_search.criteria.prefix_bounds import PrefixBounds
from hopl_search.files.documents import digest
from hopl_search.nets.digital_net import DigitalNet
from hopl_search.nets.lattice import lattice_digits, lattice_net, lattice_of
from hopl_search.searches.common.construction import Plan
from hopl_search.weights.recurrence import Recurrence

if TYPE_CHECKING:
    from hopl_search.weights.steps import Steps

_BITS_THE_FFT_RESOLVES = 44
CBC_METHODS = ("fast-cbc", "cbc", "random-cbc")
METHODS = ("auto", *CBC_METHODS, "random", "korobov", "exhaustive")
DEFAULT_SAMPLES = 256
MODULI_DRAWN = 16


class FoundLattice(NamedTuple):
    """figures[level][c] is what the search minimised, after component c or at least the last.

    `bounds` holds each level's B, if that came with the search, and `merit_value` the other figure
    of the whole rule, if that came with all its digits.
    """

    modulus: int
    vector: tuple[int, ...]
    figures: Sequence[Sequence[Decimal]]
    bounds: tuple[PrefixBounds, ...] | None = None
    merit_value: Value | None = None

    @classmethod
    def for_bound(
        cls, modulus: int, vector: Sequence[int], bounds: Sequence[PrefixBounds]
    ) -> "FoundLattice":
        return cls(modulus, tuple(vector), [level.values for level in bounds], tuple(bounds))


@dataclasses.dataclass(frozen=True, kw_only=True)
class LatticePlan(Plan):
    """`modulus` is None for the default ones. `start` holds the components of an extended rule.

    `given_precision` is None for the paper's lattices, whose expansions stop at the degree.
    `built_for` is the figure to minimise, unless that is B. If it is a mean over points it differs
    from B in its kernel and its steps alone, and the search knows it through those.
    """

    degree: int
    modulus: int | None
    given_precision: int | None = None
    start: tuple[int, ...] = ()
    built_for: Merit | None = None
    interlacing: int = 1
    # R's kernel depends on the size, and all levels of an embedded rule share that of the highest.
    kernel_m: int | None = None

    @property
    def components(self) -> int:
        """The length of the vector."""
        return self.dimension * self.interlacing

    @property
    def distinct_every(self) -> int:
        """The components at multiples of this position must differ from each other.

        The heavy constant of DKLNS rewards repeats, which raise true errors up to 30 times. Under
        the other figures later components may repeat, so that the merit matches LatNet Builder's.
        """
        is_pde = self.built_for is not None and self.built_for.name.measure == "DKLNS"
        return 1 if is_pde else self.interlacing

    @functools.cached_property
    def form(self) -> MeanForm | None:
        """The formula of a figure other than B, if the compiled loops can sum it over points."""
        if self.built_for is None or not self.built_for.name.is_mean:
            return None
        form = self.built_for.form(self._kernel_columns)
        # Only a table holds a kernel that sees the digits' values, and no copy stands for others.
        has_table = self.strategy.method in ("auto", "fast-cbc") and not self.antithetic
        return form if form.kernel.depends_on_zeros_alone or has_table else None

    @property
    def _kernel_columns(self) -> int:
        return (self.kernel_m or self.m) + self.antithetic

    @property
    def scores_whole_nets(self) -> bool:
        """Whether each candidate is judged by its net, since no state on the points can help."""
        return self.strategy.max_weight is not None or bool(self.built_for and not self.form)

    @functools.cached_property
    def kernel(self) -> Kernel:
        if self.form is None:
            return kernel_of(self.base, self.alpha, self.precision)
        return self.form.kernel.tables(self.precision)

    @property
    def kernel_peak(self) -> float:
        return weight_sum(self.alpha, self.base) if self.form is None else self.form.kernel.peak

    @property
    def component_factors(self) -> tuple[float, ...]:
        """What multiplies ω in each component of a coordinate."""
        return (1.0,) if self.form is None else self.form.factors

    def recurrence(self) -> Recurrence:
        if self.built_for is None or self.form is None:
            return bound_recurrence(self.weights, self.dimension, self.alpha, self.base)
        return self.built_for.recurrence(self.dimension, self.form.amplitude * self.form.peak)

    def steps(self) -> "Steps":
        if self.built_for is None:
            return bound_steps(self.weights, self.dimension, self.alpha, self.base)
        from hopl_search.criteria.figures.means import mean_steps

        return mean_steps(self.built_for, self.dimension, self._kernel_columns)

    @property
    def criterion(self) -> Criterion:
        return self.built_for or self.bound

    def rule_fields(self) -> dict[str, Any]:
        own = {"built_for": self.built_for, "interlacing": self.interlacing}
        return super().rule_fields() | own

    @property
    def precision(self) -> int:
        """The digits of a component before its tail."""
        return self.given_precision or self.degree

    @property
    def draws_moduli(self) -> bool:
        """Whether the moduli are random ones, in place of the smallest."""
        return self.given_precision is not None and self.modulus is None

    @property
    def tabulates(self) -> bool:
        """Whether the kernel is read from a table over all residues.

        That pays with many digits, and outside base 2 where the table is no longer than the rule.
        The other figures need the sharper screen that the table allows.
        """
        if self.strategy.method != "fast-cbc":
            return False
        if self.built_for is not None:
            return True
        is_short = self.base > 2 and self.degree == self.m
        return self.given_precision is not None or (is_short and not self.fft_rounding_can_decide)

    @functools.cached_property
    def fft_rounding_can_decide(self) -> bool:
        """Whether the FFT's rounding may pick the shortlist, so that a change to the FFT would
        change the vector that a call has given.

        Scores differ by as little as b^(-αn), and under heavy weights a few points dwarf all
        differences. Only product weights are cheaply shown to be light.
        """
        is_fine = self.base ** (self.alpha * self.degree) > 2**_BITS_THE_FFT_RESOLVES
        if is_fine or self.weights.kind != "product":
            return True
        bits = log_largest_product(self.weights, self.dimension, self.alpha, self.base)
        return bits > _BITS_THE_FFT_RESOLVES

    @property
    def candidates(self) -> int:
        """The number of non-zero polynomials that a component can be."""
        return int(self.base**self.degree) - 1

    @property
    def vector_count(self) -> int:
        """How many whole vectors the methods that are not CBC try."""
        if self.strategy.method == "random":
            return self.strategy.samples or 1
        if self.strategy.method == "korobov":
            return min(self.strategy.samples or self.candidates, self.candidates)
        # For n = m, scaling a vector only reorders the points, so q_1 = 1 loses nothing.
        return int(self.candidates ** (self.components - (self.degree == self.m)))

    def net(self, modulus: int, vector: Sequence[int]) -> DigitalNet:
        lattice = lattice_of(modulus, vector, self.precision, self.interlacing)
        return lattice_net(self.base, self.m, **lattice._asdict(), antithetic=self.antithetic)

    def matrices(self, modulus: int, polynomials: Ints, m: int) -> Ints:
        """The first m columns of each polynomial's generating matrix, with its tail."""
        return lattice_digits(self.base, modulus, polynomials, m, precision=self.precision)

    def reference(self, m: int) -> "LatticePlan":
        """The separate search that level m of an embedded rule is measured against."""
        if self.given_precision is not None or self.built_for is not None:
            degree = math.ceil(self.degree * m / self.m)
        else:
            degree = self.degree if m == self.m else min(self.degree, (self.alpha * m + 1) // 2)
        strategy = dataclasses.replace(self.strategy, moduli=1)
        return dataclasses.replace(
            self,
            m=m,
            min_m=m,
            degree=degree,
            modulus=None,
            strategy=strategy,
            start=(),
            kernel_m=self.m,
        )

    def fingerprint(self) -> str:
        lattice = [self.base, self.m, self.min_m, self.degree, self.modulus, self.antithetic]
        criterion = [self.alpha, self.dimension, self.weights.to_json()]
        how = self.strategy
        choices = [how.allow_repeats, how.moduli, how.max_weight]
        strategy = [how.method, how.samples, how.seed, *choices]
        if self.given_precision is not None:
            lattice.append(self.given_precision)
        if self.built_for is not None:
            criterion += [self.built_for.to_json(), self.interlacing]
        if how.lookahead:
            strategy.append("lookahead")
        return digest([lattice, criterion, strategy, self.start])
