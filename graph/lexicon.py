"""Pronunciation dictionaries, and how their words pair up with a language model's."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from ..acoustic.ctc.tokens import Tokens
from ..acoustic.model import SUFFIXES
from ..base.errors import FilePath, examples, file_error
from ..base.text import composed, read_lines
from ..lm.model import BEGIN, END, UNKNOWN

Pronunciation = tuple[int, ...]

_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_COMMENT = re.compile(r"^;;|^#+(\s|$)|^##|\s#(?!#\w)")
_NUMBER = re.compile(r"[\d.]+(e-?\d+)?")
_IN_FOLDERS = ("phones/align_lexicon.txt", "lexicon.txt", "lexiconp.txt")


class Lexicon(NamedTuple):
    """Each word's pronunciations, as phone ids, and what the reader had to say."""

    words: dict[str, list[Pronunciation]]
    notices: list[str]


def locate_lexicon(path: FilePath) -> FilePath:
    """Let one of Kaldi's ``lang`` or ``dict`` folders stand for the lexicon in it."""
    if not Path(path).is_dir():
        return path
    if not (found := [name for name in _IN_FOLDERS if Path(path, name).is_file()]):
        raise file_error(path, f"none of {', '.join(_IN_FOLDERS)} is here; give a lexicon's file")
    return Path(path, found[0])


def spelled_lexicon(words: Sequence[str], tokens: Tokens) -> Lexicon:
    """Return the lexicon of those words that a CTC model can spell."""
    spelled = ((word, tokens.spell(word)) for word in words if word not in UNKNOWN)
    return Lexicon({word: prons for word, prons in spelled if prons}, [])


def read_lexicon(path: FilePath, phones: Sequence[str]) -> Lexicon:
    """Read lines of a word and its phones, as in CMUdict or Kaldi's ``lexicon.txt``.

    A word may come again, plain or as ``word(2)``. ``;;;`` and ``#`` begin comments. Stress
    digits are dropped, and letter case ignored, where the model has no such phone. Kaldi's
    ``lexiconp.txt`` and ``align_lexicon.txt`` do too, without their probabilities and positions.
    """
    return parse_lexicon(read_lines(path), path, phones)


def parse_lexicon(
    lines: Iterable[tuple[int, str]], path: FilePath, phones: Sequence[str]
) -> Lexicon:
    ids = {phone: i for i, phone in enumerate(phones)}
    folded = {phone.casefold(): i for i, phone in enumerate(phones)}
    words: dict[str, list[Pronunciation]] = {}
    notices: dict[str, None] = {}
    has_word_twice = Path(path).name.startswith("align_lexicon")
    for number, line in lines:
        if not (fields := _COMMENT.split(line, maxsplit=1)[0].split()):
            continue
        word = composed(_VARIANT.sub("", fields[0]))
        if has_word_twice:
            del fields[1:2]
        while fields[1:] and fields[1] not in ids and _NUMBER.fullmatch(fields[1]):
            if not re.fullmatch(r"1\.?0*", fields.pop(1)):
                notices[f"{path}: dropped the probabilities; pronunciations count alike"] = None
        if len(fields) == 1:
            raise file_error(path, f"{word!r} has no phones; add them or remove the line", number)
        for phone in fields[1:]:
            if phone in ids:
                continue
            name = phone.casefold()
            if name not in folded and phone[-2:] in SUFFIXES and phone[:-2]:
                name = phone[:-2].casefold()
                if phone[:-2] in ids:
                    ids[phone] = ids[phone[:-2]]
                    continue
            if name not in folded and name[-1] in "012":
                name = name[:-1]
                notices[f"{path}: dropped the stress digits, since the model has none"] = None
            if name not in folded:
                problem = f"{word!r} has the phone {phone!r}, which the model lacks"
                raise file_error(
                    path, f"{problem}; its phones are {' '.join(phones[:100])}", number
                )
            ids[phone] = folded[name]
        pronunciation = tuple(ids[phone] for phone in fields[1:])
        if pronunciation not in words.setdefault(word, []):
            words[word].append(pronunciation)
    if not words:
        raise file_error(path, "the lexicon is empty; expected lines of a word and its phones")
    return Lexicon(words, list(notices))


def match_vocabulary(lexicon: Lexicon, vocabulary: Sequence[str]) -> Lexicon:
    """Return the lexicon of a language model's words, in the model's spelling.

    A word that is not in the lexicon as it stands is looked up without regard to case.
    """
    folded: dict[str, list[Pronunciation]] = {}
    for word, pronunciations in lexicon.words.items():
        folded.setdefault(word.casefold(), []).extend(pronunciations)
    words, recased, missing = {}, [], []
    for word in vocabulary:
        if word in (BEGIN, END):
            continue
        if word in lexicon.words:
            words[word] = lexicon.words[word]
        elif word.casefold() in folded:
            words[word] = list(dict.fromkeys(folded[word.casefold()]))
            recased.append(word)
        elif word not in UNKNOWN:
            missing.append(word)
    notices = list(lexicon.notices)
    if recased:
        notices.append(
            f"matched {len(recased):,} of the language model's words to the lexicon without "
            f"regard to case: {examples(recased)}"
        )
    if missing:
        notices.append(
            f"left out {len(missing):,} of the language model's words, which the lexicon lacks: "
            f"{examples(missing)}"
        )
    return Lexicon(words, notices)
