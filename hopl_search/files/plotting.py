"""What every plot needs: a checked path, inert labels and an atomic file."""

from typing import TYPE_CHECKING

from hopl_search.basics.errors import InputError, import_extra
from hopl_search.basics.escapes import printable
from hopl_search.files.text import FilePath, suffix_of
from hopl_search.files.writing import atomic_output, check_writable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOT_FORMATS = ("png", "pdf", "svg")


def check_plot_path(path: FilePath) -> None:
    """Everything that could stop the plot, before the work that it shows."""
    if suffix_of(path) not in PLOT_FORMATS:
        raise InputError(f"cannot tell the plot format of {path}; end it in .png, .pdf or .svg")
    import_extra("matplotlib", "plot")
    check_writable(path)


def save_plot(figure: "Figure", path: FilePath) -> None:
    import matplotlib

    # Journals refuse the default, Type 3 fonts. Type 42 embeds TrueType outlines.
    with atomic_output(path) as stream, matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(stream, format=suffix_of(path), dpi=110)


def literal(text: str) -> str:
    """Keep a user's text from breaking the renderer, or being mathtext."""
    return printable(text).replace("$", r"\$")
