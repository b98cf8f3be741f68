"""The files that name a CTC model's tokens: a list, or the JSON files of a Hugging Face model."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...base.errors import examples, file_error
from ...base.text import read_utf8
from .tokenizer import Tokenizer
from .tokens import SPECIAL, Tokens

_MOST_TOKENS = 10**6
_JSON = re.compile(r'\s*\{\s*"')


def read_tokens(name: str) -> Tokens:
    """Read either kind. A language may follow the path, as in ``vocab.json:fra``."""
    start, _, language = name.rpartition(":")
    if Path(name).exists() or not Path(start).is_file():
        start, language = name, ""
    path = Path(start)
    text = read_utf8(path).decode()
    if language or path.suffix == ".json" or (_JSON.match(text) and text.rstrip().endswith("}")):
        return read_vocabulary(path, language)
    return _with_tokenizer(_listed(text, path), path.parent)


def _listed(text: str, path: Path) -> Tokens:
    """Take a token on each line, in the order of the columns, or each followed by its column."""
    lines = text.rstrip("\n").split("\n")
    rows = [re.fullmatch(r"(.*?)[ \t](\d{1,7})\s*", line) for line in lines if line.strip()]
    if rows and all(rows):
        listed = {int(row[2]): row[1].strip() or " " for row in rows if row}
        listed = {i: name for i, name in listed.items() if not re.fullmatch(r"#\d+", name)}
        names = [listed.get(i, "") for i in range(max(listed, default=-1) + 1)]
    else:
        names = [line.strip() or line[:1] for line in lines]
    tokens = Tokens.of(names)
    if not tokens.pieces[0] or any(len(name.split()) > 1 for name in names):
        raise file_error(path, "expected a token on each line, alone or as in `a 3`")
    return tokens


def read_vocabulary(path: Path, language: str = "") -> Tokens:
    """Read a ``vocab.json`` or a ``tokenizer.json``, and what the files beside it add."""
    folder, content = path.parent, read_json(path)
    config, settings, added = (
        read_json(folder / name, optional=True)
        for name in ("config.json", "tokenizer_config.json", "added_tokens.json")
    )
    if isinstance(content.get("model"), dict) and "added_tokens" in content:
        content = _of_tokenizer(content, path)
    own = _by_column(_of_language(content, language, settings.get("target_lang"), path), path)
    more = _by_column(added, folder / "added_tokens.json") | own

    size, blank = config.get("vocab_size") or max(more, default=-1) + 1, config.get("pad_token_id")
    if language and language != settings.get("target_lang"):  # config.json is for that one
        size, blank = max(more, default=-1) + 1, None
    if not (_is_column(size) and (blank is None or _is_column(blank))):
        raise file_error(folder / "config.json", "vocab_size and pad_token_id must be counts")
    if blank is None:
        pad = settings.get("pad_token")
        blank = next((i for i in range(size) if i in more and more[i] == pad), None)
    names = [more.get(i, "") for i in range(size)]
    blank = Tokens.of(names, blank).blank

    # Added marks such as <s> stay unnamed, so that a graph fits with their file and without it.
    names = ["" if i not in own and SPECIAL.fullmatch(n) else n for i, n in enumerate(names)]
    if (space := settings.get("word_delimiter_token")) and Tokens.of(names, blank).space is None:
        names = ["|" if name == space else name for name in names]
    tokens = Tokens.of(names, blank)
    if not tokens.pieces[0]:
        raise file_error(path, 'expected tokens and their columns, as in {"a": 3}')
    return _with_tokenizer(tokens, folder)


def read_json(path: Path, *, optional: bool = False) -> dict[str, Any]:
    """Return a file's JSON object. An optional file that is absent gives an empty one."""
    if optional and not path.is_file():
        return {}
    try:
        content = json.loads(read_utf8(path))
    except (ValueError, RecursionError) as error:
        line = getattr(error, "lineno", None)
        raise file_error(path, "this is not valid JSON; copy the file again", line) from None
    if not isinstance(content, dict):
        raise file_error(path, "expected a JSON object, in braces; copy the file again")
    return content


def _of_tokenizer(content: dict[str, Any], path: Path) -> dict[str, Any]:
    """A unigram tokenizer lists its pieces with their scores. The other kinds number them."""
    try:
        pieces = content["model"]["vocab"]
        if isinstance(pieces, list):
            pieces = {piece: i for i, (piece, _) in enumerate(pieces)}
        return {own["content"]: own["id"] for own in content["added_tokens"]} | pieces
    except (KeyError, TypeError, ValueError):
        raise file_error(path, "this tokenizer lists no tokens; copy the file again") from None


def _of_language(content: dict[str, Any], asked: str, usual: Any, path: Path) -> dict[str, Any]:
    if not (content and all(isinstance(own, dict) for own in content.values())):
        if asked:
            raise file_error(path, f"it is not nested by language; leave out `:{asked}`")
        return content
    languages = list(content)
    language = asked or (languages[0] if len(languages) == 1 else usual)
    if language not in languages:
        problem = f"it has no language {language!r}" if language else "it has several languages"
        raise file_error(
            path,
            f"{problem}; name one of {examples(languages)} as in ctc:vocab.json:{languages[0]}, "
            "or as target_lang in tokenizer_config.json",
        )
    return content[language]


def _by_column(columns: dict[str, Any], path: Path) -> dict[int, str]:
    for token, column in columns.items():
        if not _is_column(column):
            problem = f'{token[:40]!r} has no column; expected whole numbers, as in {{"a": 3}}'
            raise file_error(path, problem)
    return {column: token for token, column in columns.items()}


def _is_column(value: Any) -> bool:
    return type(value) is int and 0 <= value <= _MOST_TOKENS


def _with_tokenizer(tokens: Tokens, folder: Path) -> Tokens:
    """Letters spell a word in one way only, so they need none."""
    if all(len(text) <= 1 for own in tokens.pieces for text in own):
        return tokens
    return replace(tokens, tokenizer=Tokenizer.find(folder))
