import numpy as np
import pytest

from tofro import TofroError
from tofro.base.arrayfile import read_arrays, write_arrays
from tofro.base.files import atomic_output, write_text


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    write_text(tmp_path / "f", "old")
    with pytest.raises(KeyboardInterrupt), atomic_output(tmp_path / "f") as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("f", "old")]


def test_an_impossible_place_is_named(tmp_path):
    write_text(tmp_path / "f", "")
    with pytest.raises(TofroError, match="cannot write here"):
        write_text(tmp_path / "f" / "g", "")


@pytest.fixture
def stored(tmp_path):
    arrays = {"a": np.arange(6).reshape(2, 3), "none": np.empty(0), "r": np.ones(3, "i4,f4")}
    write_arrays(tmp_path / "f", "thing", 2, {"key": "é"}, arrays)
    return tmp_path / "f", arrays


def test_arrays_come_back_mapped(stored):
    path, arrays = stored
    meta, loaded = read_arrays(path, "thing", 2)
    assert meta == {"key": "é"}
    for name, array in arrays.items():
        np.testing.assert_array_equal(loaded[name], array, strict=True)
        assert not loaded[name].flags.writeable


def test_another_kind_and_a_newer_version_are_refused(stored):
    with pytest.raises(TofroError, match="not a graph"):
        read_arrays(stored[0], "graph", 2)
    with pytest.raises(TofroError, match=r"version 2.*upgrade"):
        read_arrays(stored[0], "thing", 1)


def test_every_cut_and_a_flipped_bit_are_noticed(stored):
    path, _ = stored
    data = path.read_bytes()
    for damaged in [data[:size] for size in range(len(data))] + [data[:-1] + b"\x7f"]:
        path.write_bytes(damaged)
        with pytest.raises(TofroError):
            read_arrays(path, "thing", 2)


def test_every_changed_byte_is_noticed_in_the_header_too(stored):
    path, _ = stored
    data = path.read_bytes()
    for at in range(len(data)):
        path.write_bytes(data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :])
        with pytest.raises(TofroError):
            read_arrays(path, "thing", 9)
