"""The Magic Point Shop's .col: one matrix a line, with row 0 in the least significant bit."""

from hopl_search.basics.errors import InputError, warn
from hopl_search.files.text import suffix_of
from hopl_search.nets.digital_net import DigitalNet, double_precision_digits
from hopl_search.storage.formats.bodies import digit_matrices, matrix_lines
from hopl_search.storage.formats.interface import Contents, File, Format, Part
from hopl_search.storage.formats.lines import Lines, of_one_width, written


def _read(file: File, part: Part) -> Contents:
    body = of_one_width(Lines(file.text).uncounted_body())
    if not body:
        raise InputError("it holds no matrix; write one a line")
    depth = max(max(line.values) for line in body).bit_length()
    return Contents(DigitalNet(2, digit_matrices(body, 2, max(depth, 1), part)))


def _write(contents: Contents) -> bytes:
    net = contents.net
    if net.base != 2:
        raise InputError(f'a .col file is in base 2; export base {net.base} with `format="dnet"`')
    if contents.interlacing > 1:
        warn(
            "col cannot say that a rule is interlaced: the points stay, but the figures of its "
            f'components then need `interlacing={contents.interlacing}`. `format="dnet"` keeps '
            "the factor"
        )
    return written(*matrix_lines(double_precision_digits(net), 2))


COLUMNS = Format(
    "the Magic Point Shop's matrices in a file named .col",
    lambda file: suffix_of(file.path) == "col",
    _read,
    {"col": _write},
)
