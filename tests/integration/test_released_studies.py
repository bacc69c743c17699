"""Studies, batches and pickles of release 1.2.0 open, and go on with no run lost or repeated."""

import gzip
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, close
from integrands import Recorded
from released_studies import PATHS, model_of

import hopl_search as hs

FOLDER = ROOT / "tests/formats/studies-1"
RECORDS = json.loads((FOLDER / "records.json").read_text())
FILES = [(path, stage) for path, record in RECORDS.items() for stage in record["files"]]
# The errors of one net, which that release lowered by a discount. Those of shifts are as recorded.
ERRORS = {
    "small": 0.04495917,
    "grown": 0.0002418247,
    "fitted": 6.743233e-05,
    "tolerance": 8.174058e-07,
    "warped": 0.0006291791,
    "copula": 0.02715969,
    "failures": 0.001342138,
    "outputs": [0.0002729374, 3.512868e-05],
    "complex": 0.1005318,
}


def opened(path, stage):
    Path("a.study").write_bytes(gzip.decompress((FOLDER / f"{path}-{stage}.jsonl.gz").read_bytes()))
    return hs.load_study("a.study")


def recorded_mean(path):
    real, imaginary = np.array(RECORDS[path]["estimate"])
    return real + 1j * imaginary if np.any(imaginary) else real


@pytest.mark.parametrize("path", PATHS)
def test_a_finished_study_stays_finished_with_its_estimates(path):
    study, record = opened(path, "finished"), RECORDS[path]
    assert study.finished
    found = study.result()
    assert (found.evaluations, found.failed) == (sum(record["batches"]), record["failed"])
    assert found.converged
    assert found.estimate == close(recorded_mean(path))
    assert found.standard_error == close(np.array(ERRORS.get(path, record["standard_error"])), 1e-6)
    assert study.variance().estimate == close(np.array(record["variance"]), 1e-9)


def test_a_tolerance_that_a_smaller_error_met_takes_no_more_runs_until_it_is_asked_for():
    shutil.copy(FOLDER / "checkpoint-discounted.jsonl", "run")
    keywords = {"dimension": 3, "tolerance": 1e-4, "rng": 1, "checkpoint": "run"}
    for _ in range(2):
        with pytest.warns(hs.HoplWarning, match="an earlier release finished"):
            assert hs.integrate(g, **keywords).evaluations == 1024
    hs.load_study("run").save("a.study")
    study = hs.load_study("a.study")
    assert study.finished
    study.extend(tolerance=1e-4)
    assert len(study.ask())


def g(x):
    pytest.fail("the model ran again")


@pytest.mark.parametrize(("path", "stage"), [each for each in FILES if each[1] != "finished"])
def test_an_unfinished_study_goes_on(path, stage):
    study, record = opened(path, stage), RECORDS[path]
    stored, model = record["files"][stage], Recorded(model_of(path))
    assert study.evaluations == stored["evaluations"]
    assert len(study.ask()) == stored["out"]
    assert study.ask()[[0, -1]] == close(np.array(stored["ends"]))
    while len(x := study.ask()):
        study.tell(model(x))
        study.save("a.study")
        study = hs.load_study("a.study")
    found = study.result()
    assert found.evaluations == stored["evaluations"] + len(set(model.points))
    errors = np.hypot(found.standard_error, record["standard_error"])
    assert np.all(abs(found.estimate - recorded_mean(path)) < 4 * errors)


@pytest.mark.parametrize("path", sorted(PATHS.keys() - {"tolerance", "warped"}))
def test_a_new_study_has_the_recorded_schedule(path):
    """The rounds of the other two paths follow the rounding of a fit."""
    study, sizes = hs.Study(rng=1, surrogate=False, **PATHS[path]), []
    while len(x := study.ask()):
        study.tell(model_of(path)(x))
        sizes.append(len(x))
    assert sizes == RECORDS[path]["batches"]


def test_a_checkpoint_that_stopped_within_a_batch_resumes():
    shutil.copy(FOLDER / "checkpoint.jsonl", "run")
    held, recorded = hs.load_study("run").evaluations, Recorded(model_of("fitted"))

    def model(x):
        return recorded(x)

    found = hs.integrate(model, rng=1, checkpoint="run", **PATHS["fitted"])
    assert held + len(set(recorded.points)) == found.evaluations == 640
    assert found.estimate == close(recorded_mean("fitted"))


def test_a_batch_file_that_is_out_is_still_taken(cli):
    for file in FOLDER.glob("commands*"):
        shutil.copy(file, file.name)
    assert "told already" in cli.refusal("tell commands.jsonl commands-values-1.csv")
    batch = Path("commands-2.csv").read_text()
    rows = pd.read_csv("commands-2.csv", comment="#")
    y, z = model_of("outputs")(rows.to_numpy()).T
    comments = "".join(line for line in batch.splitlines(True) if line[0] == "#")
    Path("told.csv").write_text(comments + rows.assign(z=z, y=y).to_csv(index=False))
    found = cli.json("tell commands.jsonl told.csv")
    assert (found["outputs"], found["evaluations"], found["finished"]) == (["y", "z"], 256, True)
    assert found["estimate"] == close(recorded_mean("outputs"), 1e-3)


def test_pickled_studies_and_results_open():
    held = pickle.loads((FOLDER / "objects.pickle").read_bytes())
    study = held["study"]
    assert study.ask()[:2] == close(held["rows"])
    study.tell(model_of("copula")(study.ask()))
    assert study.result().estimate == close(recorded_mean("copula"))
    ratio = held["integral"].derived(lambda means: means[0] / means[1])
    assert ratio.estimate == close(held["ratio"].estimate)
    assert 0.3 < ratio.standard_error / held["ratio"].standard_error < 3
    assert str(held["indices"]).startswith("Sobol' indices, from 64 runs")
