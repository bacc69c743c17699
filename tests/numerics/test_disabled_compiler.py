"""Under NUMBA_DISABLE_JIT, a command is right or says why it cannot run."""

import os

import pytest
from helpers import finish, started

DISABLED = os.environ | {"NUMBA_DISABLE_JIT": "1"}


@pytest.mark.parametrize(
    "line",
    [
        "search -s 3 -m 5",
        "search -s 3 -m 5 --method row-by-row --jobs 2",
        "evaluate b2-a2-j2 -s 3 -m 5",
    ],
)
def test_what_needs_compiled_code_is_refused_in_one_line(line):
    with started(line, env=DISABLED) as process:
        (message,) = finish(process, 2).splitlines()
    assert "unset NUMBA_DISABLE_JIT" in message


def test_loops_that_python_can_run_give_the_same_result(cli):
    with started("bound -s 3 -m 5", env=DISABLED) as process:
        assert process.communicate() == (cli.ok("bound -s 3 -m 5"), "")
