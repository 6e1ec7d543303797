"""Help with a word that is not among the known ones."""

from collections.abc import Iterable
from difflib import get_close_matches


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the closest known word, or else lists them."""
    by_lower = {name.lower(): name for name in known}
    if close := get_close_matches(word.lower()[:100], by_lower, 1):
        return f"Did you mean '{by_lower[close[0]]}'?"
    return f"Choose from: {', '.join(by_lower.values())}." if by_lower else "There are none to choose from."


def brief(value: object) -> str:
    """A value as a message may quote it."""
    text = repr(value)
    return text if len(text) <= 70 else text[:67] + "..."
