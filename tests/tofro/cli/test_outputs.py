"""No command writes over its input, any may write to a pipe, and Ctrl-C is quiet."""

import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import tofro

from places import CASES, DEMO_AUDIO, ROOT

STORED = ROOT / "tests" / "releases" / "0.1.0"
WRITERS = [
    "lm convert lm.arpa {}",
    "lm train text {} --smoothing witten-bell",
    "lattice convert lattices.tofro {}",
    "lattice counts lattices.tofro --srilm {}",
    "index build lattices.tofro {}",
    "tagger train tagged {}",
]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(CASES / "lm" / "clean.arpa", "lm.arpa")
    shutil.copy(STORED / "lattices.tofro", "lattices.tofro")
    Path("text").write_text("a b\nb a\n")
    Path("tagged").write_text("we/PRP walked/VBD\n")


def refused(run, command):
    before = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    status, _, err = run(*command.split())
    assert {path: path.read_bytes() for path in before} == before
    return status == 1 and "this output is also" in err and not [*Path().rglob("*.partial")]


@pytest.mark.parametrize("command", WRITERS)
def test_an_input_is_not_replaced_however_it_is_spelled(run, command):
    source = Path(command.split()[2])
    Path("soft").symlink_to(source)
    Path("here").symlink_to(".")
    Path("hard").hardlink_to(source)
    for name in (source, source.absolute(), "soft", "hard", f"here/{source}", f"no/../{source}"):
        assert refused(run, command.format(name)), name
    assert run(*command.format("new").split()).status == 0
    assert run(*command.format("new").split()).status == 0


def test_specifiers_folders_and_side_files(run, small_graph):
    assert run("lattice", "convert", "lattices.tofro", "ark,scp:a.ark,a.scp").status == 0
    assert refused(run, "lattice convert ark:a.ark ark,t:./a.ark")
    assert refused(run, "lattice convert scp:a.scp a.ark")
    assert refused(run, "lattice convert a.ark a.ark.words.txt")
    assert refused(run, "lattice convert . .")

    assert run("lattice", "convert", "lattices.tofro", "slf", "--format", "slf").status == 0
    Path("slf/a.slf").rename("slf/0.slf")
    shutil.copy("slf/b.slf", "slf/a.slf")  # it would be replaced before it is read
    assert refused(run, "lattice convert slf slf --format slf")

    Path("data").mkdir()
    Path("data/wav.scp").write_text(f"a {DEMO_AUDIO}\n")
    assert run("decode", "data", "out", "--graph", small_graph).status == 0
    Path("data/text").symlink_to("../out/text")
    assert refused(run, f"decode data out --graph {small_graph}")


def test_a_program_may_read_a_file_and_replace_it():
    Path("lm.arpa").chmod(0o600)
    tofro.write_lm(tofro.prune_lm(model := tofro.read_lm("lm.arpa"), 1), "lm.arpa")
    assert sum(tofro.read_lm("lm.arpa").counts) < sum(model.counts)
    assert Path("lm.arpa").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("command", WRITERS)
def test_pipes_and_descriptors_get_what_a_file_gets(run, command):
    assert run(*command.format("plain").split()).status == 0
    os.mkfifo("pipe")
    with ThreadPoolExecutor() as threads:
        reading = threads.submit(Path("pipe").read_bytes)
        assert run(*command.format("pipe").split()).status == 0
    Path("log").write_bytes(b"old")
    with Path("log").open("ab") as log:
        Path("link").symlink_to(f"/dev/fd/{log.fileno()}")
        assert run(*command.format("link").split()).status == 0
    assert (
        b"old" + reading.result() == Path("log").read_bytes() == b"old" + Path("plain").read_bytes()
    )


def test_the_shell_cannot_append_the_output_to_the_input():
    with Path("lm.arpa").open("ab") as file:
        command = [sys.executable, "-m", "tofro", "lm", "convert", "lm.arpa", "/dev/stdout"]
        done = subprocess.run(command, stdout=file, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1 and "also gets the standard output" in done.stderr
    assert Path("lm.arpa").read_bytes() == (CASES / "lm" / "clean.arpa").read_bytes()


INTERRUPTED = """
import runpy, signal, sys, time
class Doomed:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)
def plain():
    signal.raise_signal(signal.SIGINT)
def turned():
    try:
        plain()
    except KeyboardInterrupt:
        raise ImportError("as an extension module would")
def swallowed():
    Doomed()
    time.sleep(0.2)
sys.addaudithook(lambda event, own: event == "import" and own[0] == {module!r} and {how}())
runpy.run_module("tofro", run_name="__main__")
"""


@pytest.mark.parametrize(
    ("module", "how"), [("typer", "plain"), ("numba", "turned"), ("numba", "swallowed")]
)
def test_ctrl_c_while_modules_load(module, how):
    script = INTERRUPTED.format(module=module, how=how)
    command = [sys.executable, "-c", script, "lm", "score", "lm.arpa", "text"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode in (130, -signal.SIGINT) and not done.stdout + done.stderr
