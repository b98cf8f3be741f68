"""Words with their times in NIST's CTM format."""

import os
from collections.abc import Sequence
from itertools import chain, count
from pathlib import Path

from ..lattice.posteriors import Word


def format_ctm(name: str, words: Sequence[Word], channel: str = "1") -> str:
    """A line is: utterance or recording, channel, start, duration, word, confidence."""
    return "".join(
        f"{name} {channel} {w.start:.2f} {w.end - w.start:.2f} {w.text} {w.confidence:.4f}\n"
        for w in words
    )


def recording_ids(paths: Sequence[Path]) -> list[str]:
    """Name each file by its stem, or else by enough of its path to tell it from the others."""
    ids = [_joined("stdin" if str(path) == "-" else path.stem) for path in paths]
    groups: dict[str, list[int]] = {}
    for place, name in enumerate(ids):
        groups.setdefault(name, []).append(place)
    taken = {name for name, places in groups.items() if len(places) == 1}
    for places in (own for own in groups.values() if len(own) > 1):
        files = [Path(os.path.abspath(paths[place])) for place in places]  # noqa: PTH100 (no links)
        above = os.path.commonpath([file.parent for file in files])
        needs_suffix = len({file.parent for file in files}) < len(set(files))
        for place, file in zip(places, files, strict=True):
            rest = (file if needs_suffix else file.parent / file.stem).relative_to(above)
            name = _joined(" ".join(rest.parts))
            numbered = (f"{name}_{number}" for number in count(2))
            ids[place] = next(own for own in chain([name], numbered) if own not in taken)
            taken.add(ids[place])
    return ids


def _joined(name: str) -> str:
    return "_".join(name.split())
