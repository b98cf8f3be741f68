"""Accuracy with rare words boosted, and without."""

from collections import Counter

import numpy as np

import tofro
from tofro.base.edit_distance import align_words
from tofro.base.embedded import embedded_files
from tofro.base.threads import ThreadPool
from tofro.graph.lexicon.text import read_lexicon

from harness import print_table, recognizer

BOOSTED = 50


def words_of(test_set, recognizer, **boost):
    found = ThreadPool().map(
        lambda u: recognizer.transcribe(*u.read(), **boost), test_set.utterances
    )
    return [result.text.split() for result in found]


def run(test_set, out):
    """The words are the LM's rarest among those missed, and as many of the lexicon's at random."""
    references = [[word.lower() for word in words] for words in test_set.references.values()]
    plain = [result.text.split() for result in test_set.transcripts().values()]
    lexicon, lm = (
        read_lexicon(embedded_files().lexicon, test_set.model.hmms.phones).words,
        tofro.read_lm(embedded_files().lm),
    )

    def pairs(hypotheses):
        return [
            pair for r, h in zip(references, hypotheses, strict=True) for pair in align_words(r, h)
        ]

    said = Counter(word for words in references for word in words)
    missed = set(said) - {word for word, found in pairs(plain) if word == found}
    rarity = {
        word: lm.tables[0].log_prob[lm.ids[word]] if word in lm.ids else -99 for word in missed
    }
    rare = sorted((word for word in missed if word in lexicon), key=lambda w: (rarity[w], w))[
        :BOOSTED
    ]
    absent = np.random.default_rng(0).choice(
        sorted(set(lexicon) - set(said)), BOOSTED, replace=False
    )
    rows = []
    for name, words in (
        ("none", plain),
        ("default", words_of(test_set, recognizer(), boost=[*rare, *absent])),
    ):
        aligned = pairs(words)
        others = [(word, found) for word, found in aligned if word not in rare]
        rows.append(
            {"boost": name, "WER, %": test_set.wer(words)}
            | {"words that come out": len({w for w, found in aligned if w == found and w in rare})}
            | {
                "other words' WER": 100
                * sum(w != f for w, f in others)
                / sum(bool(w) for w, _ in others)
            }
            | {"absent words heard": sum(found in absent for _, found in aligned if found)}
        )
    print(f"\n{sum(word not in lm.ids for word in rare)} of the words are not in the LM")
    print_table(rows)
    return []
