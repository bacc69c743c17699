"""Errors and warnings, with the keywords that they name written as flags."""

import argparse
import re
import shlex

_KEYWORD = re.compile(r"`(\w+)(?:=([^`]*))?`")


def with_flags(message: object, command: argparse.ArgumentParser) -> str:
    """Rewrite `min_m=7` as --min-m 7. A keyword that is no option of this command stays."""
    actions = {action.dest: action for action in command._actions if action.option_strings}

    def flag(match: re.Match[str]) -> str:
        keyword, value = match.groups()
        if keyword not in actions:
            return match[0]
        names = actions[keyword].option_strings
        if value == "False":
            return names[-1]
        if value in (None, "True"):
            return names[0]
        return names[0] + " " + shlex.quote(value.strip('"'))

    return _KEYWORD.sub(flag, getattr(message, "on_command_line", None) or str(message))
