"""Words with their times in NIST's CTM format."""

from collections.abc import Sequence

from ..lattice.posteriors import Word


def format_ctm(name: str, words: Sequence[Word], channel: str = "1") -> str:
    """A line is: utterance or recording, channel, start, duration, word, confidence."""
    return "".join(
        f"{name} {channel} {w.start:.2f} {w.end - w.start:.2f} {w.text} {w.confidence:.4f}\n"
        for w in words
    )
