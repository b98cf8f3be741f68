"""Checksums of what each utterance's result is made from, so that a resumed run notices a change.

They are of the content, and so survive a copy. The network's files are among the settings.
"""

import os
import shlex
import zlib
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...acoustic.kaldi.model import KaldiModel
from ...acoustic.kaldi.nnet3.model import NeuralModel
from ...acoustic.score_files import Matrices
from ...base.embedded import EMBEDDED, embedded_files
from ...base.errors import FilePath, TofroError
from ...base.files import open_input
from ...corpus.data_dir import DataDir, Utterance
from ..transcribe.inputs import adapts
from ..transcribe.job import Transcriber
from ..transcribe.speakers import stored_table

_MODEL_FILES = (
    *("means", "variances", "mixture_weights", "sendump", "feat.params", "feature_transform"),
    *("final.*", "*_opts", "*.stats", "*.conf", "conf/*.conf"),
    *("*.safetensors", "*.bin", "*.onnx*", "onnx/*.onnx*", "*config.json"),
)


class Scoring(NamedTuple):
    """What must be known of the model, which the client of a cluster does not load."""

    checksum: int
    takes_features: bool
    adapts: bool

    @classmethod
    def of(cls, transcriber: Transcriber) -> "Scoring":
        if transcriber.scores is not None:
            return cls(0, False, False)
        model, files, options = transcriber.model, list[Path](), ""
        if isinstance(model, KaldiModel):
            folders, files = [model.folder.path], [model.folder.model_file]
            with suppress(TofroError):  # stored features need none
                options = repr(model.front_end)
            if isinstance(model, NeuralModel):
                given = model.folder.options.ivector_extractor
                found = model.folder.extractors() if given is None else [Path(given)]
                folders += (own.parent if own.is_file() else own for own in found)
        else:
            folders = _folders_of(os.fspath(transcriber.settings.model.model))
        files += (
            file for own in folders for kind in _MODEL_FILES for file in sorted(own.glob(kind))
        )
        checksum = _joined([options, *map(_of_file, dict.fromkeys(files))])
        return cls(checksum, isinstance(model, KaldiModel), adapts(model, None))


class Origins:
    """Gives an utterance's checksum. Each file is read once."""

    def __init__(self, data: DataDir, scores: Matrices | None, scoring: Scoring) -> None:
        self._scoring, self._matrices, self._cmvn = scoring, scores or {}, dict[str, Any]()
        if scoring.takes_features and (features := stored_table(data, "feats.scp")):
            self._matrices, self._cmvn = features, stored_table(data, "cmvn.scp")
        self._speaker_of = data.speakers() if scoring.adapts else {}
        self._spoken: dict[str | None, list[Utterance]] = {}
        for utterance in data.utterances:
            self._spoken.setdefault(self._speaker_of.get(utterance.id), []).append(utterance)
        self._of_file, self._of_speaker = cache(_of_file), cache(self._of_all)

    def __call__(self, utterance: Utterance) -> int:
        """Where the model adapts, all of a speaker's utterances bear on each one."""
        speaker = self._speaker_of.get(utterance.id)
        own = self._of_one(utterance) if speaker is None else self._of_speaker(speaker)
        return _joined([self._scoring.checksum, own])

    def _of_all(self, speaker: str) -> int:
        spoken = map(self._of_one, self._spoken[speaker])
        return _joined([_of_matrix(self._cmvn, speaker), *spoken])

    def _of_one(self, utterance: Utterance) -> int:
        """Of a command, the files that it names are taken. It is not run."""
        if utterance.id in self._matrices or (source := utterance.source) is None:
            return _of_matrix(self._matrices, utterance.id)
        names = [source.text]
        if source.is_command:
            with suppress(ValueError):
                names = shlex.split(source.text[:-1].replace("|", " "))
        files = (self._of_file(source.locate(name)) for name in names)
        return _joined([utterance.start, utterance.end, utterance.channel, utterance.side, *files])


def _folders_of(name: str) -> list[Path]:
    """A name like ``hf:NAME`` stands for a folder, a file in one, or the hub's local copy."""
    if name == EMBEDDED:
        return [embedded_files().model]
    for path in map(Path, (name, rest := name.partition(":")[2])):
        if path.exists():
            return [path if path.is_dir() else path.parent]
    with suppress(ImportError, ValueError):
        from huggingface_hub import try_to_load_from_cache

        if isinstance(found := try_to_load_from_cache(rest, "config.json"), str):
            return [Path(found).parent]
    return []


def _joined(parts: Iterable[object]) -> int:
    return zlib.crc32(repr(list(parts)).encode())


def _of_file(path: FilePath) -> int:
    """A pipe is left alone, since it cannot be read twice."""
    checksum = 0
    if os.path.isfile(path):  # noqa: PTH113 (never raises)
        with suppress(TofroError), open_input(path) as file:
            while block := file.read(1 << 20):
                checksum = zlib.crc32(block, checksum)
    return checksum


def _of_matrix(matrices: Matrices, name: str) -> int:
    with suppress(KeyError, TofroError):  # it will fail again when it is decoded
        return zlib.crc32(np.asarray(matrices[name]()).tobytes())
    return 0
