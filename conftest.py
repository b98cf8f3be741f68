"""All tests run on kernels that check their bounds. This must be set before numba loads."""

import os
from pathlib import Path

os.environ["NUMBA_BOUNDSCHECK"] = "1"
os.environ["NUMBA_CACHE_DIR"] = str(Path(__file__).parent / ".pytest_cache" / "kernels")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
