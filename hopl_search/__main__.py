"""`python -m hopl_search`."""

import sys

from hopl_search.cli.main import program

if __name__ == "__main__":
    sys.exit(program())
