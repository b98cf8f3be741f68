"""The result for one recording."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ..decoder.search.islands import IslandCounts
from ..lattice.joining import joined
from ..lattice.lattice import Lattice
from ..lattice.posteriors import Word
from .passes import Island, Pass, later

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
        passes: Each `Pass` of the search, in order.
        tags: Those of a grammar that the words passed, or None if there is no grammar.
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
    passes: tuple[Pass, ...] = field(default=(), repr=False, compare=False)
    tags: tuple[str, ...] | None = field(default=None, repr=False)
    audio_seconds: float = field(repr=False)
    scoring_seconds: float = field(repr=False, compare=False)
    search_seconds: float = field(repr=False, compare=False)
    lattice_seconds: float = field(repr=False, compare=False)

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Refinement:
    """The best result so far, as `Recognizer.refine` yields it.

    Attributes:
        text: Its words.
        cost: That of its lattice's best path, or infinity while no path is complete.
        islands: Each `Island` that is still open.
        transcript: All of the result.
    """

    text: str
    cost: float
    islands: tuple[Island, ...]
    transcript: Transcript = field(repr=False)


def _later(result: Transcript, seconds: float) -> tuple[Word, ...]:
    return tuple(
        replace(word, start=round(seconds + word.start, 3), end=round(seconds + word.end, 3))
        for word in result.words
    )


def shifted(result: Transcript, seconds: float) -> Transcript:
    """Count its times from so much earlier."""
    lattice = replace(result.lattice, times=result.lattice.times + seconds)
    passes = later(result.passes, seconds)
    return replace(result, words=_later(result, seconds), lattice=lattice, passes=passes)


def joined_transcript(parts: Sequence[Transcript], starts: Sequence[float]) -> Transcript:
    """Return the transcript of a recording whose pieces begin at these seconds."""
    if len(parts) == 1:
        return parts[0]
    words = tuple(w for part, start in zip(parts, starts, strict=True) for w in _later(part, start))
    tagged = [part.tags for part in parts if part.tags is not None]
    return Transcript(
        text=" ".join(word.text for word in words),
        words=words,
        lattice=joined([part.lattice for part in parts], starts),
        passes=sum((later(p.passes, at) for p, at in zip(parts, starts, strict=True)), ()),
        final=all(part.final for part in parts),
        tags=tuple(tag for own in tagged for tag in own) if tagged else None,
        islands=IslandCounts.total([part.islands for part in parts]),
        **{name: sum(getattr(part, name) for part in parts) for name in ("cost", *TIMES)},
    )
