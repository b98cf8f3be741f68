import json
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack

import pytest

from tofro import Recognizer, TofroError
from tofro.recipes.decode import cluster
from tofro.recipes.transcribe.job import Transcriber

from places import DEMO_AUDIO, DEMO_TEXT

FILES = ("text", "ctm", "recordings.ctm", "lattices.tofro", "results.jsonl")
TOFRO = [sys.executable, "-m", "tofro"]
COUNT = 60


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    (folder / "wav.scp").write_text(f"r {DEMO_AUDIO}\ngone gone.wav\n")
    rows = [f"u{i} {'gone' if i == 5 else 'r'} {i / 100} -1\n" for i in range(COUNT)]
    (folder / "segments").write_text("".join(rows))
    (folder / "text").write_text("".join(f"u{i} {DEMO_TEXT}\n" for i in range(COUNT)))
    return folder


def results(folder):
    summary = json.loads((folder / "summary.json").read_text())
    kept = {key: summary[key] for key in ("wer", "failed", "partial", "audio_seconds")}
    assert {path.name for path in folder.iterdir()} == {*FILES, "summary.json"}
    return kept, [(folder / name).read_bytes() for name in FILES]


@pytest.fixture(scope="module")
def unbroken(data, small_graph, tmp_path_factory):
    Recognizer(graph=small_graph).decode(data, folder := tmp_path_factory.mktemp("out"))
    return results(folder)


def wait_until(condition):
    for _ in range(20_000):
        if condition():
            return
        time.sleep(0.005)
    pytest.fail("it never happened")


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL, "full disk"])
def test_the_same_command_goes_on_where_it_stopped(run, data, small_graph, unbroken, tmp_path, how):
    command, journal = (
        ["decode", data, tmp_path, "--graph", small_graph],
        tmp_path / "unfinished.tofro",
    )
    limit = "ulimit -f 60; " if how == "full disk" else ""
    shell = ["sh", "-c", f'{limit}exec "$@"', "sh", *TOFRO, *command, "--jobs", "1"]
    with subprocess.Popen(shell, stderr=subprocess.PIPE, text=True) as process:
        if not limit:
            wait_until(lambda: journal.exists() and journal.stat().st_size > 30_000)
            process.send_signal(how)
        said = process.communicate()[1]
    assert process.returncode and "Traceback" not in said and not (tmp_path / "text").exists()
    assert how == signal.SIGKILL or "the same command will go on" in said

    assert (
        "(beam was 10.0); choose another folder, or give --overwrite"
        in run(*command, "--beam", 9).err
    )
    steps = []
    Recognizer(graph=small_graph, progress=lambda *step: steps.append(step[1])).decode(
        data, tmp_path, overwrite=how == signal.SIGKILL
    )
    assert 0 < steps[0] < COUNT and results(tmp_path) == unbroken


