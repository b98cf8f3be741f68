"""The result for one recording."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ..decoder.search.islands import IslandCounts
from ..lattice.joining import joined
from ..lattice.lattice import Lattice
from ..lattice.posteriors import Word

TIMES = ("audio_seconds", "scoring_seconds", "search_seconds", "lattice_seconds")


@dataclass(frozen=True, kw_only=True)
class Transcript:
    """What was recognized. ``str()`` gives the text.

    Attributes:
        text: The words, with a space between them.
        words: Each `Word`, with its times and confidence.
        lattice: The alternatives. Its best path is the text, unless MBR decoding chose that.
        cost: The graph cost plus the scaled acoustic cost of the search's best path, before any
            rescoring. Lower is better.
        final: Whether the path is complete. If not, it is the best partial one, a word at its
            open end may be wrong, and its cost compares with no other.
        islands: What island search had to do, or None after any other.
        audio_seconds: The length of the audio.
        scoring_seconds: Processor time for the features and acoustic scores.
        search_seconds: Processor time for all passes and the mapping between them.
        lattice_seconds: Processor time for determinization, rescoring and confidences.
    """

    text: str
    words: tuple[Word, ...] = field(repr=False)
    lattice: Lattice = field(repr=False, compare=False)
    cost: float
    final: bool
    islands: IslandCounts | None = field(default=None, repr=False)
    audio_seconds: float = field(repr=False)
    scoring_seconds: float = field(repr=False, compare=False)
    search_seconds: float = field(repr=False, compare=False)
    lattice_seconds: float = field(repr=False, compare=False)

    def __str__(self) -> str:
        return self.text


def joined_transcript(parts: Sequence[Transcript], starts: Sequence[float]) -> Transcript:
    """Return the transcript of a recording whose pieces begin at these seconds."""
    if len(parts) == 1:
        return parts[0]
    words = tuple(
        replace(word, start=round(start + word.start, 3), end=round(start + word.end, 3))
        for part, start in zip(parts, starts, strict=True)
        for word in part.words
    )
    return Transcript(
        text=" ".join(word.text for word in words),
        words=words,
        lattice=joined([part.lattice for part in parts], starts),
        final=all(part.final for part in parts),
        islands=IslandCounts.total([part.islands for part in parts]),
        **{name: sum(getattr(part, name) for part in parts) for name in ("cost", *TIMES)},
    )
