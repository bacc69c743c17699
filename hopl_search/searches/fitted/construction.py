"""Nets for a profile as a construction: `search(profile=...)`."""

import dataclasses
import os
from collections.abc import Mapping
from typing import Any

from hopl_search.basics import limits
from hopl_search.basics.errors import InputError, quoted
from hopl_search.criteria.profile.profile import Profile
from hopl_search.criteria.profile.spectrum import DIGITS
from hopl_search.files.documents import digest
from hopl_search.rules.rule import Rule, Strategy
from hopl_search.searches.common.construction import (
    PROCESS_BYTES,
    Construction,
    Cost,
    Plan,
    Request,
    Run,
)
from hopl_search.searches.common.options import SIZE_KEYS, size_fields
from hopl_search.storage.profile_files import load_profile
from hopl_search.weights.parsing import parse_weights

METHOD = "fitted"
_ALPHA = 2
_SECONDS_A_SCAN = 5e-5
_SECONDS_A_SCANNED_POINT = 3e-9


@dataclasses.dataclass(frozen=True, kw_only=True)
class FittedPlan(Plan):
    profile: Profile

    @property
    def criterion(self) -> Profile:
        return self.profile

    def fingerprint(self) -> str:
        return digest([METHOD, self.m, self.min_m, self.antithetic, self.profile.to_json()])


def _given_profile(given: Mapping[str, Any]) -> Profile:
    source = given.get("profile")
    if source is None:
        raise InputError(f'`method="{METHOD}"` builds a rule for a profile; give `profile`')
    if not isinstance(source, Profile | str | os.PathLike):
        raise InputError(f"`profile` takes a profile or its file, not {quoted(source)}")
    return source if isinstance(source, Profile) else load_profile(source)


def _request(given: Mapping[str, Any], start: Rule | None) -> Request:
    profile = _given_profile(given)
    size = size_fields({"dimension": profile.dimension, "antithetic": False, **given})
    if size["base"] != 2:
        raise InputError("a profile describes binary digits, so it needs base 2; leave `base` out")
    if size["dimension"] != profile.dimension:
        raise InputError(
            f"the profile has {profile.dimension} inputs, not {size['dimension']}; "
            "leave `dimension` out"
        )
    if 2 ** (size["m"] + size["antithetic"]) > limits.MAX_POINTS:
        raise InputError("the search visits all points, and the limit is 2^34; lower `m`")
    weights = parse_weights({"weights": [float(f"{share:.3g}") for share in profile.importance]})
    how = Strategy(METHOD)
    return Request(FittedPlan(**size, alpha=_ALPHA, weights=weights, strategy=how, profile=profile))


def _cost(plan: FittedPlan) -> Cost:
    size = 2 ** (plan.m + plan.antithetic)
    # A coordinate has up to about m scans, and a few important ones have many more.
    scans = plan.dimension * plan.m + 2 * DIGITS
    seconds = scans * (_SECONDS_A_SCAN + _SECONDS_A_SCANNED_POINT * size)
    # Two for each part, the hedge's among them, and the increments with room to weigh levels.
    arrays = 2 * (len(plan.profile.spectrum.depth) + 1) + 4
    rows = plan.dimension * DIGITS * (100 + 24 * plan.m)
    return Cost(seconds, PROCESS_BYTES + 8 * size * arrays + rows, "choose a smaller `m`")


def _build(plan: FittedPlan, run: Run) -> Rule:
    from hopl_search.nets.alike import warn_of_alike
    from hopl_search.searches.fitted.net import fitted_rows, net_of

    with run.counting(plan.dimension, "coordinates") as counted:
        rows = fitted_rows(plan.profile, plan.levels, counted, antithetic=plan.antithetic)
    warn_of_alike(rows, 2, plan.min_m, plan.antithetic)
    net = net_of(rows, plan.m, plan.antithetic)
    levels = tuple(
        plan.bound.of_prefixes(net.select(m=m), jobs=run.jobs, progress=run.progress)
        for m in plan.levels
    )
    return Rule(
        **plan.rule_fields(),
        modulus=None,
        vector=None,
        rows=tuple(map(tuple, rows)),
        levels=levels,
        built_for=plan.profile,
    )


FITTED = Construction(
    methods=(METHOD,),
    keywords=(*SIZE_KEYS, "profile"),
    request=_request,
    cost=_cost,
    build=_build,
    implied_by="profile",
)
