import shutil

import pytest

from places import DEMO_AUDIO, DEMO_TEXT


@pytest.fixture
def corpus(tmp_path):
    for name in ("84-121123-0001", "84-121123-0000", "174-50561-0000"):
        speaker, chapter, _ = name.split("-")
        folder = tmp_path / "Libri Speech" / "dev-clean" / speaker / chapter
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copy(DEMO_AUDIO, folder / f"{name}.flac")
        (folder / f"._{speaker}-{chapter}.trans.txt").write_bytes(b"\0\5\26\7\xff")  # from macOS
        with (folder / f"{speaker}-{chapter}.trans.txt").open("a") as listing:
            listing.write(f"{name} {DEMO_TEXT.upper()}\n")
    return tmp_path / "Libri Speech"


def test_the_data_directory_decodes_from_anywhere(run, corpus, small_graph, tmp_path, monkeypatch):
    monkeypatch.chdir(corpus)
    for _ in range(2):
        assert run("prepare", "librispeech", "dev-clean", tmp_path / "data").status == 0
    speakers = "174 174-50561-0000\n84 84-121123-0000 84-121123-0001\n"
    assert (tmp_path / "data" / "spk2utt").read_text() == speakers
    monkeypatch.chdir(tmp_path)
    assert run("decode", "data", "out", "--graph", small_graph).out.startswith("WER 0.00% (54 ")


def test_missing_audio_is_named(run, corpus, tmp_path):
    next(corpus.rglob("*0001.flac")).unlink()
    status, _, err = run("prepare", "librispeech", corpus, tmp_path / "data")
    assert status == 0 and "1 with no audio: 84-121123-0001" in err


def test_another_data_directory_is_left_alone(run, corpus, tmp_path):
    (tmp_path / "text").write_text("mine hello\n")
    status, _, err = run("prepare", "librispeech", corpus, tmp_path)
    assert status == 1 and "other data" in err
    assert (tmp_path / "text").read_text() == "mine hello\n"


def test_a_folder_without_the_corpus_is_refused(run, tmp_path):
    status, _, err = run("prepare", "librispeech", tmp_path, tmp_path / "data")
    assert status == 1 and "trans.txt" in err
