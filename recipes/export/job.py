"""Export a model into a hidden folder, compare it with the original, and only then name it."""

import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ...acoustic.audio import Audio, open_audio
from ...acoustic.ctc.features import extractor_of
from ...acoustic.ctc.folder import SETTINGS_FILES
from ...acoustic.ctc.huggingface import find_huggingface, load_parts, torch_network
from ...acoustic.ctc.libraries import first_line, need
from ...acoustic.ctc.onnx_runtime import FILE_NAME, load_onnx
from ...acoustic.ctc.windows import windowed_model
from ...base.errors import FilePath, TofroError, file_error
from ...base.files import check_writable
from ...base.progress import Progress, no_progress
from .comparison import LEAST_TOKENS, Comparison, greedy
from .conversion import convert

_SECONDS = 60  # of each recording
_TASK = "steps of the export"


def export_model(
    model: str,
    out_dir: FilePath,
    speech: Sequence[FilePath],
    *,
    int8: bool = False,
    jobs: int | None = None,
    progress: Progress = no_progress,
) -> Comparison:
    """Write a folder for ``onnx:``, unless its network differs from the original on the speech."""
    if not (model.startswith("hf:") or Path(model).is_dir()):
        raise TofroError(f"only hf:NAME_OR_FOLDER can be exported, and {model!r} is none")
    need("export", "torch", "transformers", "onnx", "onnxruntime")
    target = Path(out_dir).resolve()
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise file_error(out_dir, "this exists already; remove it, or name a new folder")
    recordings, parent = list(map(_beginning, speech)), check_writable(target.parent)
    folder = find_huggingface(model.removeprefix("hf:"))
    extractor_of(folder)  # features that tofro cannot compute are refused before the work

    progress(_TASK, 0, 3)
    parts = load_parts(folder.path)
    original = windowed_model(folder, lambda: torch_network(*parts, jobs))
    expected = list(map(original.score, recordings))
    if (heard := sum(len(greedy(own, folder.tokens)) for own in expected)) < LEAST_TOKENS:
        problem = f"the model hears only {heard} tokens in that audio"
        raise TofroError(f"{problem}; give a sentence or more of speech in its language")

    progress(_TASK, 1, 3)
    with tempfile.TemporaryDirectory(prefix=f".{target.name}.", dir=parent) as scratch:
        (draft := Path(scratch, "model")).mkdir()
        for name in SETTINGS_FILES:
            if (folder.path / name).is_file():
                shutil.copyfile(folder.path / name, draft / name)
        try:
            convert(*parts, draft / FILE_NAME, Path(scratch), int8=int8)
            progress(_TASK, 2, 3)
            found = list(map(load_onnx(str(draft), jobs).score, recordings))
        except (OSError, MemoryError):
            raise
        except Exception as error:  # torch and onnx have many kinds
            cause = first_line(error).removeprefix(f"{draft / FILE_NAME}: ")
            raise file_error(model, f"cannot export it ({cause}); use it as it is") from None
        comparison = Comparison.of(expected, found, folder.tokens)
        if fault := comparison.fault(int8=int8):
            remedy = "try it without --int8" if int8 else "use the model as it is"
            raise file_error(model, f"the export went wrong, and is not kept: {fault}; {remedy}")
        draft.replace(target)
    progress(_TASK, 3, 3)
    return comparison


def _beginning(path: FilePath) -> Audio:
    with open_audio(path) as recording:
        audio = recording.whole()
    return audio._replace(samples=audio.samples[: _SECONDS * audio.rate])
