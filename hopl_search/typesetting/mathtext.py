"""Text for matplotlib, with its mathematics between dollar signs."""

import re

from hopl_search.files.plotting import literal
from hopl_search.typesetting.phrases import Math, Part, parts_of

_TAKES_NO_ROOM = re.compile(r"\\mathrm|(?<=\\[a-zA-Z])[a-zA-Z]+|[\\{}^_]")


def plot_text(text: str) -> str:
    """Return a phrase with its mathematics, or any other text as it reads."""
    return "".join(markup for markup, _ in _pieces(text))


def plot_lines(text: str, width: int) -> list[str]:
    """Return the text in lines of about `width` characters. No formula is broken."""
    lines: list[str] = []
    room = 0.0
    for markup, length in _words(text, width):
        if length > room or not lines:
            lines.append("")
            room = width
        lines[-1] += markup
        room -= length
    return [line.rstrip() for line in lines]


def text_length(text: Part) -> float:
    """Return about as many characters as the text is wide."""
    return sum(length for _, length in _pieces(text))


def _words(text: str, width: int) -> list[tuple[str, float]]:
    """Return each word with the space after it, and its length. One that fills a line is cut."""
    words = [("", 0.0)]
    for markup, length in _pieces(text):
        word, so_far = words[-1]
        if word.endswith(" ") or so_far >= width:
            words.append((markup, length))
        else:
            words[-1] = word + markup, so_far + length
    return words


def _pieces(text: Part) -> list[tuple[str, float]]:
    """Return the markup and the length of each formula, and of each other character."""
    pieces: list[tuple[str, float]] = []
    for part in parts_of(text):
        if isinstance(part, Math):
            pieces.append((f"${part.tex}$", len(_TAKES_NO_ROOM.sub("", part.tex))))
        else:
            pieces += [(markup, sum(map(_length, markup))) for markup in map(literal, part)]
    return pieces


def _length(character: str) -> float:
    """Return its width, in characters of ordinary text."""
    is_wide = character in "mw@%" or character.isupper() or not character.isascii()
    return 1.6 if is_wide else 1.0
