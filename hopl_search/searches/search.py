"""The public search, and its checkpoint file."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import SupportsIndex

from hopl_search.basics.checks import flag
from hopl_search.criteria.figures.definitions import Value
from hopl_search.criteria.profile.profile import Profile
from hopl_search.files.text import FilePath
from hopl_search.machine.interrupts import reliable_interrupts
from hopl_search.machine.workers import affordable_workers, worker_count
from hopl_search.nets.degrees import DegreeLike
from hopl_search.nets.polynomials import PolynomialLike
from hopl_search.rules.rule import Rule
from hopl_search.searches.common.construction import Plan, Run
from hopl_search.searches.constructions import SEARCH_KEYS, construction_of
from hopl_search.searches.planning import cost_of, plan_search
from hopl_search.storage.checkpoints import (
    Journal,
    checkpoint_file,
    load_checkpoint,
    remove_checkpoint,
    save_checkpoint,
)
from hopl_search.weights.parsing import ProjectionsLike, SeriesLike, SpodLike, WeightsLike


def search(
    *,
    dimension: SupportsIndex | None = None,
    m: SupportsIndex | None = None,
    points: SupportsIndex | str | None = None,
    min_m: SupportsIndex | None = None,
    base: SupportsIndex | None = None,
    antithetic: bool | None = None,
    alpha: SupportsIndex | None = None,
    weights: WeightsLike | None = None,
    order_weights: SeriesLike | None = None,
    spod_weights: SpodLike | None = None,
    projection_weights: ProjectionsLike | None = None,
    beta: SeriesLike | None = None,
    profile: Profile | FilePath | None = None,
    criterion: str | None = None,
    interlacing: SupportsIndex | None = None,
    walsh_constant: float | None = None,
    precision: SupportsIndex | None = None,
    degree: DegreeLike | None = None,
    modulus: PolynomialLike | None = None,
    moduli: SupportsIndex | None = None,
    extend: Rule | FilePath | None = None,
    method: str | None = None,
    effort: SupportsIndex | None = None,
    samples: SupportsIndex | None = None,
    seed: SupportsIndex | None = None,
    allow_repeats: bool | None = None,
    lookahead: bool | None = None,
    evaluator: str | None = None,
    max_weight: SupportsIndex | None = None,
    jobs: SupportsIndex | None = None,
    checkpoint: FilePath | None = None,
    progress: bool = False,
) -> Rule:
    """Search for a quasi-Monte Carlo rule on the unit cube.

    The search minimises B, a bound on the integration error for every function of smoothness
    `alpha` whose inputs matter as much as the weights say. Give `dimension`, and `m` or `points`.
    If you do not know the weights, `fit` your integrand and give its `profile`.

    None stands for the default named below, or with `extend` for the value of that rule. A
    keyword that the chosen method would ignore is refused.

    Parameters
    ----------
    dimension : int
        The number of coordinates, s.
    m : int, optional
        The size: b^(m+1) points with antithetics, and b^m without.
    points : int or str, optional
        The number of points in place of `m`: a power of the base, such as 1024 or "2^10".
    min_m : int, optional
        Make an embedded rule, whose first points are a good rule for each m from this one up.
    base : int, default 2
        The prime b in which coordinates are written.
    antithetic : bool, default True for B, and False for another criterion
        Follow each point by its b - 1 antithetic partners: in base 2, x by 1 - x.
    alpha : int, default 2, or the interlacing factor
        The smoothness α of the integrands, at least 2. B can fall almost as fast as N^-α.
    weights : str, float or sequence of float, default "j^-2"
        The importance γ_j of coordinate j = 1, 2, ...: a formula in j, one number for all, a
        list, "@file", or the `weights` of a rule. A set of coordinates weighs their product.
    order_weights : str, float or sequence of float, optional
        A further factor Γ_l for each set of l coordinates, such as "l!" (POD weights).
    spod_weights : str or array of shape (s, α), optional
        In place of `weights`: γ_{j,ν} for the derivative of order ν in coordinate j, as a
        formula in j and nu, a table or "@file" (SPOD weights).
    projection_weights : str or dict, optional
        In place of all other weights: the sets that matter, such as {(1, 2): 0.5, (3,): 1}.
    beta : str, float or sequence of float, optional
        In place of `weights`: β_j, if each derivative of order ν is at most |ν|! Π β_j^ν_j, as
        for a parametric PDE. It gives the SPOD weights γ_{j,ν} = β_j^ν, doubled for ν = α.
    profile : Profile or path, optional
        In place of `dimension`, `alpha` and the weights: what `fit` learnt of your integrand.
        The rule is then built for that integrand, and by default has no antithetics.
    criterion : str, default "B", or "DKLNS" with `interlacing`
        The figure to minimise: any that `evaluate` knows, such as "P2", "R", "IA3" or "t-max:2".
        The rule carries its B all the same. "fast-cbc" and "row-by-row" need a mean over points.
    interlacing : int, default 1
        Make an interlaced rule, whose coordinates each take the digits of this many components in
        turn. With `beta` the lattice is the rule of Dick, Kuo, Le Gia, Nuyens and Schwab.
    walsh_constant : float, optional
        Replaces the constant C_{α,b} of DKLNS. A small one, such as 0.1, often gives better rules.
    precision : int, optional
        The digits of a coordinate before its tail. A lattice then has degree m for every α,
        which makes the search far cheaper. Try 52 in base 2; the range is m to 62.
    degree : int or str, default ceil(alpha * m / 2), or m with `precision` or another criterion
        The degree n of a lattice's modulus, or a formula in m and alpha such as "alpha*m" or
        "ceil(1.5*m)". CBC searches choose among b^n - 1 candidates.
    modulus : int or str, optional
        An irreducible polynomial p, as the integer p(b) or as text such as "x^10 + x^3 + 1".
        The default is the smallest primitive one, and with `precision` the best of 16 random ones.
    moduli : int, default 1
        Search with this many of those moduli, and keep the best rule.
    extend : Rule or path, optional
        Keep this rule's coordinates, and add more up to `dimension`.
    method : str, default "auto"
        "fast-cbc" and "cbc" choose each component of a lattice in turn among all candidates,
        and "random-cbc" among `samples` of them. "auto" takes fast-cbc where it is affordable,
        and else random-cbc. "random", "korobov" and "exhaustive" try whole vectors.
        "row-by-row" builds a digital net that is no lattice, one matrix row at a time, and has
        the smallest figures. It is the default for "WAFOM-digitwise".
        "fitted" is the method for a `profile`.
    effort : int, default 1
        For "row-by-row": about the time allowed, in passes. The rest goes into further starts and
        into choosing rows again. It counts work and not seconds, and more is never worse.
    samples : int, default 256
        The number of candidates that a sampled method draws.
    seed : int, default 0
        Decides those draws, the further starts, and with `precision` the moduli.
    allow_repeats : bool, default False
        Let two components of a lattice be equal.
    lookahead : bool, default False
        Choose each component by the mean of B over all later ones. B then provably meets the
        existence bound. For the paper's lattices of one size, by "fast-cbc" or "cbc".
    evaluator : {"point-sum", "dual-net"}, default "point-sum"
        Score candidates by B itself, or by its terms up to `max_weight`.
    max_weight : int, optional
        The largest Dick weight μ_α that the dual-net evaluator counts.
    jobs : int, optional
        The number of threads, by default one a core. The rule does not depend on it.
    checkpoint : path, optional
        Keep progress in this file, so that the same call resumes after an interruption. The
        file is removed at the end.
    progress : bool, default False
        Show a progress bar on a terminal.

    Returns
    -------
    Rule
        `rule.points()` gives its points, `rule.bound` its B, and `rule.save(path)` stores it.

    Raises
    ------
    InputError
        Before any work, if a keyword is invalid or the search would not fit in memory.

    See Also
    --------
    precomputed : A shipped rule, without a search.

    Examples
    --------
    >>> import hopl_search as hs
    >>> rule = hs.search(dimension=4, m=10, weights="j^-4")
    >>> rule.modulus, rule.size, rule.bound < 1e-4
    (1033, 2048, True)
    >>> longer = hs.search(extend=rule, dimension=6)
    >>> longer.vector[:4] == rule.vector
    True
    """
    options = {key: value for key, value in locals().items() if key in SEARCH_KEYS}
    path = None if checkpoint is None else checkpoint_file(checkpoint)
    threads, plan = worker_count(jobs), plan_search(options, checkpoint_of=lambda _: path)
    rule = run_plan(plan, threads, path, flag("progress", progress))
    remove_checkpoint(path)
    return rule


def run_plan(
    plan: Plan,
    jobs: int,
    checkpoint: FilePath | None,
    progress: bool = False,
    note_merit: Callable[[Value], None] = lambda value: None,
) -> Rule:
    """The checkpoint stays, for the caller to remove once the rule is safe."""
    jobs, journal = affordable_workers(jobs, cost_of(plan).bytes), Journal({})
    if checkpoint is not None:
        path, fingerprint = checkpoint_file(checkpoint), plan.fingerprint()
        save = functools.partial(save_checkpoint, path, fingerprint)
        journal = Journal(load_checkpoint(path, fingerprint), save)
    try:
        with reliable_interrupts():
            return build(plan, Run(jobs, journal, progress, note_merit=note_merit))
    except (KeyboardInterrupt, MemoryError):
        journal.flush()
        raise


def build(plan: Plan, run: Run) -> Rule:
    return construction_of(plan.strategy.method).build(plan, run)
