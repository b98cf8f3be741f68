"""Plot each pass's beam and tokens over one utterance. Usage: beams.py AUDIO OUT.png [BEAM]"""

import sys

import numpy as np
from matplotlib.figure import Figure

from tofro import Recognizer, SearchOptions

options = SearchOptions(beam=float(sys.argv[3]) if sys.argv[3:] else 5)
result = Recognizer().transcribe(sys.argv[1], options=options)

figure = Figure(figsize=(11, 5.5), layout="constrained")
beams, tokens = figure.subplots(2, sharex=True)
for number, one in enumerate(result.passes, start=1):
    times = np.linspace(one.start, one.end, one.beams.size, endpoint=False)
    beams.plot(times, one.beams, label=f"pass {number}, {one.direction}: cost {one.cost:.1f}")
    tokens.plot(times, one.tokens)
    print(f"{one.direction}: {one.text}")
middles = [(word.start + word.end) / 2 for word in result.words]
words = beams.secondary_xaxis("top")
words.set_xticks(middles, [word.text for word in result.words], rotation=60, parse_math=False)
beams.set(ylabel="beam", ylim=(0, None))
beams.legend()
tokens.set(xlabel="seconds", ylabel="tokens", yscale="log")
figure.savefig(sys.argv[2])
