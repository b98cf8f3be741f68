"""Error rates against references: reading the files, choosing what counts, and counting."""

from .counts import WordErrors, count_errors
from .files import RECORDINGS_CTM, read_text
from .job import score

__all__ = ["RECORDINGS_CTM", "WordErrors", "count_errors", "read_text", "score"]
