"""Score a file of hypotheses: in all, by speaker, word by word, and against another system."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ...base.edit_distance import Pair, align_words, count_edits
from ...base.errors import FilePath, examples, file_error, warn
from ...base.normalizing import is_punctuated
from ..tables import read_table
from .choices import closest_wording, plain_text
from .counts import WordErrors, compare_tallies, interval_of, resampled_rates, total
from .files import TranscriptFile, read_file
from .pairing import LAYOUT, Paired, have_ids, pair
from .units import Units, is_unspaced


def score(
    reference: FilePath,
    hypothesis: FilePath,
    *,
    case_sensitive: bool = False,
    utt2spk: FilePath | None = None,
    alignments: bool = False,
    normalize: bool = False,
    cer: bool = False,
    keep_noise: bool = False,
    ids: bool | None = None,
    compare: FilePath | None = None,
) -> WordErrors:
    """Count the errors of a file of transcripts: Kaldi's ``text``, trn, or a CTM against an STM.

    A folder stands for the ``text`` file in it. A reference with no hypothesis counts as
    deleted, and a hypothesis with no reference is left out; both get a warning.

    Args:
        utt2spk: Defaults to the one in the data directory whose ``text`` the reference is.
        normalize: Remove punctuation, and unify apostrophes.
        cer: Count characters, less spaces.
        keep_noise: Count marks such as ``<unk>`` and ``[laughter]`` as words.
        ids: Whether plain lines begin with an id, or are paired in order. By default, the files
            tell.
        compare: A second system's hypotheses, for a paired bootstrap.
    """
    units, truth = Units(case_sensitive, normalize, cer, keep_noise), read_file(reference)
    if not truth.lines:
        raise file_error(reference, "it holds no words; give a file of transcripts")
    paths = [hypothesis] if compare is None else [hypothesis, compare]
    files = [read_file(path, timed=truth.format == "stm") for path in paths]
    is_guessed = ids is None and utt2spk is None
    if ids is None:
        ids = not is_guessed or have_ids(truth, files[0])
    systems = [pair(truth, file, ids) for file in files]
    aligned: dict[str, list[Pair]] = {}
    tally = _tally(systems[0], units, aligned if alignments else None)
    if not tally[:, 0].any():
        raise file_error(reference, f"it holds no words; {LAYOUT}")
    if is_guessed and not ids:
        problem = "the ids seem to be missing, so lines are paired in order"
        warn(
            f"{reference}: {problem}; give --no-ids to say so, or --ids if the first words are ids"
        )
    texts = [map(plain_text, systems[0].references.values())]
    _advise([truth, *files], [*texts, *(own.hypotheses.values() for own in systems)], units)

    errors = replace(total(tally, units.name), alignments=aligned)
    if len(tally) > 1:
        errors = replace(errors, interval=interval_of(resampled_rates(tally)))
    if owners := _speakers(systems[0], Path(truth.path), utt2spk, ids):
        speakers, which = np.unique(owners, return_inverse=True)
        for i, speaker in enumerate(speakers.tolist()):
            errors.speakers[speaker] = total(tally[which == i], units.name)
    if compare is None:
        return errors
    if systems[1].references.keys() != systems[0].references.keys():
        raise file_error(compare, f"its lines do not pair with those of {hypothesis}; add ids")
    if len(tally) < 2:
        warn(f"{reference}: one utterance cannot tell which system is better; cut it into several")
    return replace(errors, comparison=compare_tallies(tally, _tally(systems[1], units), units.name))


def _tally(paired: Paired, units: Units, aligned: dict[str, list[Pair]] | None = None) -> Array:
    """Return a row of counts for each reference, and fill ``aligned`` if it is given."""
    rows = []
    for name, wording in paired.references.items():
        heard = units.of(paired.hypotheses[name])
        said, omitted = closest_wording(wording, heard, units)
        rows.append((len(said) + omitted, *count_edits(said, heard)))
        if aligned is not None:
            aligned[name] = align_words(said, heard)
    return np.array(rows, np.int64).reshape(-1, 4)


def _advise(files: list[TranscriptFile], lines: list[Iterable[str]], units: Units) -> None:
    """Point to an option that the first of some files seems to need."""
    texts = [(file.path, "\n".join(own)) for file, own in zip(files, lines, strict=True)]
    if not units.normalize and (found := [path for path, own in texts if is_punctuated(own)]):
        warn(f"{found[0]}: its punctuation counts toward the errors; --normalize removes it")
    if not units.cer and (found := [path for path, own in texts if is_unspaced(own)]):
        warn(f"{found[0]}: it has no spaces between its words; --cer counts characters")


def _speakers(paired: Paired, reference: Path, path: FilePath | None, ids: bool) -> list[str]:
    """Return each utterance's speaker, or nothing if they are not known."""
    if path is None:
        path = reference.parent / "utt2spk"
        if not (ids and reference.name == "text" and path.is_file()):
            return list(paired.speakers.values())
    table = {name: speaker for name, (_, speaker) in read_table(path).items()}
    if missing := [name for name in paired.references if not table.get(name)]:
        warn(f"{path}: {len(missing)} with no speaker count as `unknown`: {examples(missing)}")
    return [table.get(name) or "unknown" for name in paired.references]
