"""Other tools' formats. A new one is a file in this package, and a line in `FORMATS`."""

from hopl_search.basics.errors import InputError
from hopl_search.storage.formats import (
    direction_numbers,
    latnet_builder,
    lattice_csv,
    lddata,
    magic_point_shop,
    not_nets,
    numpy_archive,
)
from hopl_search.storage.formats.interface import Contents, File, Format, Part

# These files say what they are: by a keyword, by their first bytes, or by their columns' names.
_DECLARED = (
    lddata.DNET,
    lddata.PLATTICE,
    direction_numbers.SOBOLJK,
    direction_numbers.SOBOL,
    numpy_archive.ARCHIVE,
    lattice_csv.CSV,
    not_nets.INTEGER_LATTICE,
    not_nets.RANDOMISATION,
    not_nets.NUMPY_ARRAY,
)
# These are guessed from the wording of a comment, a suffix or a first line.
_GUESSED = (
    latnet_builder.LATTICE,
    latnet_builder.NET,
    latnet_builder.SOBOL,
    magic_point_shop.COLUMNS,
    direction_numbers.JOE_KUO,
    not_nets.BUILDERS_INTEGER_LATTICE,
)
# The first that recognises a file reads it.
FORMATS = (*_DECLARED, *_GUESSED)
WRITERS = {name: write for entry in FORMATS for name, write in entry.writers.items()}


def format_of(file: File) -> Format | None:
    """None for the package's own JSON files too."""
    if file.is_json:
        return None
    return next((entry for entry in FORMATS if entry.recognises(file)), None)


def read_net(file: File, part: Part) -> Contents:
    found = format_of(file)
    if found is None:
        known = "; ".join(entry.title for entry in FORMATS if entry.read)
        raise InputError(
            f"{file.path} is in no format that hopl-search knows. It reads its own rules and "
            f"tables, and these, with their comments: {known}"
        )
    if found.read is None:
        raise InputError(
            f"{file.path} holds {found.title}, and no digital net; "
            "give a polynomial lattice or a digital net"
        )
    try:
        return found.read(file, part)
    except InputError as error:
        named = str(error).startswith(f"{file.path}, line")
        raise InputError(str(error) if named else f"{file.path}: {error}") from None
