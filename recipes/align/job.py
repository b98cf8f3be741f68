"""Align a data directory."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ...acoustic.catalog import load_model
from ...acoustic.kaldi.model import Posteriors
from ...acoustic.model import ModelOptions
from ...base.arrays import Array
from ...base.embedded import EMBEDDED
from ...base.errors import FilePath, check_positive, examples, warn
from ...base.files import check_writable
from ...base.progress import Progress, no_progress
from ...base.threads import ThreadPool
from ...corpus.data_dir import Utterance, read_data_dir
from ...graph.lexicon.pronouncer import Pronouncer
from ...graph.phrases import ExtraLexicon
from .. import batch
from ..graphs import finding
from ..transcribe.inputs import Inputs
from ..transcribe.matrices import open_scores
from .aligner import Aligner
from .outputs import MISSING_WORDS, REPORT, write_alignments
from .timing import POOR_FIT, Alignment
from .transcripts import TranscriptReader


def align(
    data_dir: FilePath,
    out_dir: FilePath,
    *,
    model: FilePath = EMBEDDED,
    lexicon: FilePath | None = None,
    extra_lexicon: ExtraLexicon | None = None,
    strict: bool = False,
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

    Write ``words.ctm``, ``phones.ctm``, a file for each utterance in ``textgrids``,
    ``report.jsonl`` and ``missing_words.txt``; with a Kaldi model, ``ali.ark`` too.
    ``extra_lexicon`` adds to the lexicon. With ``strict``, the transcripts are taken to hold all
    that is said and nothing else. The other arguments are as for `Recognizer`.

    Return the number of ``"utterances"``, those that ``"failed"`` with their reasons, the
    ``"missing_words"``, and by utterance the ``"fit"`` and any ``"mismatches"``.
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
    pronouncer = Pronouncer(
        loaded.hmms, finding.lexicon_for(loaded, lexicon), extra_lexicon or None
    )
    for notice in pronouncer.lexicon.notices:
        warn(notice)
    shift, folder = frame_shift or loaded.frame_shift, check_writable(out_dir)
    aligner = Aligner(loaded, shift, pronouncer.pauses, strict)
    read = TranscriptReader(pronouncer, len(loaded.hmms.phones))
    for transcript in data.references.values():
        read(transcript)  # all guesses are made now, so that the threads need only look them up

    def first_pass(name: str, pieces: Iterable[Array]) -> Posteriors:
        return aligner.first_pass(read(data.references[name]), pieces)

    inputs = Inputs(loaded, shift, data, given, first_pass).adapt_all(threads)

    def work(utterance: Utterance) -> Alignment:
        with inputs.open(utterance) as source:
            return aligner.align(source, read(data.references[utterance.id]))

    guesses = {
        word: list(map(pronouncer.written, own)) for word, own in sorted(read.guesses.items())
    }
    results = batch.for_each(data, work, threads, progress or no_progress, "aligning")
    done = write_alignments(folder, [own.id for own in data.utterances], results, guesses)
    _warn_of_doubts(done, folder)
    return done


def _warn_of_doubts(done: dict[str, Any], folder: Path) -> None:
    if missing := done["missing_words"]:
        warn(
            f"the lexicon lacks {examples(missing)}; {folder / MISSING_WORDS} has what was guessed "
            "of their phones, and a corrected copy of it can be the --extra-lexicon"
        )
    stretches = [
        f"{name} {own['start']:.1f}-{own['end']:.1f} s ({own['kind']})"
        for name, found in done["mismatches"].items()
        for own in found
    ]
    if stretches:
        warn(
            f"the transcripts differ from the speech at {examples(stretches)}; "
            f"{folder / REPORT} lists all such stretches"
        )
    poor = sorted((fit, name) for name, fit in done["fit"].items() if fit < POOR_FIT)
    if poor:
        worst = examples([f"{name} ({fit:.2f})" for fit, name in poor])
        warn(
            f"a poor fit in {len(poor):,} of {done['utterances']:,} utterances: {worst}; check "
            "that those transcripts belong to their audio"
        )
