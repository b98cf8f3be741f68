"""A word-piece CTC model at full size, with made-up scores: its networks' sizes and speeds.

The pieces and a trigram LM are trained on novels. Pairs of words are joined to fill the vocabulary.
"""

import gzip
import itertools
import os
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
import sentencepiece

from tofro import Recognizer, SearchOptions
from tofro.corpus.scoring import count_errors

from harness import one_core, print_table, timed

PIECES, WORDS = (1000, 5000), 200_000
LINES = 50_000
SPOKEN = 40  # utterances


def train_lm(lines, folder):
    words = list(dict.fromkeys(word for line in lines for word in line.split()))
    joined = (a + b for a, b in np.random.default_rng(0).choice(words, (2 * WORDS, 2)).tolist())
    more = list(dict.fromkeys(itertools.chain(words, joined)))[len(words) : WORDS]
    (folder / "text").write_text("\n".join([*lines, *more]))
    timed("lm", "train", folder / "text", folder / "lm.arpa")
    return folder / "lm.arpa"


def train_pieces(lines, count, folder):
    """Write ``tokens.txt`` and ``bpe.model``, as icefall does. The blank is the last column."""
    folder.mkdir()
    settings = {"vocab_size": count, "model_type": "bpe", "num_threads": 1, "minloglevel": 2}
    sentencepiece.SentencePieceTrainer.train(
        sentence_iterator=iter(lines), model_prefix=folder / "bpe", character_coverage=1, **settings
    )
    tokenizer = sentencepiece.SentencePieceProcessor(str(folder / "bpe.model"))
    (folder / "tokens.txt").write_text("\n".join(map(tokenizer.id_to_piece, range(count))))
    return tokenizer


def made_up_logits(pieces, blank, rng):
    """A piece lasts 1 or 2 frames, and has 3 rivals, of which one beats it now and then."""
    frames = [blank]
    for piece in pieces:
        frames += [blank] * rng.integers(piece == frames[-1], 5) + [piece] * rng.integers(1, 3)
    logits = rng.normal(scale=2, size=(len(frames), blank + 1)).astype(np.float32)
    logits[range(len(frames)), frames] = 20
    for frame in np.flatnonzero(np.array(frames) != blank):
        logits[frame, rng.integers(blank, size=3)] = rng.normal(14, 3, 3)
    return logits


def measure(model, lm, network, spoken):
    began = time.process_time()
    recognizer = Recognizer(model, lm=lm, network=network, jobs=1)
    graphs = recognizer._transcriber.pipeline.graphs
    row = {"network": network, "building, s": time.process_time() - began}
    said = {str(i): text.split() for i, (text, _) in enumerate(spoken)}
    for search, graph in (("forward", graphs.forward), ("backward", graphs.backward)):
        options = SearchOptions(search=search)
        recognizer.transcribe_scores(spoken[0][1], options=options)
        began = time.process_time()
        found = [recognizer.transcribe_scores(logits, options=options) for _, logits in spoken]
        seconds = time.process_time() - began
        heard = {str(i): result.text.split() for i, result in enumerate(found)}
        row |= {
            f"{search}: M arcs": graph.fst.arcs.size / 1e6,
            f"{search}: ms a word": 1000 * seconds / sum(map(len, said.values())),
            f"{search}: WER, %": count_errors(said, heard).wer,
        }
    return row


def run(test_set, out):
    text = test_set.folder.parents[1] / "text" / "novels.txt.gz"
    if not text.exists():
        print(f"word_pieces: skipped, as it needs {text}")
        return []
    with gzip.open(text, "rt") as file:
        lines = [line.strip().lower() for line in itertools.islice(file, LINES)]
    texts = [" ".join(words).lower() for words in test_set.references.values()][:SPOKEN]
    rows, rng = [], np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, TOFRO_CACHE=cache):
        lm = train_lm(lines, Path(cache))
        for count in PIECES:
            tokenizer = train_pieces(lines, count, folder := Path(cache, str(count)))
            spoken = [(own, made_up_logits(tokenizer.encode(own), count, rng)) for own in texts]
            with one_core():
                for network in ("dynamic", "static"):
                    row = measure(f"ctc:{folder / 'tokens.txt'}", lm, network, spoken)
                    rows.append({"pieces": count, **row})
    print_table(rows)
    return []