def test_a_damaged_journal_and_changed_audio_are_decoded_again(
    data, small_graph, unbroken, tmp_path
):
    def stop(task, done, total):
        if done == 20:
            with pytest.raises(TofroError, match="another run"):
                Recognizer(graph=small_graph).decode(data, tmp_path)
            raise KeyboardInterrupt

    segments = (data / "segments").read_text()
    (data / "segments").write_text(segments.replace("u3 r 0.03", "u3 r 2"))
    for damage in (False, True):
        with pytest.raises(KeyboardInterrupt):
            Recognizer(graph=small_graph, progress=stop).decode(data, tmp_path)
        (data / "segments").write_text(segments)
        if damage:
            content = bytearray((journal := tmp_path / "unfinished.tofro").read_bytes())
            content[len(content) // 2] ^= 1
            journal.write_bytes(content)
        Recognizer(graph=small_graph).decode(data, tmp_path)
        assert results(tmp_path) == unbroken


def test_finished_results_of_other_settings_need_overwrite(run, small_graph, tmp_path):
    (tmp_path / "wav.scp").write_text(f"r {DEMO_AUDIO}\n")
    command = ["decode", tmp_path, tmp_path / "out", "--graph", small_graph]
    assert run(*command).status == run(*command, "--jobs", 1).status == 0
    assert "search was tracked" in run(*command, "--search", "forward").err
    assert not (tmp_path / "out" / "unfinished.tofro").exists()
    assert run(*command, "--search", "forward", "--overwrite").status == 0


def test_dask_gives_the_same_results_though_a_worker_is_killed(
    run, data, small_graph, unbroken, tmp_path, monkeypatch
):
    def start(*arguments):
        flags = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        command = [sys.executable, "-m", "dask", *arguments, *flags]
        process = stack.enter_context(subprocess.Popen(command, cwd="/", stderr=subprocess.DEVNULL))
        stack.callback(process.kill)
        return process

    def progress(task, done, total):
        if done == 8:
            workers[0].kill()

    with ExitStack() as stack:
        start("scheduler", "--port", "0", "--scheduler-file", file := tmp_path / "scheduler.json")
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        workers = [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with cluster.connect(address, 1) as client:
            client.wait_for_workers(2)
        Recognizer(graph=small_graph, progress=progress).decode(
            data, tmp_path / "out", scheduler=address
        )
        assert workers[0].wait() == -signal.SIGKILL

        # The command leaves the model and the graphs to the workers.
        monkeypatch.setattr(Transcriber, "__init__", lambda *_: pytest.fail("the client loads"))
        run("decode", data, tmp_path / "light", "--graph", small_graph, "--scheduler", address)
    assert results(tmp_path / "out") == results(tmp_path / "light") == unbroken


def test_a_local_scheduler_starts_its_own_workers(data, small_graph, unbroken, tmp_path):
    command = [*TOFRO, "decode", data, tmp_path, "--graph", small_graph, "--scheduler", "local"]
    done = subprocess.run([*command, "--jobs", "2"], capture_output=True, text=True)
    assert all(line.startswith("tofro: ") for line in done.stderr.splitlines()), done.stderr
    assert results(tmp_path) == unbroken


def test_only_a_little_is_in_flight():
    class Client:
        flying = most = 0

        def nthreads(self):
            return {"one": 1, "other": 1}

        def submit(self, work, pure):
            self.flying += len(places := work())
            self.most, self.places = (
                max(self.most, self.flying),
                [*getattr(self, "places", ()), places],
            )
            return self

        def result(self):
            self.flying -= len(self.places[0])
            return self.places.pop(0)

    assert list(cluster.stream(client := Client(), list, range(10_000), 10_000)) == list(
        range(10_000)
    )
    assert client.most <= 64


@pytest.mark.parametrize("method", ["fork", "spawn"])
@pytest.mark.filterwarnings("ignore:.*use of fork")
def test_it_works_in_a_users_process_pool(small_graph, method):
    recognizer = Recognizer(graph=small_graph)
    assert recognizer.transcribe(DEMO_AUDIO).text == DEMO_TEXT
    with ProcessPoolExecutor(2, multiprocessing.get_context(method)) as pool:
        assert [r.text for r in pool.map(recognizer.transcribe, [DEMO_AUDIO] * 2)] == [
            DEMO_TEXT
        ] * 2


def test_of_two_processes_only_one_builds_a_cached_graph(small_graph, tmp_path):
    command = [*TOFRO, "transcribe", DEMO_AUDIO, "--lm", small_graph / "lm.arpa"]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    environment = {**os.environ, "TOFRO_CACHE": str(tmp_path)}
    both = [subprocess.Popen(command, env=environment, **options) for _ in range(2)]
    printed, said = zip(*(process.communicate() for process in both), strict=True)
    assert printed == (f"{DEMO_TEXT}\n",) * 2 and sorted("graph" in text for text in said) == [
        False,
        True,
    ]
