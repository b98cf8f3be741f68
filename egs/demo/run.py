"""Transcribe a few seconds of synthetic speech with each search."""

import sys
from pathlib import Path

import tofro

AUDIO = Path(__file__).with_name("river.flac")
SEARCHES = ("forward", "backward", "tracked", "islands")
SAID = "we walked down to the river in the morning and we came back the same way at night"


def report(task: str, done: int, total: int) -> None:
    print(f"first run only, making the {task}: {done}/{total}", file=sys.stderr)


def main() -> None:
    recognizer = tofro.Recognizer(progress=report)
    searches = [tofro.SearchOptions(search=name) for name in SEARCHES]
    for options in searches:  # the first calls compile the kernels
        seconds = recognizer.transcribe(AUDIO, options=options).audio_seconds
    print(f"{AUDIO.name}: {seconds:.1f} s of synthetic speech\n")
    print(f"{'search':<9}{'cost':>9}{'time':>9}  words")
    print(f"{'(said)':<27}  {SAID}")
    for search, options in zip(SEARCHES, searches, strict=True):
        result = recognizer.transcribe(AUDIO, options=options)
        print(f"{search:<9}{result.cost:9.2f}{1000 * result.search_seconds:6.0f} ms  {result}")
    print("\nThe two directions give a sentence the same cost, so a higher one is a search error.")


if __name__ == "__main__":
    main()
