import json
from functools import partial
from pathlib import Path

import joblib
import numpy as np
import pytest
from integrands import Recorded, smooth
from scipy import stats

import hopl_search as hs
from hopl_search.files.documents import sealed

FILE = Path("run.jsonl")
RUNS = {
    "fit": partial(hs.fit, dimension=3),
    "tolerance": partial(hs.integrate, dimension=3, tolerance=1e-6),
    "widened": partial(hs.integrate, inputs=[stats.norm()] * 3, evaluations=8000),
    "rule": partial(hs.integrate, rule=hs.sobol(3, 9), replications=3),
}
small = partial(hs.integrate, dimension=3, evaluations=200, rng=1, checkpoint=FILE)


def unused():
    return Recorded(limit=0, error=SystemExit)


@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError])
@pytest.mark.parametrize("run", RUNS.values(), ids=RUNS)
def test_a_run_that_is_stopped_again_and_again_evaluates_each_point_once(run, error):
    whole, points, resumed = Recorded(), [], None
    expected = run(whole, rng=1)
    while resumed is None:
        f = Recorded(limit=len(whole.points) // 3 + 1, error=error)
        try:
            resumed = run(f, rng=1, checkpoint=FILE)
        except (error, hs.InputError):
            assert f.points
        points += f.points
    assert resumed == expected
    assert points == whole.points


def test_a_run_without_a_seed_resumes_with_workers_too():
    first, second = Recorded(limit=1500), Recorded()
    with pytest.raises(KeyboardInterrupt):
        RUNS["tolerance"](first, checkpoint=FILE)
    with joblib.parallel_config(backend="threading"):
        found = RUNS["tolerance"](second, checkpoint=FILE, jobs=2)
    assert len({*first.points, *second.points}) == found.evaluations
    assert len(first.points) + len(second.points) == found.evaluations
    assert RUNS["tolerance"](unused(), checkpoint=FILE) == found


def test_only_the_points_that_gave_nan_are_evaluated_again():
    broken, mended = Recorded(lambda x: np.where(x[:, 0] < 0.1, np.nan, smooth(x))), Recorded()
    with pytest.raises(hs.InputError, match="NaN"):
        hs.fit(broken, 3, rng=1, checkpoint=FILE)
    assert hs.fit(mended, 3, rng=1, checkpoint=FILE) == hs.fit(smooth, 3, rng=1)
    assert {*broken.points} & {*mended.points} == {x for x in broken.points if x[0] < 0.1}


def test_a_call_that_failed_only_as_a_whole_is_not_repeated():
    def short_of_memory(x):
        if len(x) > 4 and '"rows"' not in FILE.read_text():
            raise MemoryError
        return smooth(x)

    f = Recorded(short_of_memory)
    with pytest.raises(hs.InputError, match="not for their parts"):
        small(f)
    assert small(f).evaluations == len(f.points)


def test_a_line_torn_by_a_kill_loses_only_its_call():
    expected, whole, f = small(Recorded()), FILE.read_bytes(), Recorded()
    FILE.write_bytes(whole[: -20 - len(whole.splitlines()[-1])])
    assert small(f) == expected
    assert len(f.points) == json.loads(whole.splitlines()[-2])["values"]["shape"][0]
    assert FILE.read_bytes() == whole


@pytest.mark.parametrize(
    "change",
    [
        {"rng": 2},
        {"dimension": 4},
        {"evaluations": 50},
        {"replications": 4},
        {"inputs": [(0, 2)] * 3},
        {"rule": hs.sobol(3, 2)},
    ],
    ids=lambda change: next(iter(change)),
)
def test_the_checkpoint_of_another_run_is_refused_and_kept(change):
    small(Recorded())
    before = FILE.read_bytes()
    with pytest.raises(hs.InputError, match=f"another run.*`{next(iter(change))}`"):
        small(unused(), **change)
    assert FILE.read_bytes() == before


def test_an_integrand_of_another_name_warns():
    small(smooth)
    with pytest.warns(hs.HoplWarning, match="'smooth'"):
        small(unused())


def of_a_later_release(text):
    first = json.loads(text.splitlines()[0])
    del first["checksum"]
    return json.dumps(sealed(first | {"version": first["version"] + 1})) + "\n"


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda text: "my notes", "no checkpoint"),
        (lambda text: text.replace('"data": "', '"data": "A', 1), "line 2.*damaged"),
        (lambda text: text.replace('"budget": 200', '"budget": 201', 1), "line 1.*damaged"),
        (of_a_later_release, "upgrade"),
    ],
)
def test_a_foreign_or_damaged_file_is_refused_and_kept(edit, cause):
    small(Recorded())
    FILE.write_text(text := edit(FILE.read_text()))
    with pytest.raises(hs.InputError, match=cause):
        small(unused())
    assert FILE.read_text() == text


def test_failed_runs_are_all_named_at_once_and_the_remedy_repeats_no_other():
    def failing(x):
        return np.where(x[:, 1] < 0.05, np.nan, smooth(x))

    first, second = Recorded(failing), Recorded(failing)
    with pytest.raises(hs.InputError, match="`failures`") as refusal:
        small(first, replications=3)
    failed = [point for point in first.points if point[1] < 0.05]
    assert len(first.points) == 192
    assert [point for point in failed if str(list(point)) in str(refusal.value)] == failed
    assert small(second, replications=3, failures=0.1).failed == len(failed) > 5
    assert second.points == failed
