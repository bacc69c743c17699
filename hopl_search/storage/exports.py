"""Writing a rule, a net or a whole table in other tools' formats, as source code or as LaTeX."""

import os
import re
from collections.abc import Sequence
from typing import SupportsIndex

from hopl_search.basics.checks import choice
from hopl_search.basics.errors import InputError, WorkError
from hopl_search.files.suffixes import CODE_SUFFIXES, FORMAT_SUFFIXES, warn_of_other_suffix
from hopl_search.files.text import FilePath, as_path, suffix_of
from hopl_search.files.writing import atomic_output, check_writable, write_failure
from hopl_search.generator.prefixes import check_columns
from hopl_search.storage.formats import WRITERS
from hopl_search.storage.formats.interface import Contents
from hopl_search.storage.languages.generators import LANGUAGES, generator_code
from hopl_search.storage.sources import Source, SourceLike, open_source, open_sources

DEFAULT_FORMAT = "dnet"
_LATEX = "latex"
# The first is the one that a file in a directory gets.
_SUFFIXES = {name: ("txt",) if "-" in name else (name,) for name in WRITERS} | {
    name: language.suffixes for name, language in LANGUAGES.items()
}
_SUFFIXES[_LATEX] = ("tex",)
_BY_SUFFIX = {suffix: name for name, own in _SUFFIXES.items() for suffix in own if suffix != "txt"}
_OTHER_NAMES = {"c++": "c", "cpp": "c", "octave": "matlab", "tex": _LATEX}
_DEFAULT_STEM = "hopl_rule"


def export(
    source: SourceLike | Sequence[SourceLike],
    path: FilePath,
    *,
    format: str | None = None,
    dimension: SupportsIndex | None = None,
    m: SupportsIndex | None = None,
    antithetic: bool | None = None,
    entry: str | None = None,
) -> None:
    """Write a rule, net or table for another tool. A format that would misstate it is refused.

    Parameters
    ----------
    source : Rule, DigitalNet, path, or a list of them
        A rule, a net, or any file that `load_net` reads. A list stands for a table.
    path : path
        The file to write. Source code and LaTeX hold a whole table. A directory, which is made
        if the name ends with a slash, gets a file for each rule in any format.
    format : str, optional
        For data: "dnet", "plattice", "latnet-lattice", "latnet-net", "col", "npz" or "csv". For
        source code that draws the points, with or without a digital shift: "c" (also for C++),
        "fortran", "matlab" or "julia". For a table of moduli and vectors in a paper: "latex". By
        default the suffix of `path` decides, such as .h, .f90, .m, .jl or .tex, and "dnet" is
        written if that names no format.
    dimension, m, antithetic, entry : optional
        The part of the source to write, as for `load_net`. Without `m` and `entry`, a table is
        written whole.

    Examples
    --------
    >>> import hopl_search as hs
    >>> rule = hs.precomputed(dimension=3, m=9)
    >>> hs.export(rule, "net.txt", format="dnet")
    >>> hs.load_net("net.txt").size
    1024
    >>> hs.export(rule, "rule.h")
    >>> hs.export("b3-a2-j4", "table.jl", dimension=3)
    """
    name = as_path(path)
    to_directory = name.is_dir() or str(path).endswith(("/", os.sep))
    file_format = format_named(format) if to_directory else _format_for(path, format)
    sources = chosen_sources(source, dimension=dimension, m=m, antithetic=antithetic, entry=entry)
    files: dict[FilePath, bytes] = {}
    if to_directory:
        # Every file is made before the first is written, so a refusal leaves none.
        for stem, each in zip(_stems(sources), sources, strict=True):
            target = name / f"{stem}.{_SUFFIXES[file_format][0]}"
            files[target] = exported([each], file_format, stem)
        try:
            name.mkdir(exist_ok=True)
        except OSError as error:
            raise WorkError(f"could not make {path}: {write_failure(error)}") from None
    else:
        stem = name.stem if suffix_of(path) == "m" else _DEFAULT_STEM
        files[path] = exported(sources, file_format, stem)
    for file in files:
        check_writable(file, *(s for s in _listed(source) if isinstance(s, str | os.PathLike)))
    for file, content in files.items():
        with atomic_output(file) as stream:
            stream.write(content)


def chosen_sources(
    source: SourceLike | Sequence[SourceLike],
    *,
    dimension: SupportsIndex | None = None,
    m: SupportsIndex | None = None,
    antithetic: bool | None = None,
    entry: str | None = None,
) -> list[Source]:
    """All rules of a table, unless `m` or `entry` picks one."""
    found = []
    for each in _listed(source):
        if m is None and entry is None:
            found += open_sources(each, dimension=dimension, antithetic=antithetic)
        else:
            found += [
                open_source(each, dimension=dimension, m=m, antithetic=antithetic, entry=entry)
            ]
    if not found:
        raise InputError("there is no rule to export; give at least one")
    return found


def exported(sources: Sequence[Source], file_format: str, stem: str = _DEFAULT_STEM) -> bytes:
    if file_format in LANGUAGES:
        content = generator_code(LANGUAGES[file_format], sources, stem)
    elif file_format == _LATEX:
        from hopl_search.storage.vector_tables import vector_tables

        content = vector_tables(sources).encode()
    elif len(sources) > 1:
        raise InputError(
            f"{file_format} holds one rule, and there are {len(sources)}; pick one with `m` or "
            "`entry`, or export to a directory such as rules/, which gets a file for each"
        )
    else:
        only = sources[0]
        content = WRITERS[file_format](Contents(only.net, only.lattice, only.interlacing))
    for source in sources:
        check_columns(source.rule, source.net)
    return content


def format_named(asked: str | None) -> str:
    name = str(DEFAULT_FORMAT if asked is None else asked).lower()
    return choice("format", _OTHER_NAMES.get(name, name), _SUFFIXES)


def _format_for(path: FilePath, asked: str | None) -> str:
    suffix = suffix_of(path)
    if asked is None:
        if suffix in FORMAT_SUFFIXES and suffix not in _BY_SUFFIX:
            usual = [own[0] for own in _SUFFIXES.values() if own[0] != "txt"]
            raise InputError(
                f"an export cannot be a .{suffix} file; end the name with .txt for "
                f"{DEFAULT_FORMAT}, or with one of .{', .'.join(usual)}"
            )
        return _BY_SUFFIX.get(suffix, DEFAULT_FORMAT)
    file_format = format_named(asked)
    if suffix in FORMAT_SUFFIXES and suffix not in _SUFFIXES[file_format]:
        # Our readers go by the content, but a compiler goes by the name.
        if suffix in CODE_SUFFIXES or file_format in LANGUAGES:
            raise InputError(
                f"{file_format} is no format for a .{suffix} file; end the name with "
                f".{_SUFFIXES[file_format][0]}, or choose another `format`"
            )
        warn_of_other_suffix(path, file_format)
    return file_format


def _listed(source: SourceLike | Sequence[SourceLike]) -> Sequence[SourceLike]:
    return source if isinstance(source, Sequence) and not isinstance(source, str) else [source]


def _stems(sources: Sequence[Source]) -> list[str]:
    """The rules' names as names of files and of MATLAB's functions, or else their numbers."""
    names = [str((source.rule and source.rule.name) or "") for source in sources]
    stems = [re.sub(r"[^A-Za-z0-9]", "_", name) for name in names]
    usable = {stem.lower() for stem in stems if re.fullmatch(r"[A-Za-z]\w{0,62}", stem)}
    if len(usable) == len(sources):
        return stems
    return [f"rule_{number}" for number in range(1, len(sources) + 1)]
