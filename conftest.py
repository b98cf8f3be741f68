"""All tests run on kernels that check their bounds. This must be set before numba loads."""

import gc
import os
from pathlib import Path

os.environ["NUMBA_BOUNDSCHECK"] = "1"
os.environ["NUMBA_CACHE_DIR"] = str(Path(__file__).parent / ".pytest_cache" / "kernels")
gc.set_threshold(200_000)  # compiling makes many objects, and little garbage
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
