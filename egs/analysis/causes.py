"""Print why each utterance of a data directory is wrong. Usage: causes.py DATA_DIR [BEAM]"""

import sys
from collections import Counter
from pathlib import Path

from tofro import Recognizer, SearchOptions, TofroError
from tofro.lattice import best_path

data = Path(sys.argv[1])
audio, references = (
    dict(line.strip().split(maxsplit=1) for line in (data / name).read_text().splitlines())
    for name in ("wav.scp", "text")
)
recognizer = Recognizer(options=SearchOptions(beam=float(sys.argv[2]) if sys.argv[2:] else None))


def cause(name):
    scores = recognizer.scores(data / audio[name])
    result = recognizer.transcribe_scores(scores)
    if result.text.casefold().split() == references[name].casefold().split():
        return "correct"
    try:
        margin = recognizer.cost_of(scores, references[name]) - best_path(result.lattice).cost
    except TofroError as error:
        print(f"{name}: {error}")
        return "out of vocabulary"
    print(f"{name}: the reference costs {margin:+.1f} against the result")
    return "search error" if margin < -0.01 else "model error"


for name, count in Counter(map(cause, references)).most_common():
    print(count, name)
