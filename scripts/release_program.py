"""A user's program for release 1.0, which `compare_release.py` runs against two checkouts.

It must keep to the public interface of that release. It prints each case's result as JSON.
"""

import contextlib
import dataclasses
import hashlib
import io
import json
import pickle
import shutil
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import hopl_search as hs
from hopl_search.cli.main import main as command_line

Cases = Iterator[tuple[str, Callable[[], object]]]

SEARCHES: list[dict[str, Any]] = [
    *({"method": method} for method in ("auto", "fast-cbc", "cbc", "korobov")),
    *({"method": method, "samples": 9, "seed": 3} for method in ("random-cbc", "random")),
    {"method": "exhaustive", "dimension": 2, "m": 4},
    {"method": "cbc", "m": 4, "evaluator": "dual-net", "max_weight": 12},
    *({"base": base, "m": 3} for base in (3, 5)),
    *({"alpha": alpha} for alpha in (3, 4)),
    {"dimension": 30, "m": 12, "weights": "0.5^j"},
    {"weights": [1, 0.5, 0, 0.1, 1e-30]},
    {"order_weights": "0.1^l"},
    {"weights": "j^-4", "order_weights": "(l!)^2"},
    {"spod_weights": "(0.3*j^-2)^nu"},
    {"projection_weights": {(1,): 1, (1, 2): 0.5, (3, 5): 0.1}},
    {"antithetic": False, "degree": 9},
    {"min_m": 3},
    {"moduli": 3},
    {"modulus": "x^7 + x^3 + 1", "allow_repeats": True},
    {"m": None, "points": "2^8", "alpha": None, "base": None, "antithetic": None, "method": None},
]
COMMANDS = [
    "search -s 4 -m 6 --alpha 3 --weights j^-4 --min-m 4",
    "evaluate b2-a2-j2 -m 6 -s 4 --worst-case",
    "evaluate -m 3 --modulus 11 --vector 1,3,5",
    "bound -s 4 -m 8",
    "dual b2-a2-j2 -m 4 -s 2 --max-weight 10",
    "compare b5-a2-j4 -s 2",
    "tables show -s 5 -m 9",
    "convergence --integrand f1 -s 3 --points 64",
]
BATCH = "[[search]]\ndimension = 3\nm = [4, 5]\nalpha = [2, 3]\n"
INTERRUPTED: dict[str, Any] = {"dimension": 6, "m": 7, "method": "cbc", "jobs": 1}
# Ctrl-C at a fixed place: when the search has recorded some of its components.
INTERRUPT = f"""
import sys, hopl_search as hs
calls = 0
def interrupt(frame, event, argument):
    global calls
    calls += event == "return" and frame.f_code.co_qualname == "Journal.record"
    if calls == 3:
        raise KeyboardInterrupt
sys.setprofile(interrupt)
try:
    hs.search(checkpoint="checkpoint", **{INTERRUPTED})
except KeyboardInterrupt:
    pass
"""


def plain(value: Any) -> Any:
    """A result as JSON. Points must agree bit for bit, so arrays become digests."""
    if isinstance(value, hs.Rule):
        facts = [value.modulus, value.vector, value.method, value.seed, str(value.weights)]
        return plain([*facts, [level.values for level in value.levels], value.net])
    if isinstance(value, hs.DigitalNet):
        return plain([repr(value), value.matrices, hs.points(value, 0, min(value.size, 64))])
    if isinstance(value, hs.Engine):
        return plain(value.random(value.num_generated or 16))
    if dataclasses.is_dataclass(value):
        return {each.name: plain(getattr(value, each.name)) for each in dataclasses.fields(value)}
    if hasattr(value, "_asdict"):
        return plain(value._asdict())
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, np.ndarray):
        return f"{value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, Decimal | float):
        return float(value)
    if callable(value):
        return plain(value(np.full((1, 3), 0.3)))
    return value if value is None or isinstance(value, int) else str(value)


def small_rule(**options: Any) -> "hs.Rule":
    return hs.search(**{"dimension": 5, "m": 6, **options})


def exported(file_format: str) -> object:
    path = Path(f"net.{file_format}")
    hs.export(small_rule(), path, format=file_format, antithetic=file_format != "plattice")
    # An archive holds the time at which it was written.
    return hs.load_net(path), None if file_format == "npz" else path.read_text()


def printed(command: str) -> object:
    with contextlib.redirect_stdout(io.StringIO()) as output:
        status = command_line([*command.split(), "--json"])
    return status, json.loads(output.getvalue())


