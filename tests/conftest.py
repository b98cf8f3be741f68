import itertools
import os
import re
import signal
from typing import NamedTuple

import pytest
from hypothesis import settings

import tofro
from tofro.acoustic.catalog import load_model
from tofro.base.embedded import embedded_files
from tofro.cli.main import main

from lm_oracle import arpa_text
from places import CASES, DEMO_TEXT

FULL_SIZE = {"recognizer", "common_graph"}

# A shell makes its background jobs ignore Ctrl-C, which some tests send.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep a file's tests in one process, and so all that need the default graphs."""
    files = {item.path for item in items if FULL_SIZE & set(item.fixturenames)}
    for item in items:
        item.add_marker(pytest.mark.xdist_group("full" if item.path in files else item.path.stem))


@pytest.fixture(scope="session", autouse=True)
def cache(tmp_path_factory):
    """Keep the tests out of the user's own cache."""
    os.environ["TOFRO_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def model():
    return load_model()


@pytest.fixture(scope="session")
def real_lm():
    return tofro.read_lm("en-us")


@pytest.fixture(scope="session")
def recognizer(cache):
    """The default recognizer, with its network at full size."""
    return tofro.Recognizer()


@pytest.fixture(scope="session")
def common_graph(cache, real_lm, tmp_path_factory):
    """A folder with static graphs of the embedded LM, pruned, for its 4,000 commonest words."""
    folder = tmp_path_factory.mktemp("common")
    common = {real_lm.vocabulary[i] for i in real_lm.tables[0].log_prob.argsort()[-4000:]}
    lines = embedded_files().lexicon.read_text().splitlines(keepends=True)
    (folder / "lexicon").write_text(
        "".join(own for own in lines if re.split(r"[( ]", own)[0] in common)
    )
    with pytest.warns(tofro.TofroWarning, match="the lexicon lacks"):
        tofro.build_graph(folder, lexicon=folder / "lexicon")
    return folder


@pytest.fixture(scope="session")
def sampled_lexicon(tmp_path_factory):
    """One word in 20 of the embedded lexicon, with the demo's words and those of its cases."""
    wanted = {*DEMO_TEXT.split(), "two", *(CASES / "align" / "text").read_text().split()}
    lines = enumerate(embedded_files().lexicon.read_text().splitlines(keepends=True))
    kept = (own for i, own in lines if not i % 20 or own.split()[0].split("(")[0] in wanted)
    (path := tmp_path_factory.mktemp("sampled") / "lexicon").write_text("".join(kept))
    return path


@pytest.fixture(scope="session")
def small_graph(cache, tmp_path_factory):
    """A folder with graphs for a bigram model of the demo's words."""
    folder = tmp_path_factory.mktemp("small")
    unigrams = {(word,): (-1.2, -1) for word in ("<s>", "</s>", *DEMO_TEXT.split())}
    bigrams = dict.fromkeys(itertools.pairwise(DEMO_TEXT.split()), (-0.1, 0))
    (folder / "lm.arpa").write_text(arpa_text(unigrams | bigrams, 2))
    tofro.build_graph(folder, lm=folder / "lm.arpa")
    return folder


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(capsys):
    """Run the tofro command in this process. An exception that escapes it fails the test."""

    def command(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return command
