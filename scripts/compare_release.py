"""Run one program against an older checkout and this one, and list what differs for users.

    git worktree add ../release ab16266
    python scripts/compare_release.py ../release

The program is `release_program.py`. The old code runs it in one directory and this code in
another, and then this code opens the files and pickles that the old code left. What this code
adds to a report is no difference, nor is a fault in MENDED. Any other makes the exit status 1.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
# B has ten certain digits, and is stored with a few more.
RELATIVE_TOLERANCE = 1e-10
# Faults of the release, which are meant to differ.
_DUAL = "hopl-search dual b2-a2-j2 -m 4 -s 2 --max-weight 10/1"
MENDED = {
    "lower estimate/digits": "a sum that stops at a cut-off has no certain digit of B",
    f"{_DUAL}/largest_terms": "they were the largest within the cut-off alone",
    f"{_DUAL}/largest_projections": "they were ranked by their terms within the cut-off alone",
}


def run_program(checkout: Path, directory: Path, *stages: str) -> dict[str, Any]:
    """What the program's stages report, with the package imported from `checkout`."""
    directory.mkdir(exist_ok=True)
    finished = subprocess.run(
        [sys.executable, HERE / "release_program.py", checkout, *stages],
        cwd=directory,
        env=os.environ | {"PYTHONPATH": str(checkout)},
        stdout=subprocess.PIPE,
        check=True,
    )
    return dict(json.loads(finished.stdout))


def _same_error(old: dict[str, Any], new: dict[str, Any]) -> bool:
    """A standard error is a spread of means, each of which is known to its last bit only."""
    before, after = old["standard_error"], new.get("standard_error")
    are_numbers = all(isinstance(each, float) for each in (before, after, old.get("estimate")))
    return are_numbers and abs(before - after) <= math.ulp(old["estimate"])


def differences(old: Any, new: Any, where: str = "") -> Iterator[str]:
    """Each part of `old` that `new` lacks or has changed."""
    if where in MENDED:
        return
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key == "standard_error" and _same_error(old, new):
                continue
            if key in new:
                yield from differences(value, new[key], f"{where}/{key}")
            else:
                yield f"{where}/{key}: is gone"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, (before, after) in enumerate(zip(old, new, strict=True)):
            yield from differences(before, after, f"{where}/{index}")
    elif isinstance(old, float) and isinstance(new, float):
        if not math.isclose(old, new, rel_tol=RELATIVE_TOLERANCE):
            yield f"{where}: {old} became {new}"
    elif old != new:
        yield f"{where}: {old!r:.200} became {new!r:.200}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("release", type=Path, help="a checkout of the older release")
    release = parser.parse_args().release.resolve()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        old = run_program(release, scratch / "old", "calls", "write", "reopen")
        new = run_program(HERE.parent, scratch / "new", "calls")
        new |= run_program(HERE.parent, scratch / "old", "reopen")
    found = []
    for case in old:
        # A case that fails under both must not pass for agreement.
        if "raised" in old[case] or "raised" in new[case]:
            found.append(f"{case}: raised {old[case].get('raised')}, now {new[case].get('raised')}")
        else:
            found += differences(old[case]["result"], new[case]["result"], case)
    print(*found, f"{len(old)} cases, {len(found)} differences", sep="\n")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
