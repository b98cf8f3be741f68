"""Align a data directory."""

from typing import Any

from ...acoustic.catalog import load_model
from ...acoustic.model import ModelOptions
from ...base.embedded import EMBEDDED
from ...base.errors import FilePath, check_positive
from ...base.files import check_writable
from ...base.progress import Progress, no_progress
from ...base.threads import ThreadPool
from ...corpus.data_dir import Utterance, read_data_dir
from .. import batch
from ..graphs import finding
from ..transcribe.inputs import Inputs
from ..transcribe.matrices import open_scores
from .aligner import Aligner, Alignment, write_alignments


def align(
    data_dir: FilePath,
    out_dir: FilePath,
    *,
    model: FilePath = EMBEDDED,
    lexicon: FilePath | None = None,
    extra_lexicon: FilePath | None = None,
    scores: FilePath | None = None,
    frame_shift: float | None = None,
    feature_config: FilePath | None = None,
    ivector_extractor: FilePath | None = None,
    allow_pipes: bool = False,
    channel: int | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Find the times of the words and phones of a data directory's transcripts.

    Write ``words.ctm``, ``phones.ctm``, a file for each utterance in ``textgrids``, and
    ``missing_words.txt``; with a Kaldi model, ``ali.ark`` too. ``extra_lexicon`` adds to the
    lexicon, and the other arguments are as for `Recognizer`. Return the number of
    ``"utterances"``, those that ``"failed"`` with their reasons, and the ``"missing_words"``.
    """
    check_positive(frame_shift=frame_shift)
    threads, given = ThreadPool(jobs), None if scores is None else open_scores(scores, allow_pipes)
    data = read_data_dir(
        data_dir, allow_pipes=allow_pipes, scored=given, channel=channel
    ).transcribed()
    near = finding.folders_of(lexicon)
    loaded = load_model(
        model, ModelOptions(near, feature_config, jobs=jobs, ivector_extractor=ivector_extractor)
    )
    lexicons = [path for path in (finding.lexicon_for(loaded, lexicon), extra_lexicon) if path]
    shift = frame_shift or loaded.frame_shift
    aligner, folder = Aligner(loaded, shift, lexicons), check_writable(out_dir)
    inputs = Inputs(
        loaded, shift, data, given, lambda name, own: aligner.first_pass(data.references[name], own)
    )
    inputs.adapt_all(threads)

    def work(utterance: Utterance) -> Alignment:
        sentence = aligner.pronounce(data.references[utterance.id])
        with inputs.open(utterance) as source:
            return aligner.align(source, sentence)

    missing = aligner.missing(word for words in data.references.values() for word in words)
    results = batch.for_each(data, work, threads, progress or no_progress, "aligning")
    return write_alignments(folder, results, sorted(missing))
