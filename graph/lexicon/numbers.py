"""The ways in which a number may be read aloud in English."""

import re

NUMBER = re.compile(
    r"([0-9]{1,3}(?:,[0-9]{3})+(?![0-9])|[0-9]+)(?:\.([0-9]+)|(st|nd|rd|th|'?s)\b)?"
)
"""Its whole part, and then its decimals or its ending."""

_SMALL = ["zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"]
_SMALL += ["eleven", "twelve", "thirteen", "fourteen", "fifteen", "sixteen", "seventeen"]
_SMALL += ["eighteen", "nineteen"]
_TENS = ["twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety"]
_LARGE = {10**9: "billion", 10**6: "million", 1000: "thousand", 100: "hundred"}
_ORDINALS = {"one": "first", "two": "second", "three": "third", "five": "fifth"}
_ORDINALS |= {"eight": "eighth", "nine": "ninth", "twelve": "twelfth"}
_MOST_DIGITS = 12  # of a number that is not only read digit by digit


def readings(whole: str, decimals: str | None, ending: str | None) -> list[list[str]]:
    """Take the groups of `NUMBER`, and return rows of words, the most usual first."""
    digits, ways = whole.replace(",", ""), []
    if len(digits) <= _MOST_DIGITS and (digits[0] != "0" or digits == "0"):
        high, low = divmod(number := int(digits), 100)
        if len(whole) == 4 and (high % 10 or low >= 10):  # as a year
            rest = ["oh"] * (low < 10) + _cardinal(low) if low else ["hundred"]
            ways.append(_cardinal(high) + rest)
        ways += [_cardinal(number), _cardinal(number, "and")]
    if not ways or not (ending or decimals or "," in whole):
        ways += [_one_by_one(digits, zero) for zero in ("oh", "zero")]
    if decimals:
        ways = [[*way, "point", *_one_by_one(decimals, "zero")] for way in ways]
    if ending:
        ways = [[*way[:-1], _inflected(way[-1], ending)] for way in ways]
    return list(map(list, dict.fromkeys(map(tuple, ways))))


def _cardinal(number: int, *link: str) -> list[str]:
    """The ``link`` comes after a larger part, and before one that is under a hundred."""
    for size, name in _LARGE.items():
        if number >= size:
            count, rest = divmod(number, size)
            after = [*link * (rest < 100), *_cardinal(rest, *link)] if rest else []
            return [*_cardinal(count, *link), name, *after]
    if number < len(_SMALL):
        return [_SMALL[number]]
    return [_TENS[number // 10 - 2], *[_SMALL[number % 10]] * bool(number % 10)]


def _one_by_one(digits: str, zero: str) -> list[str]:
    return [_SMALL[int(digit)] if int(digit) else zero for digit in digits]


def _inflected(word: str, ending: str) -> str:
    stem = re.sub("y$", "ie", word)
    if ending in ("s", "'s"):
        return stem + ("es" if word == "six" else "s")
    return _ORDINALS.get(word, stem + "th")
