"""`fit`: from an integrand to its profile."""

import itertools
from typing import SupportsIndex

import numpy as np

from hopl_search.basics import limits
from hopl_search.basics.arrays import Floats, Ints
from hopl_search.basics.checks import integer
from hopl_search.basics.errors import InputError
from hopl_search.criteria.profile.profile import Profile
from hopl_search.files.text import FilePath
from hopl_search.generator.shifts import RandomState, shift_seeds
from hopl_search.integration.drivers.calls import running
from hopl_search.integration.drivers.calls.attempts import Integrand
from hopl_search.integration.drivers.calls.caller import Caller
from hopl_search.integration.inputs.joint import InputList, Inputs, given_inputs
from hopl_search.integration.planning.profile.from_values import fit_bytes, fit_values
from hopl_search.integration.planning.profile.pilot import (
    MAX_PILOT_SIZE,
    MIN_PILOT_SIZE,
    PILOT_SIZE,
    pilot_points,
    pilot_size,
)
from hopl_search.integration.runs.gathering import Gathering
from hopl_search.integration.runs.state import Settings
from hopl_search.integration.runs.values import Values
from hopl_search.integration.stored.log import Log
from hopl_search.integration.stored.records import stored_values, values_records
from hopl_search.machine import memory

# A fit learns no more from further outputs, and they would fill the memory.
_MOST_OUTPUTS = 256


def fit(
    integrand: Integrand,
    dimension: SupportsIndex | None = None,
    *,
    inputs: InputList | Inputs | None = None,
    evaluations: SupportsIndex = PILOT_SIZE,
    rng: RandomState = None,
    jobs: SupportsIndex | None = 1,
    progress: bool = False,
    checkpoint: FilePath | None = None,
    chunk_size: SupportsIndex | None = None,
    vectorized: bool = True,
) -> Profile:
    """Learn from a pilot how much each input of an integrand matters, and how smoothly.

    `search(profile=...)` then builds a rule for this integrand and for others like it.

    Parameters
    ----------
    integrand : callable
        Maps points (n, s) to values (n,) or (n, ...), real or complex.
    dimension : int, optional
        The number of inputs of an integrand on the unit cube.
    inputs : list or dict, optional
        In place of `dimension`: for each input a range (low, high) or a frozen SciPy
        distribution. A dict also names them.
    evaluations : int
        The points of the pilot, a power of 2 from 256 to 65,536.
    rng : int or numpy.random.Generator, optional
        Decides the pilot's points.
    jobs : int or None
        The processes that call the integrand; None or -1 for one a core.
    progress : bool
        Show a bar on a terminal.
    checkpoint : path, optional
        A file that records each finished call. Repeating an interrupted `fit` resumes from it.
    chunk_size : int, optional
        The most points in one call of the integrand.
    vectorized : bool
        If False, the integrand takes one point (s,) and returns its value, a number or an array.

    Returns
    -------
    Profile
        Values that are constant or look like noise give one that is not `informative`.

    Examples
    --------
    >>> import hopl_search as hs
    >>> profile = hs.fit(lambda x: x[:, 0] + x[:, 1], inputs=[(0, 1), (0, 2)], rng=1)
    >>> profile.importance.round(1)
    array([0.2, 0.8])
    >>> hs.search(profile=profile, points=2**10).size
    1024
    """
    count, known = given_inputs(dimension, inputs)
    size = pilot_size(integer("evaluations", evaluations, MIN_PILOT_SIZE, MAX_PILOT_SIZE))
    # Now, and not after a pilot whose values may have cost hours.
    if not memory.fits(fit_bytes(count, size)):
        raise InputError(
            f"a fit of {count} inputs to {size} values needs more memory than is free; free some, "
            "or lower `evaluations`"
        )
    (seed,) = shift_seeds(rng, 1)
    if isinstance(rng, int | np.integer) and rng <= limits.MAX_SEED:
        seed = int(rng)  # The same pilot as `hopl-search pilot --seed` writes.
    caller, seeded = Caller.checked(integrand, jobs, chunk_size, vectorized), rng is not None
    with running.session(caller, checkpoint, progress, size) as log:
        if log and running.is_old(log):
            call = {"function": "fit", "settings": Settings(count, seed, size)}
            profile: Profile = running.resume_old(log, caller, known, call, seeded=seeded)
            return profile
        if log:
            own = {"function": "fit", "dimension": count, "evaluations": size, "rng": seed}
            keys = ["dimension", "evaluations", *["rng"] * seeded]
            first, known = running.opened(
                log, caller, known, own, lambda first: [k for k in keys if first[k] != own[k]]
            )
            seed = first["rng"]
        values = _values(caller, pilot_points(count, seed, size), known, log)
    return fit_values(count, seed, values, known.names if known and known.named else None)


def _values(caller: Caller, points: Floats, inputs: Inputs | None, log: Log | None) -> Values:
    """As (points, outputs), from the checkpoint where it has them."""
    tables: list[Values] = []

    def keep(values: Values) -> None:
        table = values.reshape(len(values), -1)
        tables.append(table[:, :: -(-table.shape[1] // _MOST_OUTPUTS)].copy())

    def take(rows: Ints, values: Values) -> None:
        if log:
            log.append(*values_records(rows, values))
        gathering.add(rows, values)

    gathering = Gathering(len(points), keep)
    if log:
        for line, record in itertools.islice(enumerate(log.records(), start=1), 1, None):
            with log.reading(line):
                rows, values = stored_values(record, gathering.gaps())
            gathering.add(rows, values)
            caller.shape = values.shape[1:]
            caller.advance(len(rows))
    if gaps := gathering.gaps():
        arguments = inputs.from_cube(points) if inputs else points
        caller.run(arguments.__getitem__, points.shape[1], gaps, take)
    return np.concatenate(tables)
