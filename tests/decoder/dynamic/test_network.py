import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tofro import SearchOptions, TofroError
from tofro.base.progress import no_progress
from tofro.base.threads import ThreadPool
from tofro.decoder.core.scores import Scores
from tofro.decoder.dynamic import network as dynamic
from tofro.decoder.search.decoder import Decoder
from tofro.decoder.word_lattice.maker import LatticeMaker
from tofro.fst.failure_push import push_with_failure
from tofro.graph.boosting import Booster
from tofro.graph.build_components import build_components
from tofro.graph.lexicon.pronouncer import Pronouncer
from tofro.graph.phrases import WEIGHT, phrases_of, read_phrases
from tofro.graph.sources import Costs, Sources
from tofro.lattice import nbest
from tofro.lm.grammar import grammar_fst
from tofro.lm.reverse import reverse_lm

from lm_oracle import arpa_text, failure_score, model_of, random_ngrams, sentences
from toy_model import NUM_PDFS, OneWayHmms, ToyHmms, sentence_cost

COSTS = Costs(transition_scale=0.6, silence_prob=0.3, word_cost=0.25)
SEARCHES = ["forward", "backward", "tracked", "islands"]
LEXICON = {"a": [(1,)], "b": [(1,), (1, 2)], "c": [(2, 1, 2), (2, 2)]}
NEW = {"x": [(2,)], "y": [(1, 2), (1, 1, 2)]}


def lines(lexicon):
    ways = ((word, way) for word, own in lexicon.items() for way in own)
    return "".join(f"{word} {' '.join(ToyHmms.phones[p] for p in way)}\n" for word, way in ways)


def network_of(folder, ngrams, order, context=(1, 1)):
    """Return its decoder, and a function from phrases to a decoder that boosts them."""
    for name, text in (
        ("lm", arpa_text(ngrams, order)),
        ("lex", lines(LEXICON)),
        ("new", lines(NEW)),
    ):
        (folder / name).write_text(text)
    sources = Sources(OneWayHmms(context), folder / "lex", folder / "lm", 0, None, COSTS)
    parts = build_components(sources, True, no_progress)
    decoder, booster = Decoder(parts), Booster(parts, Pronouncer(sources.hmms, sources.lexicon))
    return decoder, lambda boost: decoder.boosted(booster(phrases_of(boost), folder / "new"))


@pytest.mark.parametrize("context", [(1, 1), (0, 0), (1, 0), (2, 1)], ids=str)
@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_every_search_gives_every_sentence_its_exact_cost(tmp_path, order, context):
    rng = np.random.default_rng([order, *context])
    ngrams, frames = random_ngrams(rng, order), rng.uniform(0, 3, (4, NUM_PDFS))
    plain, boosted = network_of(tmp_path, ngrams, order, context)
    boosts = [{}, {"a a": 1.5, "a": -0.5, "b a c": 3, "a c": 1, "a a a b": 7}]
    boosts += [{"x": 9, "a y": 4, "x b": 2}] * (sum(context) < 3)
    ngrams |= {(word,): (-7, 0) for word in NEW}
    for boost in boosts:
        lexicon, decoder = (
            LEXICON | (NEW if "x" in boost else {}),
            boosted(boost) if boost else plain,
        )
        truth = {}
        for words in sentences(4, tuple(lexicon)):
            if (
                cost := sentence_cost(OneWayHmms(context), lexicon, words, frames, COSTS)
            ) < math.inf:
                spans = [" ".join(words[a:b]) for b in range(len(words) + 1) for a in range(b)]
                cost -= math.log(10) * failure_score(ngrams, order, words)
                truth[" ".join(words)] = cost - sum(boost.get(span, 0) for span in spans)
        for search in SEARCHES:
            options = SearchOptions(search=search, beam=999, lattice_beam=999)
            trellis = decoder.search(Scores.checked(-frames, 1), options, lattice=True)
            lattice = LatticeMaker(decoder.graphs, 0.01).make("u", trellis, 999)
            assert {h.text: h.cost for h in nbest(lattice, 9999)} == pytest.approx(truth, abs=3e-3)


def test_no_result_depends_on_the_cache_or_on_threads(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    ngrams = random_ngrams(rng, 3)
    tests = [Scores.checked(rng.normal(size=(40, NUM_PDFS)), 2) for _ in range(5)]

    def results(threads):
        plain, boosted = network_of(tmp_path, ngrams, 3)
        return [
            (path.words.tolist(), path.cost)
            for scores in tests
            for decoder in (plain, boosted("a b:2"))
            for options in (SearchOptions(search=s, beam=3, min_active=0) for s in SEARCHES)
            for path in [decoder.search(scores, options, threads=threads).path]
        ]

    roomy = results(ThreadPool(1))
    monkeypatch.setattr(dynamic, "STATES", 2)
    assert results(ThreadPool(2)) == roomy
    monkeypatch.setattr(dynamic, "_MOST_STATES", 8)
    with pytest.raises(TofroError, match="more than 8 states"):
        results(ThreadPool(1))


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(2, 4))
def test_pushing_under_failure_evens_the_masses_and_keeps_the_weights(seed, order):
    ngrams = random_ngrams(np.random.default_rng(seed), order)
    lm = reverse_lm(model_of(ngrams, order))
    fst = push_with_failure(grammar_fst(lm, 0))

    def step(state, label):
        arcs = {a["ilabel"]: a for a in fst.arcs[fst.splits[state] : fst.splits[state + 1]]}
        if label in arcs:
            return arcs[label]["next"], arcs[label]["weight"]
        if label is None and fst.final[state] < np.inf:
            return None, fst.final[state]
        target, cost = step(arcs[0]["next"], label)
        return target, cost + arcs[0]["weight"]

    labels = [lm.ids[word] + 1 for word in "abc"]
    masses = [sum(math.exp(-step(s, w)[1]) for w in (*labels, None)) for s in range(fst.num_states)]
    assert max(masses) < 1.002 * min(masses)
    for words in sentences(3):
        state, total = fst.start, 0
        for label in (*(lm.ids[word] + 1 for word in words[::-1]), None):
            state, cost = step(state, label)
            total += cost
        assert total == pytest.approx(-math.log(10) * failure_score(ngrams, order, words), abs=1e-3)


def test_phrases_are_read_as_people_write_them(tmp_path):
    assert phrases_of(["New  York : 2.5", "a:b", "gone:0", "10:30:-1"]) == {
        ("New", "York"): 2.5,
        ("a:b",): WEIGHT,
        ("10:30",): -1,
    }
    (path := tmp_path / "list").write_text("# names\r\nthe river\t3\r\n\r\nnight\r\n", "utf-16")
    assert read_phrases(path) == {"the river": 3, "night": WEIGHT}
    for text, message in (("a:2,5", "no weight"), (":3", "empty"), ("a:nan", "within")):
        path.write_text(f"fine\n{text}\n")
        with pytest.raises(TofroError, match=f"list:2: .*{message}"):
            read_phrases(path)
