"""The comment lines at the top of a file of rows, which say how to make those again.

They hold no comma, semicolon, tab or quote, so that a spreadsheet keeps each in one cell, and they
are short enough for a cell. docs/input-files.md lists them.
"""

import base64
import itertools
import re
from collections.abc import Iterator
from urllib.parse import quote, unquote

import numpy as np

from hopl_search.basics.checks import dimension_count
from hopl_search.basics.errors import InputError
from hopl_search.files.documents import digest, reading
from hopl_search.generator.points import index_range
from hopl_search.integration.drivers.files.designs import Design, Pilot, Runs, StudyBatch
from hopl_search.integration.inputs.named_inputs import NamedInput, named_input
from hopl_search.integration.planning.profile.pilot import pilot_size
from hopl_search.nets.digital_net import DigitalNet

VERSION = 1
# A batch of this version has a column of run numbers before its inputs.
NUMBERED_BATCH = 2

Field = tuple[str, str]
Lines = Iterator[tuple[int, str]]

_SIGNATURE = re.compile(r"# ?hopl-search (pilot|runs|batch) version (\d{1,9})")
_FIELD = re.compile(r"# ?([a-z]+): (.*)")
_PADDING = re.compile(r"[\s,;|\"']+")
_LINES_ABOVE_THE_SIGNATURE = 50
_NET_CHARACTERS_A_LINE = 4000
_SEEDS_A_LINE = 200
_KEYS = ("dimension", "rows", "seed", "input", "replications", "points", "shifts", "net", "digits")


def record_lines(design: Design) -> list[str]:
    fields = _fields(design)
    is_numbered = isinstance(design, StudyBatch) and design.run_numbers is not None
    return [
        f"# hopl-search {design.kind} version {NUMBERED_BATCH if is_numbered else VERSION}",
        "# Run the model on each row and save its values in this order. Keep these comment lines.",
        *(f"# {key}: {value}" for key, value in fields),
        f"# checksum: {digest([design.kind, fields])}",
    ]


def _fields(design: Design) -> list[Field]:
    fields = [("dimension", str(design.dimension)), ("rows", str(design.rows))]
    fields += [("input", _input_text(each)) for each in design.inputs]
    if isinstance(design, Pilot):
        return [*fields, ("seed", str(design.seed))]
    if isinstance(design, StudyBatch):
        return [*fields, ("study", design.study), ("batch", str(design.number))]
    assert isinstance(design, Runs)
    net, seeds = design.net, list(map(str, design.shift_seeds))
    depth, digits = net.matrices.shape[1], _packed_digits(net)
    return [
        *fields,
        ("replications", str(len(seeds))),
        ("points", f"start={design.indices.start} stop={design.indices.stop}"),
        *(
            ("shifts", " ".join(seeds[first : first + _SEEDS_A_LINE]))
            for first in range(0, len(seeds), _SEEDS_A_LINE)
        ),
        ("net", f"base={net.base} depth={depth} m={net.m} antithetic={net.antithetic:d}"),
        *(
            ("digits", digits[first : first + _NET_CHARACTERS_A_LINE])
            for first in range(0, len(digits), _NET_CHARACTERS_A_LINE)
        ),
    ]


def _input_text(described: NamedInput) -> str:
    parameters = (f"{key}={value!r}" for key, value in described.parameters.items())
    return " ".join([quote(described.name, safe=""), described.distribution, *parameters])


def _bit_places(base: int) -> range:
    return range((base - 1).bit_length())[::-1]


def _packed_digits(net: DigitalNet) -> str:
    digits = np.concatenate([net.matrices, net.tails[:, None]], axis=1)
    bits = np.stack([digits >> place & 1 == 1 for place in _bit_places(net.base)], axis=-1)
    return base64.b64encode(np.packbits(bits).tobytes()).decode()


def _unpacked_net(text: str, dimension: int, shape: dict[str, int]) -> DigitalNet:
    places = _bit_places(shape["base"])
    layout = (dimension, shape["depth"] + 1, shape["m"], len(places))
    bits = np.unpackbits(np.frombuffer(base64.b64decode(text), np.uint8))
    digits = bits[: np.prod(layout)].reshape(layout) @ (1 << np.array(places))
    antithetic = bool(shape["antithetic"])
    return DigitalNet(shape["base"], digits[:, :-1], tails=digits[:, -1], antithetic=antithetic)


