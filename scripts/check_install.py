"""Install the committed project from a wheel and from a git URL, and use it outside the checkout.

The wheel's install is made read-only first, with no writable home for a cache.
"""

import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
USE = """
import os, pathlib, sys
import hopl_search as hs
package = pathlib.Path(hs.__file__).parent
assert package.is_relative_to(sys.prefix), package
assert (package / "py.typed").is_file()
assert os.access(package, os.W_OK) == (sys.argv[1] == "writable")
rule = hs.load("rule.json")
assert rule.vector == hs.precomputed(dimension=5, m=8).vector
assert rule.points().shape == (512, 5)
"""


def run(*command: object, cwd: Path, status: int = 0, home: Path | None = None) -> str:
    hidden = ("PYTHONPATH", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME")
    environment = {key: value for key, value in os.environ.items() if key not in hidden}
    words = list(map(str, command))
    if home is not None:
        environment["HOME"] = str(home)
        if os.geteuid() == 0:
            # Permissions bind root only once it gives up this capability.
            words = ["setpriv", "--bounding-set=-dac_override", *words]
    done = subprocess.run(
        words, cwd=cwd, env=environment, capture_output=True, text=True, check=False
    )
    if done.returncode != status:
        sys.exit(f"FAILED: {' '.join(words)}\n{done.stdout}{done.stderr}")
    return done.stdout + done.stderr


def check(requirement: object, folder: Path, *, read_only: bool) -> None:
    environment, home = folder / "environment", folder / "environment" if read_only else None
    venv.create(environment, with_pip=True)
    python, command = environment / "bin/python", environment / "bin/hopl-search"
    run(python, "-m", "pip", "install", requirement, cwd=folder)
    if read_only:
        run("chmod", "-R", "a-w", environment, cwd=folder)
    run(command, "search", "-s", 5, "-m", 8, "-o", "rule.json", cwd=folder, home=home)
    run(python, "-c", USE, "read-only" if read_only else "writable", cwd=folder, home=home)
    run(command, "evaluate", "-m", 4, "--modulus", 31, "--vector", "1,7", cwd=folder, home=home)
    refusal = run(command, "compare", "rule.json", "--plot", "p.png", cwd=folder, status=2)
    if 'pip install ".[plot]"' not in refusal:
        sys.exit(f"FAILED: a missing extra gave no install command:\n{refusal}")
    print(f"ok: {requirement}", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch, url = Path(name), f"git+{ROOT.as_uri()}"
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", url, cwd=scratch)
        check(next(scratch.glob("*.whl")), scratch / "wheel", read_only=True)
        check(url, scratch / "git", read_only=False)


if __name__ == "__main__":
    main()
