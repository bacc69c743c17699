import importlib
import sys
from pathlib import Path

import numpy as np
import pytest

import hopl_search as hs


@pytest.fixture(autouse=True)
def _model(monkeypatch):
    Path("area_model.py").write_text(
        "def area(x):\n    print('running')\n    return x.prod(axis=1)"
    )
    Path("inputs.toml").write_text("width = [0, 2]\nheight = [0, 3]")
    importlib.invalidate_caches()
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    sys.modules.pop("area_model", None)


def test_a_function_and_then_its_checkpoint(cli):
    line = "sensitivity area_model:area --inputs inputs.toml --evaluations 64 --checkpoint c.study"
    found = cli.json(line + " --plot indices.png")
    assert (found["names"], found["evaluations"]) == (["width", "height"], 64)
    np.testing.assert_allclose(found["total_order"], 4 / 7, atol=1e-3)
    assert Path("indices.png").stat().st_size
    assert cli.json("sensitivity c.study") == found


def test_a_study_with_its_outputs_labels_and_nothing_ignored(cli):
    study = hs.Study(dimension=2, evaluations=32, rng=1)
    study.save("empty.study")
    study.tell(dict(zip(["stress", "sag"], study.ask().T, strict=True)))
    study.save("a:b.study")
    titles = [line for line in cli.ok("sensitivity a:b.study").splitlines() if "Sobol'" in line]
    assert titles == [f"Sobol' indices of {name}, from 32 runs" for name in ("stress", "sag")]
    assert "--seed has no effect" in cli.refusal("sensitivity a:b.study --seed 0")
    assert "no values yet" in cli.refusal("sensitivity empty.study")
    assert "missing.study" in cli.refusal("sensitivity missing.study")
    assert ".png" in cli.refusal("sensitivity area_model:area -s 2 --plot indices.doc")
    assert "area_model" not in sys.modules
