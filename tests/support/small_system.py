"""A tiny chain system with i-vectors and silence probabilities, and its costs by definition.

Run with Kaldi's programs on the PATH, this writes ``tests/cases/kaldi/small``: the system's files,
and what Kaldi computes with them.
"""

import itertools
import math
import shutil
from functools import cache
from pathlib import Path

import kaldiio
import numpy as np
import soundfile

from kaldi_programs import FEATURES, kaldi, make_network
from kaldi_writer import PHONES, System
from lm_oracle import WORDS, arpa_text, random_ngrams
from places import CASES, DEMO_AUDIO

FOLDER = CASES / "kaldi" / "small"
SYSTEM = System(2, 1, chain=True)
# The columns are those of Kaldi's lexiconp_silprob.txt.
LEXICON = [
    ("a", 1.0, 0.2, 1.5, 0.9, "p"),
    ("a", 0.4, 0.6, 0.5, 1.2, "q"),
    ("b", 1.0, 0.1, 2.0, 0.8, "q p"),
    ("c", 0.7, 0.3, 1.0, 1.0, "q p"),
    ("c", 1.0, 0.8, 0.7, 1.1, "p q q"),
]
BOUNDARY = {"<s>": 0.7, "</s>_s": 2.5, "</s>_n": 0.3, "overall": 0.25}


def _ngrams(order):
    """Kaldi needs each n-gram's history. Backing off is so dear that ε arcs are exact."""
    found = random_ngrams(np.random.default_rng(order), order)
    return {own: (log, -2.0) for own, (log, _) in found.items() if own[:-1] in {(), *found}}


NGRAMS, LARGER = _ngrams(2), _ngrams(3)
FRAMES = np.random.default_rng(0).uniform(0, 3, (4, SYSTEM.num_pdfs))


def placed(phones):
    names = phones.split()
    return [
        f"{p}_{place}"
        for p, place in zip(
            names, "S" if len(names) == 1 else "B" + "I" * (len(names) - 2) + "E", strict=True
        )
    ]


@cache
def costs_without_lm(*, silence=True):
    """Return each sentence's best cost over `FRAMES`, by trying all its phones and pauses."""
    found = {}
    for entries in (own for n in range(5) for own in itertools.product(LEXICON, repeat=n)):
        for pauses in itertools.product((False, True), repeat=len(entries) + 1):
            parts = zip(pauses, [*(placed(own[-1]) for own in entries), []], strict=True)
            if (
                not 0
                < len(names := [n for pause, own in parts for n in ["sil"] * pause + own])
                <= 4
            ):
                continue
            prob = math.prod(own[1] for own in entries) * (1 if silence else 0.5 ** len(pauses))
            before = [BOUNDARY["<s>"], *(own[2] for own in entries)]
            after = [*(own[3:5] for own in entries), (BOUNDARY["</s>_s"], BOUNDARY["</s>_n"])]
            for pause, p, factors in zip(pauses, before, after, strict=True) if silence else ():
                prob *= p * factors[0] if pause else (1 - p) * factors[1]
            text, cost = " ".join(own[0] for own in entries), SYSTEM.cost(names, FRAMES, 1, 1)
            found[text] = min(cost - math.log(prob), found.get(text, math.inf))
    return found


def _lexicon_fst(marks):
    """L with silence probabilities. State 1 follows no pause, and state 2 a pause."""
    no_pause = "#3" if marks else "<eps>"
    arcs = [(0, 1, no_pause, "<eps>", 1 - BOUNDARY["<s>"]), (0, 2, "sil", "<eps>", BOUNDARY["<s>"])]
    states, homophones = itertools.count(3), iter(["#1", "#2"])
    for word, prob, pause, after_pause, after_none, phones in LEXICON:
        first, *rest = placed(phones) + ([next(homophones)] if marks and phones == "q p" else [])
        state = next(states)
        arcs += [
            (1, state, first, word, prob * after_none),
            (2, state, first, word, prob * after_pause),
        ]
        for phone in rest:
            arcs.append((state, state := next(states), phone, "<eps>", 1))
        arcs += [(state, 1, no_pause, "<eps>", 1 - pause), (state, 2, "sil", "<eps>", pause)]
    arcs += [(state, state, "#0", "#0", 1) for state in (1, 2) if marks]
    rows = [*arcs, (1, BOUNDARY["</s>_n"]), (2, BOUNDARY["</s>_s"])]
    return "".join(" ".join(map(str, (*row[:-1], -math.log(row[-1])))) + "\n" for row in rows)


_KEPT = {"lang", "exp", "conf", "dict", "lm.arpa", "larger.arpa", "G.carpa", "word_boundary.int"}


