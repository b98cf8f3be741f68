import re

import pytest

import release


@pytest.mark.parametrize("command", release.commands())
def test_the_help_is_whole_and_shows_no_python_types(run, command):
    status, out, _ = run(*command.split()[1:], "--help")
    assert status == 0 and not re.search(r"<(list|path|str|int|float)|[a-z,;]\.\.\.$", out, re.M)
    assert all(flag in out for flag in release.commands()[command] if flag[0] == "-")


def test_the_flags_of_transcribe_are_grouped_with_the_common_ones_first(run):
    groups = re.findall(r"^(\w+):\n  (\S+)", run("transcribe", "--help").out, re.M)
    assert groups == [
        ("Arguments", "AUDIO..."),
        ("Input", "--scores"),
        ("Model", "--model"),
        ("Search", "--beam"),
        ("Output", "--format"),
        ("Options", "-h,"),
    ]