def _as_written(line: str) -> str:
    """Without the quotes, separators and empty cells that a spreadsheet adds."""
    return _PADDING.sub(" ", line).strip()


def end_of_record(text: str) -> int:
    """The number of the line with the checksum, or 0 if the text starts with no record."""
    checksum = re.search(r"# ?checksum: ", text)
    if not checksum or not _SIGNATURE.search(_as_written(text[: checksum.start()][:10_000])):
        return 0
    return text.count("\n", 0, checksum.start()) + 1


def written_columns(text: str) -> int | None:
    """Return how many columns were written under the record at the top of this text."""
    dimension = re.search(r"# ?dimension: (\d{1,9})", text)
    is_numbered = f"hopl-search batch version {NUMBERED_BATCH}" in text
    return int(dimension[1]) + int(is_numbered) if dimension else None


def check_study(source: str, text: str, identity: str) -> None:
    """Raise if the text starts with the record of any rows but this study's."""
    lines = text.split("\n")[: end_of_record(text)]
    if dict(_FIELD.findall("\n".join(map(_as_written, lines)))).get("study") != identity:
        raise InputError(
            f"{source} holds the rows of another study, or of no study; give the values for the "
            "rows that `hopl-search ask` wrote for this one"
        )


def read_record(source: str, lines: Lines, wanted: type[Design]) -> Design:
    """Take the lines up to the checksum, and return the design that they describe."""
    again = f"write the rows to a new file, by `hopl-search {wanted.writer}` as before"
    top = (_as_written(line) for _, line in itertools.islice(lines, _LINES_ABOVE_THE_SIGNATURE))
    signature = next(filter(None, map(_SIGNATURE.fullmatch, top)), None)
    if signature is None:
        raise InputError(
            f"{source} does not start with the comment lines of a {wanted.kind} file, which say "
            f"how its rows were made. Give {wanted.origin} first, and the values second. If its "
            f"comment lines were lost or sorted away, {again}: the rows will be the same, so "
            "your values still hold"
        )
    kind, version = signature[1], int(signature[2])
    if kind != wanted.kind:
        actual = next(each for each in (Pilot, Runs, StudyBatch) if each.kind == kind)
        raise InputError(
            f"{source} is a {kind} file, which `hopl-search {actual.reader}` reads; "
            f"give {wanted.origin}"
        )
    if version != VERSION:
        remedy = "it is newer, so upgrade hopl_search" if version > VERSION else "restore it"
        raise InputError(
            f"{source} has format version {version}, and this release reads version {VERSION}; "
            + remedy
        )
    with reading(source, remedy=again):
        return _design(kind, _sealed_fields(kind, lines))


def _sealed_fields(kind: str, lines: Lines) -> list[Field]:
    fields: list[Field] = []
    for _, line in lines:
        text = _as_written(line)
        if text and not text.startswith("#"):
            break
        field = _FIELD.fullmatch(text)
        if field and field[1] in _KEYS:
            fields.append((field[1], field[2]))
        elif field and field[1] == "checksum":
            if field[2] == digest([kind, fields]):
                return fields
            raise InputError("its comment lines were edited, and do not match their checksum")
    raise InputError("its comment lines end before their checksum, so some were lost")


def _assignments(words: list[str]) -> dict[str, str]:
    return dict(word.split("=") for word in words)


def _design(kind: str, fields: list[Field]) -> Design:
    def words(key: str) -> list[str]:
        return " ".join(value for each, value in fields if each == key).split()

    def integers(key: str) -> dict[str, int]:
        return {name: int(value) for name, value in _assignments(words(key)).items()}

    single = dict(fields)
    dimension = dimension_count(int(single["dimension"]))
    described = (value.split() for key, value in fields if key == "input")
    inputs = tuple(
        named_input(unquote(name), {"distribution": law, **_assignments(parameters)})
        for name, law, *parameters in described
    )
    if len(inputs) not in (0, dimension):
        raise InputError("it does not describe every input")
    if kind == Pilot.kind:
        size = pilot_size(int(single["rows"]))
        return Pilot(dimension=dimension, inputs=inputs, seed=int(single["seed"]), size=size)
    net = _unpacked_net("".join(words("digits")), dimension, integers("net"))
    indices, seeds = index_range(net, **integers("points")), tuple(map(int, words("shifts")))
    return Runs(dimension=dimension, inputs=inputs, net=net, indices=indices, shift_seeds=seeds)
