"""A transcript, or the error that took its place, as a JSON object."""

from typing import Any

from ..base.errors import TofroError
from .result import Transcript

Result = Transcript | TofroError


def record_of(result: Result) -> dict[str, Any]:
    """Return a result's fields as ``results.jsonl`` has them."""
    if isinstance(result, TofroError):
        return {"error": str(result)}
    words = [
        {"word": w.text, "start": w.start, "end": w.end, "confidence": round(w.confidence, 4)}
        for w in result.words
    ]
    found = {"text": result.text, "cost": round(result.cost, 4), "final": result.final}
    found |= {} if result.tags is None else {"tags": list(result.tags)}
    return found | {"words": words} | ({"islands": i.as_dict()} if (i := result.islands) else {})
