"""`python -m hopl_search`."""

import sys

from hopl_search.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
