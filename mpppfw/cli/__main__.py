"""`python -m mpppfw.cli`, for where the script is not on the PATH."""

import sys

from mpppfw.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
