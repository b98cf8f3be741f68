"""Which hypothesis belongs to which reference: by id, by line or by time."""

import re
from typing import NamedTuple

from ...base.errors import examples, file_error, warn
from .choices import Alternatives, Wording, plain_text
from .files import TranscriptFile
from .nist import deal_words, matched, parse_ctm, parse_stm

LAYOUT = "each line must be an utterance id and then its words, unless you give --no-ids"

_LIKE_AN_ID = re.compile(r".*(?:\d|_|\w[/.]\w\w|-.+-).*|[b-df-hj-np-xz]")
_LIKE_A_NUMBER = re.compile(r"\d+(?:st|nd|rd|th|s|[.,:%]\S*)|[$£€]\d\S*")
_TOO_MANY_FOR_CHANCE = 10  # sentences that all begin differently, and all with the right word


class Paired(NamedTuple):
    """Each utterance's reference and hypothesis, and its speaker if the reference tells."""

    references: dict[str, Wording]
    hypotheses: dict[str, str]
    speakers: dict[str, str]


def pair(reference: TranscriptFile, hypothesis: TranscriptFile, ids: bool) -> Paired:
    """What lacks a hypothesis gets an empty one, and what lacks a reference is left out."""
    if reference.format == "stm":
        return _by_time(reference, hypothesis)
    return _by_id(reference, hypothesis) if ids else _by_line(reference, hypothesis)


def _first_words(file: TranscriptFile) -> list[str]:
    return [line.split(maxsplit=1)[0] for _, line in file.lines]


def _shows_ids(file: TranscriptFile) -> bool:
    """Whether the format has ids, or half of the lines begin with what is hardly a word."""
    if file.format != "text":
        return True
    firsts = _first_words(file)
    count = sum(bool(_LIKE_AN_ID.fullmatch(w) and not _LIKE_A_NUMBER.fullmatch(w)) for w in firsts)
    return count > 0 and 2 * count >= len(firsts)


def have_ids(reference: TranscriptFile, hypothesis: TranscriptFile) -> bool:
    """Tell whether lines begin with ids. Plain words are taken for ids only on other evidence."""
    ours, theirs = _first_words(reference), _first_words(hypothesis)
    shown = _shows_ids(reference), _shows_ids(hypothesis)
    if shown[0] != shown[1] and {reference.format, hypothesis.format} <= {"text", "kaldi"}:
        bare, other = (hypothesis, reference) if shown[0] else (reference, hypothesis)
        if bare.lines and other.lines and set(ours).isdisjoint(theirs):
            raise file_error(bare.path, f"it shares no id with {other.path}; {LAYOUT}")
    are_keys = sorted(ours) == sorted(theirs) == sorted(set(ours))
    return any(shown) or (are_keys and (ours != theirs or len(ours) >= _TOO_MANY_FOR_CHANCE))


def _report(hypothesis: TranscriptFile, missing: list[str], extra: list[str]) -> None:
    if missing:
        warn(f"{hypothesis.path}: {len(missing)} missing, counted as deleted: {examples(missing)}")
    if extra:
        warn(f"{hypothesis.path}: left out {len(extra)} with no reference: {examples(extra)}")


def _by_id(reference: TranscriptFile, hypothesis: TranscriptFile) -> Paired:
    references, found = reference.by_id(), hypothesis.by_id()
    if references.keys().isdisjoint(found):
        remedy = LAYOUT if "text" in (reference.format, hypothesis.format) else "check the ids"
        raise file_error(hypothesis.path, f"it shares no id with {reference.path}; {remedy}")
    for name, wording in found.items():
        if any(isinstance(own, Alternatives) for own in wording):
            problem = f"{name} has alternatives, which only a reference may have"
            raise file_error(hypothesis.path, f"{problem}; give the reference first")
    missing = [name for name in references if name not in found]
    _report(hypothesis, missing, [name for name in found if name not in references])
    return Paired(references, {name: plain_text(found.get(name, [])) for name in references}, {})


def _by_line(reference: TranscriptFile, hypothesis: TranscriptFile) -> Paired:
    """In files of one length, a blank line is an empty transcript. Otherwise it is skipped."""
    for file in (reference, hypothesis):
        if file.format not in ("text", "kaldi"):
            raise file_error(file.path, f"a {file.format} file has ids; leave out --no-ids")
    said, heard = dict(reference.lines), dict(hypothesis.lines)
    if reference.length != hypothesis.length:
        if len(said) != len(heard):
            problem = f"the ids are missing, and its {len(heard)} lines do not pair with the"
            remedy = "begin each line with an id, or give --ids if the first words are ids"
            raise file_error(
                hypothesis.path, f"{problem} {len(said)} of {reference.path}; {remedy}"
            )
        heard = dict(zip(said, heard.values(), strict=True))
    numbers = sorted(said.keys() | heard.keys())
    references: dict[str, Wording] = {str(n): [said.get(n, "")] for n in numbers}
    return Paired(references, {str(n): heard.get(n, "") for n in numbers}, {})


def _by_time(reference: TranscriptFile, hypothesis: TranscriptFile) -> Paired:
    channels = parse_stm(reference.lines, reference.path)
    if hypothesis.format != "ctm":
        raise file_error(hypothesis.path, "an STM is scored against words with times; give a CTM")
    found = {}
    for channel, words in parse_ctm(hypothesis.lines, hypothesis.path).items():
        if matched(channel) in found:
            problem = f"the channel `{' '.join(channel)}` is spelled in two ways"
            raise file_error(hypothesis.path, f"{problem}; keep to one")
        found[matched(channel)] = words
    if channels.keys().isdisjoint(found):
        problem = f"it shares no recording and channel with {reference.path}"
        remedy = "give a CTM in the recordings' ids, such as decode's recordings.ctm"
        raise file_error(hypothesis.path, f"{problem}; {remedy}")
    missing = [" ".join(channel) for channel in channels if channel not in found]
    _report(hypothesis, missing, [" ".join(own) for own in found if own not in channels])
    paired = Paired({}, {}, {})
    for channel, segments in channels.items():
        paired.hypotheses.update(deal_words(found.get(channel, []), segments))
        for own in segments:
            if own.wording is not None:
                paired.references[own.id], paired.speakers[own.id] = own.wording, own.speaker
    return paired
