"""What rule, table and checkpoint files share: JSON with a format, a version and checksums."""

import contextlib
import hashlib
import json
from collections.abc import Iterator, Mapping
from typing import Any

from hopl_search.basics.errors import InputError, quoted
from hopl_search.files.text import FilePath

# The latest versions. Every earlier one is read too.
VERSIONS = {"rule": 5, "table": 5, "checkpoint": 1, "profile": 1, "ledger": 1}
Record = dict[str, Any]


def digest(content: object) -> str:
    """A hash of JSON content that ignores its layout and the order of its keys."""
    canonical = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(canonical.encode()).hexdigest()[:20]


def sealed(record: Mapping[str, Any]) -> Record:
    return {**record, "checksum": digest(record)}


def check_seal(record: Mapping[str, Any]) -> None:
    content = {key: value for key, value in record.items() if key != "checksum"}
    if record["checksum"] != digest(content):
        raise InputError("the content does not match its checksum, so it was edited or damaged")


def header(kind: str, version: int | None = None) -> Record:
    return {"format": f"hopl-search {kind}", "version": version or VERSIONS[kind]}


def one_key_a_line(record: Mapping[str, Any]) -> str:
    return ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in record.items())


def document_text(kind: str, record: Mapping[str, Any], version: int | None = None) -> str:
    return "{\n" + one_key_a_line(sealed(header(kind, version) | dict(record))) + "\n}\n"


@contextlib.contextmanager
def reading(where: FilePath, remedy: str = "search again") -> Iterator[None]:
    """Turn whatever is wrong with stored content into one error that names its place."""
    try:
        yield
    except InputError as error:
        cause = str(error)
    except json.JSONDecodeError as error:
        cut_short = not error.doc.rstrip().endswith("\n}")
        cause = f"{'the file is truncated, or ' * cut_short}line {error.lineno} is not valid JSON"
    except KeyError as error:
        cause = f"the entry {error} is missing"
    except (TypeError, ValueError, AttributeError, ArithmeticError, RecursionError):
        cause = "an entry has the wrong form"
    else:
        return
    raise InputError(f"{where}: {cause}. Restore the file from a copy, or {remedy}")


def parse_document(path: FilePath, text: str, *kinds: str) -> tuple[str, Record]:
    """The kind and content of a file, which must be one of `kinds` in a known version."""
    with reading(path):
        document = json.loads(text)
    stated = document.get("format") if isinstance(document, dict) else None
    kind = next((kind for kind in VERSIONS if stated == header(kind)["format"]), None)
    if kind not in kinds or kind is None:
        found = f"a {kind}" if kind else "other JSON"
        raise InputError(f"{path} holds {found}; give a hopl-search {' or '.join(kinds)} file")
    version = document.get("version")
    if version not in range(1, VERSIONS[kind] + 1):
        newer = isinstance(version, int) and version > VERSIONS[kind]
        raise InputError(
            f"{path} has format version {quoted(version)}, and this release reads up to version "
            f"{VERSIONS[kind]}; "
            + ("it is newer, so upgrade hopl_search" if newer else "restore it")
        )
    return kind, document
