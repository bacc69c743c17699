"""Text that knows which of its parts are mathematics."""

from collections.abc import Iterable
from typing import NamedTuple


class Math(NamedTuple):
    """A formula in the TeX that both LaTeX without packages and matplotlib understand."""

    tex: str


Part = str | Math


class Phrase(str):
    """Plain text for terminals, CSV and JSON, with the `parts` that LaTeX and plots show.

    Any other string is typeset as inert text, so nothing that a user wrote becomes a command.
    """

    parts: tuple[Part, ...]


def phrase(plain: str, *parts: Part) -> Phrase:
    """Return `plain`, to be typeset as these parts."""
    text = Phrase(plain)
    text.parts = tuple(each for part in parts for each in parts_of(part))
    return text


def formula(plain: str, tex: str | None = None) -> Phrase:
    """Return `plain`, to be typeset as mathematics: as `tex`, or else as it stands."""
    return phrase(plain, Math(tex or plain))


def parts_of(text: Part) -> tuple[Part, ...]:
    return text.parts if isinstance(text, Phrase) else (text,)


def joined(separator: str, texts: Iterable[str]) -> Phrase:
    """Join the texts that are not empty, and keep their mathematics."""
    kept = [text for text in texts if text]
    parts = [part for text in kept for part in (separator, text)]
    return phrase(separator.join(kept), *parts[1:])


def words(*texts: str) -> Phrase:
    """Join the texts by spaces."""
    return joined(" ", texts)


def bracketed(text: str) -> Phrase:
    return joined("", ["(", text, ")"])


def sentence(note: str) -> str:
    """Return the note with a capital, unless it opens with mathematics."""
    first, *rest = parts_of(note)
    if isinstance(first, Math):
        return note
    return phrase(note[:1].upper() + note[1:], first[:1].upper() + first[1:], *rest)
