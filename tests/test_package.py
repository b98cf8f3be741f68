import ast
import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from importlib.util import resolve_name

import pytest

import tofro
import tofro.lattice
import tofro.posterior
import tofro.tagging

from places import CASES, DEMO_AUDIO, DEMO_TEXT, ROOT

LAYERS = ["base", "fst", "lm", "acoustic", "graph", "lattice", "posterior", "tagging"]
LAYERS += ["decoder/layout", "decoder/dynamic", "decoder/core", "decoder/search"]
LAYERS += ["decoder/word_lattice", "transcript", "corpus"]
LAYERS += ["recipes/settings", "recipes/batch", "recipes/plotting", "recipes/graphs"]
LAYERS += [
    "recipes/transcribe",
    "recipes/stream",
    "recipes/decode",
    "recipes/align",
    "recipes/analyze",
]
LAYERS += ["recipes/tune", "recipes/export", "tofro"]
FOLDERS = {layer.partition("/")[0] for layer in LAYERS}
SOURCES = sorted(path.relative_to(ROOT) for own in FOLDERS for path in (ROOT / own).rglob("*.py"))


def installed(source):
    return source.parts if source.parts[0] == "tofro" else ("tofro", *source.parts)


def layer_of(name):
    path = name.removeprefix("tofro.").replace(".", "/") + "/"
    return next((i for i, own in enumerate(LAYERS) if path.startswith(f"{own}/")), len(LAYERS) - 1)


def imports():
    """Yield each source module's name, and each name of tofro's that it imports."""
    for source in SOURCES:
        package = ".".join(installed(source)[:-1])
        for node in ast.walk(ast.parse((ROOT / source).read_text())):
            prefix = ""
            if isinstance(node, ast.ImportFrom):
                prefix = resolve_name("." * node.level + (node.module or ""), package) + "."
            for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
                if (name := prefix + alias.name).partition(".")[0] == "tofro":
                    yield f"{package}.{source.stem}", name


def test_imports_go_one_way():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == FOLDERS
    for module, name in imports():
        assert layer_of(name) <= layer_of(module), (module, name)
        assert name != "tofro.__version__", module
        assert not (module.startswith("tofro.lattice.") and name.startswith("tofro.acoustic."))


def test_an_edit_of_a_kernel_reaches_its_callers_in_other_files(tmp_path):
    (folder := tmp_path / "own").mkdir()
    (folder / "__init__.py").touch()
    head = "from tofro.base.jit import kernel\n"
    (folder / "top.py").write_text(
        f"{head}from .middle import inner\n@kernel\ndef outer():\n    return inner()\n"
    )
    (folder / "middle.py").write_text(
        f"{head}from . import bottom\n@kernel\ndef inner():\n    return bottom.VALUE\n"
    )
    script = "from own.top import outer; print(outer(), len(outer.stats.cache_hits))"
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for value, from_cache in ((1, 0), (1, 1), (2, 0)):
        (folder / "bottom.py").write_text(f"VALUE = {value}\n")
        printed = subprocess.check_output(
            [sys.executable, "-Bc", script], cwd=tmp_path, env=environment, text=True
        )
        assert printed.split() == [str(value), str(from_cache)]


def test_every_public_name_exists_and_is_in_the_manual():
    manual = (ROOT / "docs" / "python.md").read_text()
    for module in (tofro, tofro.lattice, tofro.posterior, tofro.tagging):
        for name in module.__all__:
            assert getattr(module, name).__doc__
            assert f"`{name}" in manual


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    leftovers = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "dist", "out")
    tree = shutil.copytree(ROOT, folder / "tree", ignore=leftovers)
    subprocess.run([sys.executable, "-m", "build", "-wno", folder, tree], check=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as archive:
        archive.extractall(folder / "site")
    return folder / "site"


def test_the_wheel_holds_every_source_file(wheel):
    found = {path.relative_to(wheel).parts for path in wheel.rglob("*.py")}
    assert found == set(map(installed, SOURCES))
    assert (wheel / "tofro" / "py.typed").exists()


def test_after_a_plain_install_python_works_in_the_clones_own_folder(wheel, small_graph):
    """With -S, the editable install of these tests is not set up, and so cannot help."""
    script = (
        "import tofro; print(tofro.__file__); "
        f"print(tofro.Recognizer(graph={str(small_graph)!r}).transcribe({str(DEMO_AUDIO)!r}))"
    )
    paths = os.pathsep.join((str(wheel), sysconfig.get_path("purelib")))
    environment = {**os.environ, "PYTHONPATH": paths}
    printed = subprocess.check_output(
        [sys.executable, "-Sc", script], cwd=ROOT, env=environment, text=True
    )
    assert printed.splitlines() == [str(ROOT / "tofro" / "__init__.py"), DEMO_TEXT]


def test_the_wheel_runs_outside_the_checkout_with_nowhere_to_write(wheel, tmp_path):
    """Files stand where numba would make its cache folders, which stops even root."""
    for folder in {path.parent for path in wheel.rglob("*.py")}:
        (folder / "__pycache__").touch()
    (home := tmp_path / "home").touch()
    environment = {
        k: v for k, v in os.environ.items() if not k.startswith(("NUMBA", "XDG", "TOFRO"))
    }
    script = "import tofro.recognizer as r, tofro.cli.main as m; print(r.__file__); m.main()"
    done = subprocess.run(
        [
            sys.executable,
            "-c",
            script,
            "lm",
            "score",
            CASES / "lm" / "clean.arpa",
            CASES / "lm" / "sentences.txt",
        ],
        env={**environment, "PYTHONPATH": str(wheel), "HOME": str(home)},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.stdout.split() == [str(wheel / "tofro/recognizer.py"), "-1.200000", "-2.100000"]
