"""`python -m smtverify`."""

import sys

from smtverify.cli import main

if __name__ == "__main__":
    sys.exit(main())
