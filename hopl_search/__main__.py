"""`python -m hopl_search`."""

import sys

if __name__ == "__main__":
    try:
        from hopl_search.cli.main import program
    except KeyboardInterrupt:
        sys.exit(130)
    sys.exit(program())
