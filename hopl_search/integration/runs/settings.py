"""From the keywords of `Study` and `integrate` to checked settings."""

import dataclasses
import numbers
from typing import SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from hopl_search.basics.arrays import Floats
from hopl_search.basics.checks import flag, integer
from hopl_search.basics.errors import InputError, quoted
from hopl_search.generator.shifts import RandomState, shift_seeds
from hopl_search.integration.inputs.joint import InputList, Inputs, given_inputs
from hopl_search.integration.runs.state import GivenRule, Settings
from hopl_search.nets.digital_net import DigitalNet, HasNet, net_of
from hopl_search.nets.sobol import sobol
from hopl_search.storage import general_net

RULE_REPLICATIONS = 16
DEFAULT_EVALUATIONS = 2**16
MOST_EVALUATIONS_FOR_A_TOLERANCE = 2**24
_MOST_REPLICATIONS = 10**6
_TOLERANCES = ("tolerance", "relative_tolerance")


def checked_settings(
    rule: HasNet | None,
    *,
    dimension: SupportsIndex | None,
    inputs: InputList | Inputs | None,
    correlation: ArrayLike | None = None,
    tolerance: ArrayLike | None = None,
    relative_tolerance: ArrayLike | None = None,
    evaluations: SupportsIndex | None = None,
    replications: SupportsIndex | None = None,
    failures: float = 0.0,
    surrogate: bool | None = None,
    rng: RandomState = None,
) -> tuple[Settings, Inputs | None]:
    """The tolerances keep the caller's shape until `for_outputs` flattens them."""
    if isinstance(rule, int | list | tuple | dict):
        keyword = "dimension" if isinstance(rule, int) else "inputs"
        raise InputError(f"{quoted(rule)} stands where a rule may; pass it as `{keyword}`")
    if rule is not None and dimension is None and inputs is None:
        dimension = net_of(rule).dimension
    count, known = given_inputs(dimension, inputs, correlation)
    if replications is not None:
        replications = integer("replications", replications, 2, _MOST_REPLICATIONS)
    if rule is None:
        integer("dimension", count, 1, general_net.EXTENDED_DIMENSION)
        given, (seed,) = None, shift_seeds(rng, 1)
    else:
        if (own := net_of(rule).dimension) != count:
            raise InputError(
                f"the rule has {own} coordinates, but `{'inputs' if known else 'dimension'}` says "
                f"{count}; use a rule of that dimension, or leave the rule out"
            )
        seeds = shift_seeds(rng, replications := replications or RULE_REPLICATIONS)
        may_stop = tolerance is not None or relative_tolerance is not None
        given, seed = GivenRule(rule.net, _least_size(rule, may_stop), tuple(seeds)), seeds[0]
    settings = Settings(
        count,
        seed,
        budget=0,
        failures=checked_failures(failures),
        replications=replications,
        rule=given,
        unbounded=tuple(np.flatnonzero(known.unbounded).tolist()) if known else (),
        normal=tuple(np.flatnonzero(known.normal).tolist()) if known else (),
        names=known.names if known and known.named else None,
        wants_surrogate=None if surrogate is None else flag("surrogate", surrogate),
    )
    return with_budget(with_tolerances(settings, tolerance, relative_tolerance), evaluations), known


def _least_size(rule: HasNet, has_tolerance: bool) -> int:
    """A bare net keeps no record of its levels, but two well-known ones are embedded."""
    net = rule.net
    if general_net.is_general(net) or (has_tolerance and _is_sobol(net)):
        return 1 + net.antithetic
    return int(getattr(rule, "min_size", net.size))


def _is_sobol(net: DigitalNet) -> bool:
    try:
        return net.base == 2 and np.array_equal(net.matrices, sobol(net.dimension, net.m).matrices)
    except InputError:
        return False


def with_budget(settings: Settings, evaluations: SupportsIndex | None) -> Settings:
    rule, shifts = settings.rule, settings.replications or 1
    if evaluations is not None:
        budget = integer("evaluations", evaluations, 2)
    elif rule:
        budget = shifts * rule.net.size
    else:
        budget = MOST_EVALUATIONS_FOR_A_TOLERANCE if settings.has_tolerance else DEFAULT_EVALUATIONS
    if rule and shifts * rule.least_size > budget:
        raise InputError(
            f"{shifts} shifts of this rule take at least {shifts * rule.least_size} evaluations; "
            "raise `evaluations`, lower `replications`, or use a smaller rule"
        )
    if shifts > budget:
        raise InputError(
            f"{shifts} shifts need more than {budget} evaluations; raise `evaluations`, "
            "or lower `replications`"
        )
    return dataclasses.replace(settings, budget=budget)


def with_tolerances(
    settings: Settings, absolute: ArrayLike | None, relative: ArrayLike | None
) -> Settings:
    """An entry of one may be 0 where the other has a positive one."""
    first, second = map(_tolerance, _TOLERANCES, (absolute, relative))
    given = [each for each in (first, second) if each is not None]
    try:
        is_positive = not given or np.all(sum(given) > 0)
    except ValueError:
        raise InputError(
            "`tolerance` and `relative_tolerance` differ in shape; give each one number, or one "
            "for each output"
        ) from None
    if not is_positive:
        name, value = (_TOLERANCES[1], relative) if first is None else (_TOLERANCES[0], absolute)
        raise InputError(f"`{name}` must be a positive number, not {quoted(value)}")
    return dataclasses.replace(settings, tolerance=first, relative_tolerance=second)


def _tolerance(name: str, given: ArrayLike | None) -> Floats | None:
    """Infinity frees one output of several."""
    if given is None:
        return None
    try:
        array = np.array(float(given) if isinstance(given, numbers.Real) else given)
    except (ValueError, OverflowError):
        array = np.zeros(0)
    if array.dtype.kind not in "iuf" or not (np.all(array >= 0) and np.isfinite(array).any()):
        raise InputError(
            f"`{name}` must be a positive number, or one for each output, not {quoted(given)}"
        )
    return array.astype(float)


def checked_failures(share: object) -> float:
    if isinstance(share, bool) or not isinstance(share, numbers.Real) or not 0 <= float(share) < 1:
        raise InputError(
            "`failures` is the share of runs that may fail, at least 0 and below 1, such as 0.02; "
            f"not {quoted(share)}"
        )
    return float(share)


def for_outputs(settings: Settings, shape: tuple[int, ...] | None) -> Settings:
    """With flat tolerances, for values of this shape if that is known."""

    def flat(name: str) -> Floats | None:
        given: Floats | None = getattr(settings, name)
        if given is None or given.size == 1 or shape is None:
            return None if given is None else given.ravel()
        try:
            return np.broadcast_to(given, shape).ravel()
        except ValueError:
            outputs = f"outputs of the shape {shape}" if shape else "one output"
            raise InputError(
                f"`{name}` has the shape {given.shape}, but the model has {outputs}; give one "
                "number, or one for each output"
            ) from None

    absolute, relative = map(flat, _TOLERANCES)
    return dataclasses.replace(settings, tolerance=absolute, relative_tolerance=relative)
