"""Text and tables in LaTeX that needs no package. Users' text stays text."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from hopl_search.basics.escapes import printable
from hopl_search.typesetting.phrases import Math, parts_of

RULE = r"\hline"
_GREEK_NAMES = {
    letter: unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
}
_SPECIAL = {
    **{character: "\\" + character for character in "#$%&_{}"},
    **{character: f"${character}$" for character in "<>|"},
    **{
        letter: f"$\\{name if letter.islower() else name.capitalize()}$"
        for letter, name in _GREEK_NAMES.items()
    },
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    '"': r"\texttt{\char34}",
    "`": "{}`",
    "\N{MINUS SIGN}": "$-$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
}
# What pdfLaTeX sets in its default encoding, beside ASCII: these signs, and letters with these
# accents.
_KNOWN_SIGNS = "ßøØæÆœŒłŁ°±·²³\N{MULTIPLICATION SIGN}\u2013\u2014\u2018\u2019\u201c\u201d"
_ACCENTED = re.compile("[A-Za-z][\u0300-\u0303\u0308]|[AaUu]\u030a|[Cc]\u0327|[CcEeRrSsZz]\u030c")
_LONGEST_WORD = 12
# LaTeX holds back 52 floats at most, and then stops.
_TABLES_BETWEEN_PAGE_BREAKS = 16


def latex_text(text: str) -> str:
    """Return a phrase with its mathematics, or any other text as it reads."""
    parts = parts_of(text)
    return "".join(f"${p.tex}$" if isinstance(p, Math) else _escaped(p) for p in parts)


def _escaped(text: str) -> str:
    composed = unicodedata.normalize("NFC", printable(text))
    return " ".join(map(_word, re.split(r"\s", composed)))


def _word(word: str) -> str:
    """A long word, such as a path, may break anywhere, so that it stays on the page."""
    glue = r"\hspace{0pt}" if len(word) > _LONGEST_WORD and not _is_hyphenated(word) else ""
    return re.sub("-(?=-)", "-{}", glue.join(map(_character, word)))


def _is_hyphenated(word: str) -> bool:
    """Tell whether LaTeX finds the breaks by itself, as it does in short runs of letters."""
    return (
        re.fullmatch(r"\(?([\w.]{1,12}-)+[\w.]{1,12}[),:;]*|[A-Za-z]{1,16}[,.:;]?", word)
        is not None
    )


def _character(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    is_accented = _ACCENTED.fullmatch(unicodedata.normalize("NFD", character))
    if character.isascii() or is_accented or character in _KNOWN_SIGNS:
        return character
    # pdfLaTeX would stop at it, and XeLaTeX and LuaLaTeX take it.
    return rf"\ifdefined\Umathchar {character}\else[U+{ord(character):04X}]\fi{{}}"


def row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def table(caption: str, columns: str, lines: Sequence[str], style: str = "") -> str:
    """Return a float. The `lines` and the `style` are LaTeX already, and the caption is not."""
    return "\n".join(
        [
            r"\begin{table}[htbp]",
            rf"\caption{{{latex_text(caption)}.}}",
            r"\medskip\centering\renewcommand{\arraystretch}{1.15}" + style,
            rf"\begin{{tabular}}{{{columns}}}",
            RULE,
            *lines,
            RULE,
            r"\end{tabular}",
            "\\end{table}\n",
        ]
    )


def document_part(tables: Sequence[str]) -> str:
    """Return the tables as one file for \\input."""
    step = _TABLES_BETWEEN_PAGE_BREAKS
    runs = ("\n".join(tables[first : first + step]) for first in range(0, len(tables), step))
    return "\n\\clearpage\n\n".join(runs)