def held_objects() -> dict[str, Callable[[], object]]:
    """One of each kind of object that the public functions return, and users can pickle."""
    f = hs.integrand("f1", dimension=3)
    embedded = partial(small_rule, dimension=3, m=8, min_m=3)

    def rule_with_net() -> "hs.Rule":
        rule = small_rule(base=3, m=3, spod_weights="(0.3*j^-2)^nu")
        rule.points()
        return rule

    def used_engine(base: int) -> "hs.Engine":
        engine = hs.Engine(small_rule(base=base, m=4), rng=1)
        engine.random(base**2)
        return engine

    return {
        "rule": embedded,
        "rule with its net": rule_with_net,
        "net": partial(hs.sobol, 3, 5, antithetic=True),
        "engine": lambda: hs.Engine(embedded(), seed=2),
        **{f"used engine, base {base}": partial(used_engine, base) for base in (2, 3)},
        "evaluation": lambda: hs.evaluate(small_rule(), worst_case=True),
        "lower estimate": lambda: hs.evaluate(small_rule(), evaluator="dual-net", max_weight=12),
        "existence bound": partial(hs.existence_bound, dimension=4, m=8, order_weights="l!"),
        "average bound": partial(hs.average_bound, dimension=4, points=243, base=3, lambda_=0.8),
        "dual vectors": lambda: list(hs.dual(small_rule(), max_weight=10)),
        "integral": lambda: hs.integrate(f, embedded(), rng=1),
        "integral to a tolerance": lambda: hs.integrate(f, embedded(), tolerance=1e-6, rng=2),
        "comparison": partial(hs.compare, "b5-a2-j4", dimension=2),
        "convergence": partial(hs.convergence, f, points=64, replications=3),
        "batch": partial(hs.batch, "jobs.toml", "batch", jobs=1),
        "errors": lambda: [hs.InputError("a"), hs.WorkError("b"), hs.HoplWarning("c")],
    }


def calls() -> Cases:
    Path("jobs.toml").write_text(BATCH)
    for options in SEARCHES:
        yield f"search {options}", partial(small_rule, **options)
    yield "integrands", lambda: [hs.integrand(name, dimension=3) for name in ("f1", "f2", "f3")]
    yield "extend", lambda: hs.search(extend=small_rule(alpha=3), dimension=8)
    yield "points", lambda: [small_rule(base=b, m=4).points(shift_seed=1) for b in (2, 3)]
    yield "chunks", lambda: list(small_rule().chunks(50, start=3, shift_seed=2))
    yield "precomputed", partial(hs.precomputed, dimension=20, m=9)
    yield "precomputed, alpha 3", partial(hs.precomputed, dimension=9, m=7, alpha=3, weights="j^-4")
    yield (
        "precomputed, embedded",
        partial(hs.precomputed, dimension=4, m=12, min_m=10, weights="j^-4"),
    )
    for file_format in ("dnet", "plattice", "col", "npz", "csv"):
        yield f"export {file_format}", partial(exported, file_format)
    for command in COMMANDS:
        yield f"hopl-search {command}", partial(printed, command)
    yield from held_objects().items()


def write() -> Cases:
    """Leave files for `reopen`. The batch directory and the exports are there from `calls`."""
    small_rule(min_m=4, order_weights="l!").save("rule.json")
    for name, make in held_objects().items():
        Path(f"{name}.pickle").write_bytes(pickle.dumps(make()))
    subprocess.run([sys.executable, "-c", INTERRUPT], check=True)
    return iter(())


def resumed_search() -> object:
    """A search refuses a checkpoint that it does not know for its own, and removes one it does."""
    path = Path(shutil.copy("checkpoint", "resumed"))
    return hs.search(checkpoint=path, **INTERRUPTED), path.exists()


def resumed_batch() -> object:
    shutil.rmtree("resumed batch", ignore_errors=True)
    return hs.batch("jobs.toml", shutil.copytree("batch", "resumed batch"), jobs=1)


def reopen() -> Cases:
    yield "stored rule", partial(hs.load, "rule.json")
    yield "stored table", partial(hs.load_table, "batch/table.json")
    yield "stored checkpoint", resumed_search
    yield "stored batch", resumed_batch
    for path in sorted(Path().glob("net.*")):
        yield f"stored {path}", partial(hs.load_net, path)
    for path in sorted(Path().glob("*.pickle")):
        yield f"stored {path}", partial(pickle.loads, path.read_bytes())


def main(checkout: str, *stages: str) -> None:
    if not Path(hs.__file__).is_relative_to(checkout):
        sys.exit(f"{checkout} is no checkout of hopl_search: Python imported {hs.__file__}")
    warnings.simplefilter("ignore", hs.HoplWarning)
    results = {}
    for stage in stages:
        for name, case in {"calls": calls, "write": write, "reopen": reopen}[stage]():
            try:
                results[name] = {"result": plain(case())}
            except Exception as error:
                results[name] = {"raised": repr(error)}
    print(json.dumps(results))


if __name__ == "__main__":
    main(*sys.argv[1:])
