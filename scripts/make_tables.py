"""Rebuild tables/ from the batch files in scripts/tables/. An interrupted run resumes."""

import argparse
import shutil
import sys
from pathlib import Path

import hopl_search as hs

ROOT = Path(__file__).resolve().parent.parent


def main() -> int:
    batch_files = {path.stem: path for path in sorted((ROOT / "scripts/tables").glob("*.toml"))}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="of: " + ", ".join(batch_files))
    parser.add_argument("--work", type=Path, default=ROOT / "build/tables", help="batch output")
    options = parser.parse_args()
    if unknown := set(options.names) - batch_files.keys():
        parser.error(f"no batch file is named {min(unknown)}")
    for name in options.names or batch_files:
        result = hs.batch(batch_files[name], options.work / name, progress=True)
        if result.failures:
            print(f"{name} is unchanged, because jobs failed: {result.failures}", file=sys.stderr)
            return 1
        shutil.copyfile(result.table, ROOT / "tables" / f"{name}.json")
        print(f"{name}: {len(result.rules)} rules", flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
