"""The two promises: what a release stored still opens, and what it offered is still there.

Each folder of tests/releases was written by `release.py`, with that release installed.
"""

import json

import pytest

import release
from places import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::tofro.TofroWarning")


@pytest.fixture(params=sorted((ROOT / "tests" / "releases").iterdir()), ids=lambda path: path.name)
def stored(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return request.param


def pinned(stored, part):
    return json.loads((stored / f"{part}.json").read_text())


def leaves(value):
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return [leaf for key, item in items for leaf in (key, *leaves(item))]
    return [value]


@pytest.mark.parametrize("kind", release.FORMATS)
def test_a_stored_file_gives_the_same_results(stored, kind):
    found = json.loads(json.dumps(release.FORMATS[kind](stored)))
    assert leaves(found) == pytest.approx(leaves(pinned(stored, "results")[kind]), abs=0.02)


def test_every_name_takes_the_same_arguments(stored):
    now = release.public_names()
    for name, old in pinned(stored, "names").items():
        assert name in now
        if old is not None:
            by_place = [own for own in old if own[1] != "KEYWORD_ONLY"]
            assert now[name][: len(by_place)] == by_place, name
            assert all(own in now[name] for own in old), name
            assert not any("empty" in own[2] for own in now[name] if own not in old), name


def test_every_command_takes_the_same_flags(stored):
    now = release.commands()
    for command, flags in pinned(stored, "commands").items():
        for flag, old in flags.items():
            new = now[command][flag]
            assert set(old["choices"]) <= set(new["choices"]), (command, flag)
            assert {**new, "choices": old["choices"]} == old, (command, flag)
        assert not any(own["required"] for f, own in now[command].items() if f not in flags)


def test_every_output_file_and_json_field_is_still_written(stored):
    now = release.outputs(stored)
    for file, fields in pinned(stored, "outputs").items():
        assert set(fields) <= set(now[file]), file
