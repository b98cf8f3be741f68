"""What is counted in a transcript: its words or characters, with or without marks and case."""

import re
from typing import NamedTuple

from ...base.normalizing import NOISE, unpunctuated
from ...base.text import composed

_HAN_AND_KANA = "\u3005\u3040-\u30ff\u3400-\u9fff\uf900-\ufaff\U00020000-\U000323af"
_UNSPACED_LETTERS = "\u0e00-\u109f\u1780-\u17ff"  # Thai, Lao, Tibetan, Burmese and Khmer
_UNSPACED = re.compile(
    rf"[{_HAN_AND_KANA}]{{5,}}|[{_UNSPACED_LETTERS}]{{15,}}"
    rf"|^(?=\S*?[{_HAN_AND_KANA}{_UNSPACED_LETTERS}]{{2}})\S+$",
    re.MULTILINE,
)


class Units(NamedTuple):
    """The options of `score` that turn a text into what is counted."""

    case_sensitive: bool = False
    normalize: bool = False
    cer: bool = False
    keep_noise: bool = False

    @property
    def name(self) -> str:
        return "character" if self.cer else "word"

    def of(self, text: str) -> list[str]:
        """A mark of noise that is kept is one unit, whatever the other options."""
        units = []
        parts = NOISE.split(composed(text if self.case_sensitive else text.casefold()))
        for place, part in enumerate(parts):
            if place % 2:
                units += [part] * self.keep_noise
            else:
                words = (unpunctuated(part) if self.normalize else part).split()
                units += "".join(words) if self.cer else words
        return units


def is_unspaced(text: str) -> bool:
    """Whether a third of these lines is in a script without spaces, and not cut into words."""
    return 3 * sum(map(len, _UNSPACED.findall(text))) > len(text)
