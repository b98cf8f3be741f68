import os
from typing import NamedTuple

import pytest

from tofro import TofroError, TofroWarning
from tofro.base.cache import cached, stored_entries, trimming_last
from tofro.base.files import read_bytes, try_lock, write_text
from tofro.base.protection import protecting_inputs


class Thing(NamedTuple):
    name: str

    def save(self, path):
        write_text(path / "thing", self.name * 1_000_000)

    @classmethod
    def load(cls, path):
        if len(data := read_bytes(path / "thing")) != 1_000_000:
            raise TofroError("damaged")
        return cls(chr(data[0]))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("TOFRO_CACHE", str(tmp_path))
    monkeypatch.setenv("TOFRO_CACHE_SIZE", "3.5M")
    return tmp_path


def command(names):
    """Use these entries, a minute after the last command. Return those that had to be made."""
    for entry in stored_entries():
        os.utime(f"{entry.path}.lock", (0, entry.last_use - 60))
    made = []
    with protecting_inputs(), trimming_last():
        for name in names:
            cached("things", name, Thing.load, lambda name=name: made.append(name) or Thing(name))
    return "".join(made)


def held():
    return "".join(Thing.load(entry.path).name for entry in stored_entries())


def test_the_entry_least_lately_used_goes_first():
    assert [command(name) for name in "abcad"] == ["a", "b", "c", "", "d"]
    assert held() == "cad"


def test_what_a_command_needs_stays_even_beyond_the_limit(monkeypatch):
    command("ab")
    monkeypatch.setenv("TOFRO_CACHE_SIZE", "0")
    assert command("ca") == "c" and sorted(held()) == ["a", "c"]


def test_a_program_evicts_as_it_goes(monkeypatch):
    command("a")
    monkeypatch.setattr("tofro.base.cache._used", set())
    monkeypatch.setenv("TOFRO_CACHE_SIZE", "1MiB")
    cached("things", "b", Thing.load, lambda: Thing("b"))
    assert held() == "b"


def test_hard_links_count_once(run):
    for name in "abc":
        command(name)
    first, second, _ = (entry.path / "thing" for entry in stored_entries())
    second.unlink()
    second.hardlink_to(first)
    command("d")
    status, out, err = run("cache", "list")
    assert status == 0 and [line.split("\t")[1] for line in out.splitlines()] == ["1.0 MB"] * 4
    assert "4 entries in 3.0 MB, of at most 3.5 MB" in err


def test_clearing_spares_a_users_files_and_an_entry_that_is_being_made(run, folder):
    command("ab")
    write_text(folder / "things" / "notes.txt", "mine")
    write_text(folder / "things" / f".{'0' * 24}.1234abcd.partial", "left by a killed run")
    busy = stored_entries()[0].path
    with busy.with_suffix(".lock").open("ab") as lock:
        assert try_lock(lock)
        assert "removed 2 entries of 1.0 MB" in run("cache", "clear").err
    assert busy.exists() and run("cache", "clear").status == 0
    assert [path.name for path in folder.glob("*/*")] == ["notes.txt"]


def test_a_damaged_entry_is_replaced_though_the_command_has_read_it():
    command("a")
    (stored_entries()[0].path / "thing").write_text("a")
    assert (command("a"), command("a")) == ("a", "")


def test_bad_settings_are_named(run, folder, monkeypatch):
    (folder / "things").touch()
    with pytest.warns(TofroWarning, match="TOFRO_CACHE .* NUMBA_CACHE_DIR"):
        assert command("a") == "a"
    monkeypatch.setenv("TOFRO_CACHE_SIZE", "lots")
    assert "TOFRO_CACHE_SIZE is 'lots'" in run("cache", "list").err