def write(folder):
    SYSTEM.write(folder / "exp" / "chain", binary=True)
    make_network("tdnn-f", SYSTEM.num_pdfs, folder)
    words, phones = (
        ["<eps>", *WORDS, "#0", "<s>", "</s>"],
        ["<eps>", *PHONES, "#0", "#1", "#2", "#3"],
    )
    places = {"B": "begin", "E": "end", "I": "internal", "S": "singleton", "l": "nonword"}
    larger = {tuple(str(words.index(word)) for word in ngram): own for ngram, own in LARGER.items()}
    files = {
        "lang/words.txt": [f"{word} {i}" for i, word in enumerate(words)],
        "lang/phones.txt": [f"{phone} {i}" for i, phone in enumerate(phones)],
        "lang/phones/align_lexicon.txt": [
            " ".join([own[0], own[0], *placed(own[-1])]) for own in LEXICON
        ],
        "word_boundary.int": [f"{i} {places[phone[-1]]}" for i, phone in enumerate(PHONES, 1)],
        "disambig.int": map(str, range(len(PHONES) + 1, len(phones))),
        "dict/lexiconp_silprob.txt": [" ".join(map(str, own)) for own in LEXICON],
        "dict/lexiconp.txt": [f"{own[0]} {own[1]} {own[-1]}" for own in LEXICON],
        "dict/silprob.txt": [f"{name} {prob}" for name, prob in BOUNDARY.items()],
        "L.txt": [_lexicon_fst(marks=False)],
        "L_disambig.txt": [_lexicon_fst(marks=True)],
        "lm.arpa": [arpa_text(NGRAMS, 2)],
        "larger.arpa": [arpa_text(LARGER, 3)],
        "larger.int": [arpa_text(larger, 3)],
        "conf/mfcc.conf": ["--use-energy=false"],
        "conf/mfcc_hires.conf": ["--dither=0", f"--num-ceps={FEATURES}"],
        "splice.conf": ["--left-context=1", "--right-context=1"],
        "exp/extractor/splice_opts": ["--left-context=1 --right-context=1"],
        "exp/extractor/online_cmvn.conf": [
            "--cmn-window=100",
            "--speaker-frames=80",
            "--global-frames=30",
        ],
        "exp/extractor/final.ie.id": ["small"],
        "exp/chain/final.ie.id": ["small"],
        "wav.scp": [f"{name} {name}.wav" for name in "abc"],
        "spk2utt": ["s a b c"],
    }
    for name, lines in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("\n".join(lines).strip() + "\n")
    for name, samples in zip("abc", parts(), strict=True):
        soundfile.write(folder / f"{name}.wav", samples, 16000)
    lda = np.random.default_rng(0).normal(scale=0.1, size=(5, 3 * FEATURES + 1))
    kaldiio.save_mat(str(folder / "exp" / "extractor" / "final.mat"), lda.astype("f4"))
    kaldi(Path(__file__).with_suffix(".sh").read_text(), folder)
    for path in folder.iterdir():
        is_output = path.suffix == ".ark" and path.stem != "lda"
        if not (path.name in _KEPT or is_output or path.name.startswith(("HCL", "Gr"))):
            path.unlink()


def parts():
    """The three utterances of the stored features."""
    return np.array_split(soundfile.read(DEMO_AUDIO, dtype="int16")[0][:64000], 3)


def vosk_folder(folder, graph):
    """Lay the stored files out as Vosk does. The graph is ``ngram``, ``const`` or ``whole``."""
    files = {"am/final.mdl": "exp/chain/final.mdl", "conf/mfcc.conf": "conf/mfcc_hires.conf"}
    files["graph/phones/word_boundary.int"] = "word_boundary.int"
    if graph == "whole":
        files |= {
            "graph/HCLG.fst": "HCLG.fst",
            "rescore/G.fst": "lang/G.fst",
            "rescore/G.carpa": "G.carpa",
        }
    else:
        files |= {"graph/HCLr.fst": "HCLr.fst", "graph/Gr.fst": f"Gr-{graph}.fst"}
    if graph != "ngram":
        files["graph/words.txt"] = "lang/words.txt"
    for name, source in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(FOLDER / source, folder / name)
    shutil.copytree(FOLDER / "exp" / "extractor", folder / "ivector")
    (folder / "ivector" / "splice_opts").rename(folder / "ivector" / "splice.conf")
    (folder / "conf" / "model.conf").write_text(
        "--beam=11.0\n--max-active=3000\n--endpoint.silence-phones=1:2\n"
    )
    return folder


if __name__ == "__main__":
    shutil.rmtree(FOLDER, ignore_errors=True)
    write(FOLDER)
