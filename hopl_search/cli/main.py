"""The command `hopl-search`. Commands import their work only when they run, so help is quick."""

import argparse
import errno
import gc
import importlib
import io
import os
import re
import signal
import sys
import textwrap
import warnings
from collections.abc import Sequence

from hopl_search import __version__
from hopl_search.basics.errors import HoplWarning, InputError, WorkError
from hopl_search.basics.escapes import printable
from hopl_search.cli.messages import with_flags
from hopl_search.cli.options import Parser
from hopl_search.machine.interrupts import reliable_interrupts

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_COMMANDS = {
    "for researchers: find, judge and export rules": (
        *("search", "batch", "tables", "bound", "evaluate", "dual", "compare", "convergence"),
        *("points", "export"),
    ),
    "for people with a model: its mean and sensitivities": (
        "integrate",
        "sensitivity",
        "ask",
        "tell",
        "runs",
        "surrogate",
        "pilot",
        "fit",
        "estimate",
    ),
}
_START = "Start with: hopl-search search -s 100 -m 15 --weights 'j^-2' -o rule.json"
_HELP_WIDTH = 79


def build_parser(first_word: str = "") -> argparse.ArgumentParser:
    """If the arguments' `first_word` is a command, the others are left out, which saves time."""
    is_command = any(first_word in names for names in _COMMANDS.values())
    parser = Parser(
        prog="hopl-search",
        usage="%(prog)s [-h] [--version] COMMAND ...",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog=_START,
    )
    parser.add_argument("--version", action="version", version=f"hopl-search {__version__}")
    # argparse has one list of commands, so the description lists them in their groups.
    commands = parser.add_subparsers(
        prog=parser.prog, metavar="COMMAND", required=True, help=argparse.SUPPRESS
    )
    lines = ["Search, store and use higher order quasi-Monte Carlo rules, and integrate."]
    for users, names in _COMMANDS.items():
        lines += ["", f"commands {users}"]
        for name in names:
            if is_command and name != first_word:
                continue
            module = importlib.import_module(f"hopl_search.cli.{name}")
            command = commands.add_parser(name, description=module.__doc__)
            module.configure(command)
            command.set_defaults(run=module.run)
            first = f"  {name:<13}"
            lines += textwrap.wrap(
                str(module.__doc__),
                _HELP_WIDTH,
                initial_indent=first,
                subsequent_indent=" " * len(first),
            )
    parser.description = "\n".join(lines)
    return parser


def _joined_negatives(arguments: Sequence[str]) -> list[str]:
    """Attach a value such as -1,2 to its option, so that its real fault is reported."""
    joined: list[str] = []
    for word in arguments:
        if (
            joined
            and re.fullmatch(r"--[\w-]+", joined[-1])
            and re.match(r"-([\d.(]|[jl]\b|inf)", word)
        ):
            joined[-1] += "=" + word
        else:
            joined.append(word)
    return joined


def _tell(message: str) -> None:
    """Messages hold file names, which may hold control characters."""
    if sys.stderr is not None:
        print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def _fail(message: object, status: int) -> int:
    _tell(f"hopl-search: error: {message}")
    return status


def _explained(error: OSError) -> str:
    from hopl_search.files.writing import write_failure

    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"could not write {error.filename or 'the output'}: {write_failure(error)}"
    return str(error)


def program() -> int:
    """`main` as a whole process, in which collecting numba's objects would cost 0.4 s."""
    gc.set_threshold(500_000)
    if sys.stdout is None:  # The shell closed it, as in `>&-`.
        sys.stdout = open(os.devnull, "w")  # noqa: SIM115
    try:
        return main(sys.argv[1:])
    finally:
        # The work is over, and an exception in Python's own shutdown would print a traceback.
        signal.signal(signal.SIGINT, lambda *_: os._exit(INTERRUPTED))
        gc.freeze()


def main(arguments: Sequence[str]) -> int:
    try:
        return _run(arguments)
    except KeyboardInterrupt:
        _tell("interrupted")
        return INTERRUPTED


def _run(arguments: Sequence[str]) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with reliable_interrupts():
        command = parser = build_parser(*arguments[:1])

    def show_warning(message: object, *_: object, **__: object) -> None:
        _tell(f"warning: {with_flags(message, command)}")

    try:
        with warnings.catch_warnings(), reliable_interrupts():
            warnings.simplefilter("default", HoplWarning)
            warnings.showwarning = show_warning
            options = parser.parse_args(_joined_negatives(arguments))
            command = options.command
            if getattr(options, "output", None) or getattr(options, "plot", None):
                from hopl_search.cli.outputs import guard_outputs

                guard_outputs(options)
            passed = options.run(options)
            sys.stdout.flush()
    except InputError as error:
        return _fail(with_flags(error, command), BAD_INPUT)
    except WorkError as error:
        return _fail(with_flags(error, command), FAILED)
    except MemoryError:
        return _fail("out of memory; lower m or the dimension, or close other programs", FAILED)
    except OSError as error:
        # Python would report the unwritten output again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED if isinstance(error, BrokenPipeError) else _fail(_explained(error), FAILED)
    return 0 if passed else FAILED
