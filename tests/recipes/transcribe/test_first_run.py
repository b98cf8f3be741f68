import io

from tofro import Recognizer
from tofro.base import linking
from tofro.recipes.transcribe import compiling

from places import DEMO_AUDIO, DEMO_TEXT


def test_the_network_of_one_word_compiles_all_that_a_real_one_needs(small_graph, monkeypatch):
    used = [set()]
    call = linking.Kernel.__call__

    def note(kernel, *arguments):
        used[-1].add((kernel.__name__, *map(kernel.typeof_pyval, arguments)))
        return call(kernel, *arguments)

    recognizer = Recognizer(lm=small_graph / "lm.arpa", jobs=1)
    monkeypatch.setattr(linking.Kernel, "__call__", note, raising=False)
    monkeypatch.setattr("sys.stdin", io.StringIO("null"))
    compiling.compile_search()
    used.append(set())
    assert recognizer.transcribe(DEMO_AUDIO).text == DEMO_TEXT
    assert len(used[1]) > 15 and used[1] <= used[0]


def test_the_first_run_says_once_what_it_does(run, small_graph, tmp_path, monkeypatch):
    monkeypatch.setenv("TOFRO_CACHE", str(tmp_path))
    command = "transcribe", DEMO_AUDIO, "--lm", small_graph / "lm.arpa"
    head, *steps = run(*command).err.splitlines()
    assert "this happens once" in head and "tofro: making the forward graph" in steps
    assert len(set(steps)) == len(steps) and run(*command).err == ""
    assert {path.name for path in tmp_path.iterdir()} == {"hcl", "networks"}
