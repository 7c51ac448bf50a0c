"""The report and the plots."""

import os
import sys
from contextlib import suppress

# Importing matplotlib fails if MPLBACKEND names a backend that is not installed here, as it does in a command
# started from another environment's notebook. The report needs no backend, so such a name is passed over.
if "matplotlib" not in sys.modules and (_backend := os.environ.pop("MPLBACKEND", None)):
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = _backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = _backend
