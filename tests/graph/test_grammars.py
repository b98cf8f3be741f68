"""Grammars: their sentences against regular expressions, and their costs against brute force."""

import itertools
import json
import math
import re

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from tofro import Recognizer, SearchOptions, TofroError
from tofro.graph.grammar.acceptor import END, START
from tofro.graph.grammar.reading import read_grammar
from tofro.lattice import nbest

from places import CASES, DEMO_AUDIO, DEMO_TEXT
from small_system import FOLDER, FRAMES, costs_without_lm

HEADER = "#JSGF V1.0;\ngrammar g;\n"
SEARCHES = ["forward", "backward", "tracked", "islands"]


def sentences(source, longest=4):
    """Return each sentence's least cost, by relaxing the arcs until nothing changes."""
    arcs, costs, before = read_grammar(source).arcs, {(START, ()): 0.0}, None
    while before != (before := dict(costs)):
        for ((state, words), cost), arc in itertools.product(before.items(), arcs):
            if arc.source == state and len(longer := (*words, *arc.word.split())) <= longest:
                costs[arc.target, longer] = min(
                    cost + arc.cost, costs.get((arc.target, longer), math.inf)
                )
    return {" ".join(words): cost for (state, words), cost in costs.items() if state == END}


def _combined(inner):
    def formed(forms, *parts):
        return tuple(form.format(*own) for form, *own in zip(forms, *parts, strict=True))

    one = [("[{}]", "(?:{})?"), ("({})*", "(?:{})*"), ("({})+", "(?:{})+"), ("({}) {{t}}", "{}")]
    two = [("{} {}", "{}{}"), ("({} | /* or */ {})", "(?:{}|{})")]
    return st.builds(formed, st.sampled_from(one), inner) | st.builds(
        formed, st.sampled_from(two), inner, inner
    )


_LEAVES = [("a", "a"), ("b", "b"), ('"a b"', "ab"), ("<NULL>", ""), ("<VOID>", "x"), ("<r>", "a*b")]


@given(st.recursive(st.sampled_from(_LEAVES), _combined, max_leaves=5))
def test_jsgf_allows_what_the_same_regular_expression_does(pair):
    found = sentences(f"{HEADER}public <s> = {pair[0]}; // a comment\n<r> = a <r> | b;", 3)
    texts = (own for size in range(4) for own in itertools.product("ab", repeat=size))
    assert set(found) == {" ".join(own) for own in texts if re.fullmatch(pair[1], "".join(own))}


def test_imports_come_from_beside_the_file(tmp_path):
    (tmp_path / "lib.gram").write_text(
        "#JSGF V1.0;\ngrammar com.lib;\npublic <x> = <y> b; <y> = c;"
    )
    main = tmp_path / "main.gram"
    main.write_text(f"{HEADER}import <com.lib.*>;\npublic <s> = <x> <y> | <lib.x>; <y> = a;")
    assert set(sentences(main)) == {"c b a", "c b"}


@pytest.mark.parametrize(
    ("rules", "said"),
    [
        ("public <s> = a;\n<t> = <nothing>;", "g.gram:4: <nothing> is not defined"),
        ("public <s> = a <t> b;\n<t> = [<s>];", "g.gram:4: <s> refers to itself"),
        ("public <s> = <s> a | b;", "g.gram:3: <s> refers to itself"),
        ("public <s> = (a | b;", "g.gram:3: expected ) for the ("),
        ("public <s> = /2/ a | b;", "g.gram:3: give each of these alternatives a weight"),
        ("import <gone.*>;\npublic <s> = a;", "g.gram:3: found no grammar 'gone'"),
        ("<s> = a;", "no public rule"),
        ("public <s> = <VOID>;", "allows no sentence"),
        ("public <s> = a\n 你好;", "g.gram:4: '你好' has no pronunciation"),
    ],
)
def test_a_mistake_gets_a_line_that_names_its_place(run, tmp_path, rules, said):
    (tmp_path / "g.gram").write_text(HEADER + rules)
    model = "--model", FOLDER / "exp" / "chain", "--lexicon", FOLDER / "lang"
    status, _, err = run("transcribe", DEMO_AUDIO, *model, "--grammar", tmp_path / "g.gram")
    assert (status, err.count("\n")) == (1, 1) and said in err


@pytest.mark.parametrize(
    ("source", "weights"),
    [
        (f"{HEADER}public <s> = /3/ a [b] | /1/ c;", {"a": 0.75, "a b": 0.75, "c": 0.25}),
        (
            "0 1 a 0.5\n0 1 c\n1 2 b b 1\n1 0.25\n2\n",
            {
                "a": math.exp(-0.75),
                "c": math.exp(-0.25),
                "a b": math.exp(-1.5),
                "c b": math.exp(-1),
            },
        ),
    ],
)
def test_every_search_gives_every_sentence_its_cost(source, weights):
    own = Recognizer(FOLDER / "exp" / "chain", lexicon=FOLDER / "lang", grammar=source, reject=0)
    truth = {text: costs_without_lm()[text] - math.log(p) for text, p in {"": 1, **weights}.items()}
    for search in SEARCHES:
        wide = SearchOptions(search=search, beam=99, lattice_beam=99)
        lattice = own.transcribe_scores(-FRAMES, options=wide).lattice
        assert {h.text: h.cost for h in nbest(lattice, 99)} == pytest.approx(truth, abs=3e-3)


@pytest.mark.parametrize("name", ["walk.gram", "phrases.txt"])
def test_the_demo_is_heard_and_other_speech_is_unknown(name):
    own = Recognizer(grammar=CASES / "grammar" / name)
    found = [own.transcribe(DEMO_AUDIO, options=SearchOptions(search=s)) for s in SEARCHES]
    assert [result.text for result in found] == [DEMO_TEXT] * 4
    assert np.ptp([result.cost for result in found]) < 0.02
    samples, rate = soundfile.read(DEMO_AUDIO)
    assert own.transcribe(samples[::-1], rate).text == "<unk>"
    assert own.transcribe(DEMO_AUDIO, grammar=["turn on the light", "stop"]).text == "<unk>"


def test_the_command_gives_the_tags_and_can_force_a_phrase(run, tmp_path):
    rule = DEMO_TEXT.replace("walked", "(ran {fast} | walked {slow})").replace(
        "night", "night {late}"
    )
    (path := tmp_path / "g.gram").write_text(f"{HEADER}public <s> = {rule};")
    out = run("transcribe", DEMO_AUDIO, "--grammar", path, "--format", "json").out
    assert json.loads(out)["tags"] == ["slow", "late"]
    path.write_text("we talk about a liver in the corner and became black at home\n")
    assert run("transcribe", DEMO_AUDIO, "--grammar", path, "--reject", 0).out == path.read_text()
    with pytest.raises(TofroError, match="leave out --lm"):
        Recognizer(grammar=path, lm="en-us")


def test_a_ctc_model_spells_a_grammars_words(tmp_path):
    names = ["<blk>", "|", *"gonst", "p"]
    (tmp_path / "tokens.txt").write_text("".join(f"{n} {i}\n" for i, n in enumerate(names)))
    own = Recognizer(f"ctc:{tmp_path / 'tokens.txt'}", grammar=["go on", "stop"])
    for letters, text in (("go|on", "go on"), ("stop", "stop"), ("tongs|spot", "<unk>")):
        frames = [0, *(i for letter in letters for i in (names.index(letter), 0)), 0]
        for search in SEARCHES:
            options = SearchOptions(search=search)
            assert own.transcribe_scores(20 * np.eye(8)[frames], options=options).text == text
