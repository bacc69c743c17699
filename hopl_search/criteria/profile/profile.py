"""What a pilot showed of one integrand, as a criterion that a net can be built for."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, ClassVar, Self

import numpy as np

from hopl_search.criteria.profile.spectrum import (
    JUMP,
    LINE,
    MAX_GROWTH,
    SHAPES,
    Spectrum,
)
from hopl_search.criteria.profile.variance import modelled_variance
from hopl_search.nets.digital_net import DigitalNet
from hopl_search.support.arrays import Floats
from hopl_search.support.checks import dimension_count, flag, integer
from hopl_search.support.documents import Record, digest, document_text
from hopl_search.support.errors import InputError, quoted
from hopl_search.support.escapes import printable
from hopl_search.support.figures import rounded
from hopl_search.support.files import write_text
from hopl_search.support.suffixes import warn_of_other_suffix
from hopl_search.support.text import FilePath

# A pilot cannot rule out a little of every shape, so a label takes this share of an input.
_ROUGH_SHARE = 0.04
_CURVED_SHARE = 0.005
_LEAST_SEEN_IMPORTANCE = 1e-6
_INPUTS_SHOWN = 30
_MOST_PARTS = 8
# No fit comes near this, and below it no sum of a search overflows.
_MOST_VARIANCE = 1e100


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Profile:
    """How much each input of an integrand matters, and how smoothly.

    Get one from `fit` or `load_profile`, and build a rule for it with `search(profile=...)`.
    Printing it gives a table of the inputs.

    Attributes
    ----------
    dimension : int
        The number of inputs.
    importance : ndarray
        Each input's share of the variance, its interactions included. The shares sum to 1.
    smoothness : tuple of str
        For each input "linear", "curved" (smooth, or with a kink), "rough" (a jump, a
        singularity or noise), or "unseen" where the pilot shows too little of it to tell.
    evaluations : int
        The number of values that it was fitted to.
    names : tuple of str or None
        The inputs' names, if they were given.
    informative : bool
        False if the values were constant or looked like noise. All inputs then count alike.
    """

    kind: ClassVar[str] = "profile"
    spectrum: Spectrum
    evaluations: int
    names: tuple[str, ...] | None = None
    informative: bool = True

    def __post_init__(self) -> None:
        for array in vars(self.spectrum).values():
            array.flags.writeable = False

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Profile) and self.to_json() == other.to_json()

    def __hash__(self) -> int:
        return hash(digest(self.to_json()))

    def __repr__(self) -> str:
        return f"Profile(dimension={self.dimension}, evaluations={self.evaluations})"

    def __str__(self) -> str:
        shown = self._shown()
        labels = [printable(self._label(j)) for j in shown]
        width = max(len("input"), *map(len, labels))
        lines = [self.title, f"{'input':{width}}  importance  smoothness"]
        for j, label in zip(shown, labels, strict=True):
            lines.append(f"{label:{width}}  {self.importance[j]:10.3g}  {self.smoothness[j]}")
        if hidden := self.dimension - len(shown):
            rest = np.delete(self.importance, shown).sum()
            lines.append(f"and {hidden} more, with {rest:.3g} together")
        return "\n".join(lines)

    @property
    def title(self) -> str:
        """The first line of the table."""
        inputs = f"{self.dimension} input{'s' * (self.dimension > 1)}"
        doubt = "" if self.informative else " that showed no structure"
        return f"profile of {inputs}, fitted to {self.evaluations} values{doubt}"

    @property
    def dimension(self) -> int:
        return len(self.spectrum.main)

    @functools.cached_property
    def importance(self) -> Floats:
        effects: Floats = self.spectrum.total_effects().sum(axis=1)
        effects /= effects.sum()
        effects.flags.writeable = False
        return effects

    @functools.cached_property
    def smoothness(self) -> tuple[str, ...]:
        effects = self.spectrum.total_effects()
        unseen = (self.importance < _LEAST_SEEN_IMPORTANCE) | (not self.informative)
        shares = effects / effects.sum(axis=1, keepdims=True)
        cases = [unseen, shares[:, JUMP] > _ROUGH_SHARE, 1 - shares[:, LINE] > _CURVED_SHARE]
        return tuple(np.select(cases, ["unseen", "rough", "curved"], "linear").tolist())

    def _label(self, index: int) -> str:
        return self.names[index] if self.names else f"x{index + 1}"

    def _shown(self) -> list[int]:
        """The indices of the most important inputs, the greatest first."""
        return [int(j) for j in np.argsort(-self.importance, kind="stable")[:_INPUTS_SHOWN]]

    def figure(self, net: DigitalNet) -> Decimal:
        """The net's variance in the model, over the integrand's. It is no error estimate."""
        if net.base != 2 or net.dimension != self.dimension:
            raise InputError(
                f"this profile judges nets in base 2 with {self.dimension} dimensions, not {net}"
            )
        return rounded(Decimal(modelled_variance(self.spectrum, net)))

    def first(self, dimension: int) -> Self:
        """The profile of the first inputs alone, with the others averaged out."""
        names = self.names and self.names[:dimension]
        return dataclasses.replace(self, spectrum=self.spectrum.first(dimension), names=names)

    def save(self, path: FilePath) -> None:
        """Write the profile file atomically. `load_profile` opens it."""
        write_text(path, document_text(self.kind, self.to_json()))
        warn_of_other_suffix(path, "json")

    def plot(self, path: FilePath) -> None:
        """Draw the inputs' importance to a .png, .pdf or .svg file. Needs the extra `plot`."""
        from hopl_search.criteria.profile.plot import plot_importance

        bars = [(self._label(j), self.importance[j], self.smoothness[j]) for j in self._shown()]
        plot_importance(bars, self.title, path)

    def to_json(self) -> Record:
        """The profile as JSON. `importance` and `smoothness` are there for other readers."""
        return {
            "dimension": self.dimension,
            "evaluations": self.evaluations,
            "informative": self.informative,
            "names": self.names and list(self.names),
            "importance": [float(f"{share:.6g}") for share in self.importance],
            "smoothness": list(self.smoothness),
            **{name: array.tolist() for name, array in vars(self.spectrum).items()},
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """Call this within `reading`."""
        dimension = dimension_count(stored["dimension"])
        return cls(
            spectrum=_stored_spectrum(stored, dimension),
            evaluations=integer("evaluations", stored["evaluations"], 1),
            names=checked_names(stored["names"], dimension),
            informative=flag("informative", stored["informative"]),
        )


def checked_names(names: Sequence[str] | None, dimension: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    listed = isinstance(names, Sequence | np.ndarray) and not isinstance(names, str)
    if not (listed and len(names) == dimension and all(isinstance(name, str) for name in names)):
        raise InputError(f"give a name for each of the {dimension} inputs, not {quoted(names)}")
    return tuple(map(str, names))


def _stored_spectrum(stored: Mapping[str, Any], dimension: int) -> Spectrum:
    parts = integer("the number of parts", len(stored["depth"]), 1, _MOST_PARTS)
    shapes = {
        "main": (dimension, len(SHAPES)),
        "joint": (parts, dimension, len(SHAPES)),
        "depth": (parts,),
        "growth": (dimension,),
    }
    arrays = {name: np.array(stored[name], dtype=np.float64) for name in shapes}
    for name, array in arrays.items():
        if array.shape != shapes[name] or not np.all((array > 0) & (array < _MOST_VARIANCE)):
            raise InputError(f"its entry {name!r} must be positive numbers of shape {shapes[name]}")
    spectrum = Spectrum(**arrays)
    with np.errstate(over="ignore"):
        variance = spectrum.total_effects().sum()
    if spectrum.growth.max() > MAX_GROWTH or not variance < _MOST_VARIANCE:
        raise InputError("its parameters are larger than any fit gives")
    return spectrum
