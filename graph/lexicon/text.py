"""Lexicons as text: CMUdict's form, and Kaldi's ``lexicon.txt`` and its kin."""

import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from ...acoustic.model import SUFFIXES
from ...base.errors import FilePath, examples, file_error
from ...base.text import composed, read_lines
from .sheets import plain_lines
from .words import Gaps, Lexicon, Pauses, Pronunciation, distinct

BOUNDARY_FILE = "silprob.txt"

_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_COMMENT = re.compile(r"^;;|^#+(\s|$)|^##|\s#(?!#\w)")
_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?")
_CELL = re.compile(r".[,;]([^,;]+)$")  # as where a row of a spreadsheet is among plain lines
_BOUNDARY = {"overall": 0.5, "<s>": 0.5, "</s>_s": 1.0, "</s>_n": 1.0}
_LEAST = 1e-10


class PhoneIds(dict[str, int]):
    """The model's phones by a lexicon's names for them. A name that is unknown raises KeyError."""

    def __init__(self, phones: Sequence[str], *, is_exact: bool = False) -> None:
        super().__init__((phone, i) for i, phone in enumerate(phones))
        self.phones, self.dropped_stress, self._is_exact = phones, False, is_exact
        self._folded = {phone.casefold(): i for i, phone in enumerate(phones)}

    def __missing__(self, phone: str) -> int:
        name = phone.casefold()
        if name not in self._folded and phone[-2:] in SUFFIXES and phone[:-2]:
            return self.setdefault(phone, self[phone[:-2]])
        if name not in self._folded and name[-1] in "012" and not self._is_exact:
            name, self.dropped_stress = name[:-1], True
        return self.setdefault(phone, self._folded[name])

    def knows(self, phone: str) -> bool:
        try:
            return self[phone] >= 0
        except KeyError:
            return False

    def problem(self, word: str, names: Iterable[str]) -> str:
        """Describe a pronunciation that has just raised an error."""
        phone = next(name for name in names if name not in self)
        problem = f"{word!r} has the phone {phone!r}, which the model lacks"
        if not set(phone).isdisjoint(',;"/'):
            return f"{problem}; leave only spaces between the word and its phones"
        return f"{problem}; its phones are {' '.join(self.phones[:100])}"


def read_lexicon(path: FilePath, phones: Sequence[str], *, is_for_kaldi: bool = False) -> Lexicon:
    """Read lines of a word, perhaps its probabilities, and its phones.

    A word may come again, plain or as ``word(2)``. ``;;;`` and ``#`` begin comments. Stress
    digits are dropped, and letter case ignored, where the model has no such phone. Those are
    CMUdict's conventions, and do not hold in files that have the names that Kaldi gives them.
    Any other file may have been saved from a spreadsheet.
    """
    return parse_lexicon(read_lines(path), path, phones, is_for_kaldi=is_for_kaldi)


def parse_lexicon(
    lines: Iterable[tuple[int, str]],
    path: FilePath,
    phones: Sequence[str],
    *,
    is_for_kaldi: bool = False,
) -> Lexicon:
    has_word_twice = Path(path).name.startswith("align_lexicon")
    is_kaldis = has_word_twice or Path(path).name.startswith("lexiconp")
    ids, has_gaps = PhoneIds(phones, is_exact=has_word_twice and is_for_kaldi), False
    words: dict[str, list[Pronunciation]] = {}
    if not is_kaldis:
        texts = ((number, _COMMENT.split(line, maxsplit=1)[0].strip()) for number, line in lines)
        lines = plain_lines([own for own in texts if own[1]], path, PhoneIds(phones).knows)
    for number, line in lines:
        fields = line.split()
        word = composed(fields[0] if is_kaldis else _VARIANT.sub("", fields[0]))
        names, probs = fields[1 + has_word_twice :], []
        while names and names[0] not in ids and _NUMBER.fullmatch(names[0]):
            probs.append(max(float(names.pop(0)), _LEAST))
        if not names and re.search(".[,;].", word):
            problem = f"no phones follow the word in {word!r}"
            raise file_error(path, f"{problem}; a table needs words, and then phones", number)
        if not names:
            raise file_error(path, f"{word!r} has no phones; add them or remove the line", number)
        if len(probs) not in (0, 1, 4) or max(probs[1:2], default=0) > 1:
            problem = "expected one probability, or four numbers as in Kaldi's lexiconp_silprob.txt"
            raise file_error(path, f"{problem}; correct those of {word!r}", number)
        try:
            own = Pronunciation(tuple([ids[name] for name in names]))
        except KeyError:
            raise file_error(path, ids.problem(word, names), number) from None
        if probs:
            gaps = Gaps.of(min(probs[1], 1 - _LEAST), *probs[2:]) if probs[1:] else None
            own, has_gaps = (
                Pronunciation(own.phones, -math.log(probs[0]), gaps),
                has_gaps or bool(gaps),
            )
        words[word] = distinct([*words[word], own]) if word in words else [own]
    if not words:
        raise file_error(path, "the lexicon is empty; expected lines of a word and its phones")
    notices = [f"{path}: dropped the stress digits, since the model has none"] * ids.dropped_stress
    if not is_kaldis and (odd := [w for w in words if (end := _CELL.search(w)) and end[1] in ids]):
        problem = f"{path}: took {examples(odd)} for words, although each ends in a phone"
        notices.append(f"{problem}; if that is wrong, put a space before the phone")
    return Lexicon(
        words, notices, _read_pauses(Path(path).with_name(BOUNDARY_FILE)) if has_gaps else None
    )


def _read_pauses(path: Path) -> Pauses:
    """Without this file, the sentence's boundaries favour neither a pause nor none."""
    probs = dict(_BOUNDARY)
    for number, line in read_lines(path) if path.exists() else ():
        name, *values = line.split()
        if name not in probs or len(values) != 1 or not _NUMBER.fullmatch(values[0]):
            raise file_error(path, f"expected one of {', '.join(probs)}, and a number", number)
        probs[name] = min(max(float(values[0]), _LEAST), math.inf if "_" in name else 1 - _LEAST)
    usual, *boundary = probs.values()
    return Pauses(Gaps.of(usual), Gaps.of(*boundary))
