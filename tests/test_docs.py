"""The manual's examples run, and its commands, flags and links exist."""

import gzip
import re
import shlex
import shutil

import pytest
import soundfile
import typer.main

from tofro.cli.main import app

from places import DEMO_AUDIO, DEMO_TEXT, ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("egs/*/README.md"))]
# A synopsis, or another's model.
NEEDS_MORE = re.compile(r"--model|lang_test|hf:|--scheduler|[\[|]|\b[A-Z]{2,}")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def commands(text):
    lines = (line.partition("  #")[0].strip() for line in re.split(r"\n|\$\(", text))
    return [line for line in lines if line.startswith("tofro ")]


def test_every_command_and_flag_exists():
    texts = [block for page in PAGES for block in blocks(page, "sh")]
    lines = commands("\n".join([*texts, *(path.read_text() for path in ROOT.glob("egs/*/*.sh"))]))
    assert len(lines) > 50
    for line in lines:
        command, words = typer.main.get_command(app), line.split()[1:]
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        known = {
            flag for option in command.params for flag in (*option.opts, *option.secondary_opts)
        }
        assert set(re.findall(r"--[a-z][\w-]*", line)) <= known, line


def test_every_link_leads_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page, file)
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", t).replace(" ", "-") for t in titles], (
                    page,
                    anchor,
                )


@pytest.mark.filterwarnings("ignore::tofro.TofroWarning")
@pytest.mark.parametrize(
    "page", PAGES[: 1 + len(list(ROOT.glob("docs/*.md")))], ids=lambda p: p.name
)
def test_the_examples_run(run, recognizer, small_graph, tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    samples, rate = soundfile.read(DEMO_AUDIO)
    soundfile.write("speech.wav", samples, rate)
    (tmp_path / "data" / "test").mkdir(parents=True)
    lm = shutil.copy(small_graph / "lm.arpa", tmp_path / "my.arpa").read_bytes()
    files = {
        "data/test/wav.scp": b"one speech.wav\n",
        "data/test/text": f"one {DEMO_TEXT}\n".encode(),
        "large.arpa.gz": gzip.compress(lm),
        "walk.gram": blocks(ROOT / "docs" / "grammars.md", "text")[0].encode(),
        "my.dict": b"we W IY\nthe DH AH\nriver R IH V ER\n",
        "sentences.txt": f"{DEMO_TEXT}\nthe river came back in the night\n".encode(),
        "train.conllu": b"1\twe\t_\tPRON\tPRP\n2\twalked\t_\tVERB\tVBD\n",
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    for line in commands("\n".join(blocks(page, "sh"))):
        if not NEEDS_MORE.search(line):
            status, _, said = run(*shlex.split(line)[1:])
            assert status == 0, said
    names = {"samples": samples}
    for block in blocks(page, "python"):
        if "dask_jobqueue" not in block:
            exec(block, names)
