"""Where a model's files are: as Kaldi's recipes leave them, or as a Vosk folder has them."""

import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from ...base.errors import file_error
from ...base.text import read_utf8
from ..model import ModelOptions
from .config import read_options

MODEL, WHOLE_GRAPH, LEXICON_GRAPH = "final.mdl", "HCLG.fst", "HCLr.fst"

_FEATURES = ("mfcc", "fbank", "plp")
_DECODING = {"beam": 0.0, "lattice_beam": 0.0, "max_active": 0, "min_active": 0}
_SCALES = {"acoustic_scale": 0.0, "frame_subsampling_factor": 0}


class KaldiFolder:
    """A model in ``exp``, below the recipe's ``conf`` and ``data``."""

    def __init__(self, model_file: Path, options: ModelOptions) -> None:
        self.model_file, self.path, self.options = model_file, model_file.parent, options

    @property
    def roots(self) -> list[Path]:
        """The folder, and those above it that may be the recipe's."""
        return [self.path, *Path(os.path.abspath(self.path)).parents[:3]]  # noqa: PTH100 (no links)

    @cached_property
    def phones_files(self) -> list[Path]:
        places = [self.path, *self.options.near, *sorted(self.path.glob("graph*"))]
        places += (lang for root in self.roots for lang in sorted(root.glob("data/lang*")))
        return [path for place in places if (path := place / "phones.txt").is_file()][:1]

    @property
    def lexicon_graph(self) -> Path | None:
        """HCL, from which the lexicon and the tree can be recovered."""
        return None

    @property
    def whole_graph(self) -> Path:
        """The folder of the model's ``HCLG.fst``. It must have exactly one."""
        found = sorted(self.path.glob(f"graph*/{WHOLE_GRAPH}"))
        if len(found) != 1:
            problem = f"it has {len(found)} folders like graph/{WHOLE_GRAPH}"
            raise file_error(self.path, f"{problem}; give --graph, or --lexicon and --lm")
        return found[0].parent

    @cached_property
    def settings(self) -> dict[str, Any]:
        """What the folder says of scales and of the search, by the options' names."""
        path = self.path / "frame_subsampling_factor"
        if not path.exists():
            return {}
        if not (text := read_utf8(path).strip()).isdigit() or not 0 < float(text) < 100:
            raise file_error(path, "expected one small number, such as 3")
        return {"frame_subsampling_factor": int(text)}

    def feature_configs(self) -> Iterator[list[Path]]:
        """Yield those of each folder that has any, the nearest first."""
        for folder in (root / conf for root in self.roots for conf in (".", "conf")):
            if paths := [p for kind in _FEATURES for p in sorted(folder.glob(f"{kind}*.conf"))]:
                yield paths

    @property
    def online_cmvn(self) -> tuple[Path, Path] | None:
        """The options and the statistics, if a network takes features with online CMVN."""
        if not (self.path / "online_cmvn").exists():
            return None
        return self.path / "cmvn_opts", self.path / "global_cmvn.stats"

    def extractors(self) -> list[Path]:
        """Return the folders that may hold the i-vector extractor. Ids tell them apart."""
        patterns = ("final.ie", "*/final.ie", "*/*/final.ie")
        for root in self.roots[:3]:
            found = sorted({file.parent for own in patterns for file in root.glob(own)})
            if (wanted := _extractor_id(self.path)) is not None:
                ids = [_extractor_id(folder) for folder in found]
                found = [
                    f
                    for f, own in zip(found, ids, strict=True)
                    if own == wanted or (own is None and wanted not in ids)
                ]
            if found:
                return found
        return []

    @property
    def ivector_options(self) -> dict[str, Any]:
        return {"config": self.path / "conf" / "ivector_extractor.conf"}


def _extractor_id(folder: Path) -> bytes | None:
    path = folder / "final.ie.id"
    return read_utf8(path).strip() if path.is_file() else None


class VoskFolder(KaldiFolder):
    """The layout of Vosk's downloads. The oldest have all in one folder."""

    def __init__(self, root: Path, options: ModelOptions) -> None:
        self.root, is_flat = root, not (root / "am" / MODEL).is_file()
        model, self.graph, self._conf = (
            root / ("" if is_flat else own) for own in ("am", "graph", "conf")
        )
        super().__init__(model / MODEL, options)

    @cached_property
    def phones_files(self) -> list[Path]:
        """Some downloads have the ``phones.txt`` of another model. The first that fits counts."""
        places = [self.graph / "phones.txt", self.path / "phones.txt"]
        places += (self.graph / own / "word_boundary.int" for own in ("phones", "."))
        return list(filter(Path.is_file, places))

    @property
    def lexicon_graph(self) -> Path | None:
        return path if (path := self.graph / LEXICON_GRAPH).is_file() else None

    @property
    def whole_graph(self) -> Path:
        if not (self.graph / WHOLE_GRAPH).is_file():
            problem = f"neither {WHOLE_GRAPH} nor {LEXICON_GRAPH} is here"
            raise file_error(self.graph, f"{problem}; unzip the model again")
        return self.graph

    @cached_property
    def settings(self) -> dict[str, Any]:
        path = self._conf / "model.conf"
        found = read_options(path, _DECODING | _SCALES, is_open=True)
        if min(found.values()) < 0 or found["frame_subsampling_factor"] >= 100:
            raise file_error(path, "a beam or a scale is impossible; correct it")
        return {name: value for name, value in found.items() if value}

    @property
    def endpoint_pauses(self) -> dict[int, float]:
        """The seconds of silence after which a phrase may end, by the number of Kaldi's rule."""
        names = {rule: f"endpoint.rule{rule}.min_trailing_silence" for rule in range(1, 5)}
        found = read_options(
            self._conf / "model.conf", dict.fromkeys(names.values(), 0.0), is_open=True
        )
        return {rule: found[name] for rule, name in names.items() if found[name] > 0}

    def feature_configs(self) -> Iterator[list[Path]]:
        yield [path for kind in _FEATURES if (path := self._conf / f"{kind}.conf").is_file()][:1]

    @property
    def online_cmvn(self) -> tuple[Path, Path] | None:
        statistics = self.path / "global_cmvn.stats"
        return (self._conf / "online_cmvn.conf", statistics) if statistics.exists() else None

    def extractors(self) -> list[Path]:
        return [folder] if (folder := self.root / "ivector").is_dir() else []

    @property
    def ivector_options(self) -> dict[str, Any]:
        return {"max_count": 100.0}

    @property
    def rescoring_lms(self) -> tuple[Path, Path] | None:
        """The graph's LM, and the larger one to put in its place."""
        old, new = self.root / "rescore" / "G.fst", self.root / "rescore" / "G.carpa"
        return (old, new) if new.is_file() else None

    @property
    def unused(self) -> list[str]:
        """What Vosk would use, and tofro does not."""
        has_rnn = (self.root / "rnnlm" / "final.raw").exists()
        return ["the RNN LM in rnnlm/"] * has_rnn


def find_folder(path: Path, options: ModelOptions) -> KaldiFolder | None:
    """Unzipping may have put a Vosk folder inside another."""
    if path.suffix in (".mdl", ".alimdl") and path.is_file():
        return KaldiFolder(path, options)
    if (path / MODEL).is_file():
        is_vosk = (path / "ivector").is_dir() and any(path.glob("HCL[Gr].fst"))
        return VoskFolder(path, options) if is_vosk else KaldiFolder(path / MODEL, options)
    found = list(path.glob(f"am/{MODEL}")) or list(path.glob(f"*/am/{MODEL}"))
    return VoskFolder(found[0].parents[1], options) if len(found) == 1 else None
