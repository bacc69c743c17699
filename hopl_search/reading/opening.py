"""From bytes to text, a NumPy array or a JSON document. The content decides, and not the name."""

import contextlib
import itertools
import os
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from hopl_search.basics import limits
from hopl_search.basics.errors import InputError
from hopl_search.files import text as text_files
from hopl_search.files.text import FilePath, decode_text, read_bytes, suffix_of
from hopl_search.reading.arrays import NUMPY_MARK, json_document, numpy_array
from hopl_search.reading.cells import PADDING, Content, without_comments

CONTENT_LINE = re.compile(rf"^[{PADDING}]*+[^\n].*", re.MULTILINE)
_LEAST_FIRST_ROWS = 8
_BRACKETS = re.compile(r'(?m)^ *[\[{]\s*([-+.\d[{"]|(?i:nan|inf|null|true|false))')
_ARCHIVE_MARK = b"PK\3\4"
# The headers of these files are numbers, which would pass for values.
_RULE_FILE = re.compile(
    r"\A\W*#\s*(?:(?:plattice|dnet|soboljk)\b|(?:lattice|sobol)\W*$)"
    r"|#\s*input command line:"
    r"|^\W*(?:d\s+s\s+a\s+m_i|j\W+polynomial\W+modulus)\b"
    r"|^(?=.*\bj\b)(?=.*\bpolynomial\b)(?=.*\bmodulus\b)(?=.*\bantithetic\b)[^#\d\n]*$"
    r'|"format":\s*"hopl|"modulus":',
    re.IGNORECASE | re.MULTILINE,
)
_RULE_SIGNS = ("#", "m_i", "modulus", "hopl")
# A file of weights may well have such a comment, but a vector's comes from LatNet Builder.
_LATNET_COMMENT = re.compile(r"#\s*parameters for an? .*(?:lattice|net)", re.IGNORECASE)


class Text(NamedTuple):
    """Blocks of whole lines. The first holds all comments and titles above the first rows."""

    head: str
    rest: Iterator[str] = iter(())
    # None for the text of an option, which has no titles and whose lines nobody counts.
    first_line: int | None = 1


def open_list(name: str, given: str, content: Content) -> tuple[str, Any]:
    """The name for messages, and the Text, array or document of an option's text or @file."""
    if not given.startswith("@"):
        return name, Text(_without_brackets(name, "\n".join(given.splitlines())), first_line=None)
    source = given[1:]
    data = read_bytes(source, limits.MAX_LIST_FILE_BYTES)
    if data.startswith((NUMPY_MARK, _ARCHIVE_MARK)):
        return source, _binary(source, data)
    return source, _whole_text(source, decode_text(source, data), content)


@contextlib.contextmanager
def open_results(path: FilePath, longest_line: int = 0) -> Iterator[Any]:
    """A file's Text, which is read as its blocks are taken, or its array or document."""
    with text_files.open_bytes(path) as stream:
        size = os.fstat(stream.fileno()).st_size
        if stream.peek(8).startswith((NUMPY_MARK, _ARCHIVE_MARK)):
            yield _binary(str(path), text_files.read_rest(path, stream))
            return
        blocks = text_files.text_blocks(path, stream, max(longest_line, limits.MAX_LIST_FILE_BYTES))
        head, rows = "", 0
        while rows < _LEAST_FIRST_ROWS and (block := next(blocks, "")):
            head += block
            lines = CONTENT_LINE.finditer(without_comments(block))
            rows += len(list(itertools.islice(lines, _LEAST_FIRST_ROWS)))
        if _may_be_no_table(head[:4000]):
            text_files.check_size(path, size)
            yield _whole_text(str(path), head + "".join(blocks), "results")
        else:
            yield Text(head, blocks)


def _may_be_no_table(top: str) -> bool:
    """The patterns cost more than reading a small file, so a sign that each needs comes first."""
    if ("[" in top or "{" in top) and _BRACKETS.search(top):
        return True
    lowered = top.lower()
    return any(sign in lowered for sign in _RULE_SIGNS) and _RULE_FILE.search(top) is not None


def _binary(source: str, data: bytes) -> Any:
    if data.startswith(_ARCHIVE_MARK):
        raise InputError(
            f"{source} is an archive, such as .npz or .xlsx, and no list. Save the list as CSV or "
            "with np.save; if the file holds a rule, pass it as the source"
        )
    return numpy_array(source, data)


def _whole_text(source: str, text: str, content: Content) -> Any:
    top = text[:4000]
    is_net = _LATNET_COMMENT.search(top) or suffix_of(source) == "col"
    if (is_net and content == "polynomials") or _RULE_FILE.search(top):
        raise InputError(
            f"{source} holds a whole rule or net, and no list of values; pass it as the source, "
            "in place of `modulus` and `vector`, or copy the values into a file of their own"
        )
    document = json_document(source, without_comments(text))
    return Text(_without_brackets(source, text)) if document is None else document


def _without_brackets(source: str, text: str) -> str:
    """A list such as [1/2, 1/4], or an array as NumPy prints it, is no JSON."""
    if not re.search(r"(?m)^ *\[", text):
        return text
    text = without_comments(text)
    if text.count("[") != text.count("]"):
        raise InputError(
            f"{source}: the square brackets do not pair up; close the list, or restore the file"
        )
    return re.sub(r"(?m)^[ \[]*\[|\]+(?=,? *$)", "", text)
